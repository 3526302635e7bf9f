package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/storage"
)

func pathCommand(s *session) *cli.Command {
	return &cli.Command{
		Name:      "path",
		Usage:     "show the optimal path and its control",
		ArgsUsage: "RUN",
		Description: describe("A path of N steps has N+1 times, nodes and values, and N values of each control.",
			"query path latest", "query path latest --json"),
		Flags: s.tableFlags(),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			names, err := controlNames(c.Context, store, run)
			control := record.ControlOf(run)
			return pathReport{
				Time: control.Times, Control: byName(names, control.Values), Node: run.Path.Nodes, Value: run.Path.Values,
				Cost: run.Cost, Polished: newPolishedReport(run, names), onTree: control.OnTree,
			}, err
		}),
	}
}

// byName turns the controls of each step into the values of each control.
func byName(names []string, steps [][]float64) map[string][]float64 {
	controls := make(map[string][]float64, len(names))
	for i, name := range names {
		for _, u := range steps {
			controls[name] = append(controls[name], u[i])
		}
	}
	return controls
}

func printControls(w io.Writer, label string, controls map[string][]float64) {
	for _, name := range slices.Sorted(maps.Keys(controls)) {
		fmt.Fprintf(w, "%s %s\t%s\n", label, name, stretches(controls[name]))
	}
}

// stretches lists values. In a long list, "-2 x7" stands for seven equal ones in a row.
func stretches(values []float64) string {
	const long = 30
	if len(values) <= long {
		return joined("%.6g", " ", values)
	}
	var parts []string
	for len(values) > 0 {
		count := slices.IndexFunc(values, func(v float64) bool { return v != values[0] })
		if count < 0 {
			count = len(values)
		}
		parts = append(parts, fmt.Sprintf("%.4g", values[0]))
		if count > 1 {
			parts[len(parts)-1] += fmt.Sprintf(" x%d", count)
		}
		values = values[count:]
	}
	return strings.Join(parts, ", ")
}

type polishedReport struct {
	Cost       float64              `json:"cost"`
	Control    map[string][]float64 `json:"control"`
	Iterations int                  `json:"iterations"`
}

// newPolishedReport returns nil for a run that is not polished.
func newPolishedReport(run *storage.Run, names []string) *polishedReport {
	if run.Polished == nil {
		return nil
	}
	return &polishedReport{run.Polished.Cost, byName(names, run.Polished.Controls), run.Polished.Iterations}
}

type pathReport struct {
	Time     []float64            `json:"time"`
	Control  map[string][]float64 `json:"control"`
	Node     []int                `json:"node"`
	Value    []float64            `json:"value"`
	Cost     float64              `json:"cost"`
	Polished *polishedReport      `json:"polished,omitempty"`
	// onTree says that Node and Value lie at the times in Time.
	onTree bool
}

func (r pathReport) columns() []column {
	columns := []column{{"time", r.Time}}
	if r.onTree {
		columns = append(columns, wholeColumn("node", r.Node), column{"value", r.Value})
	}
	return append(columns, controlColumns("", r.Control)...)
}

func (r pathReport) table(w io.Writer) {
	columns := r.columns()
	for row := -1; row < len(r.Time); row++ {
		var cells []string
		for _, c := range columns {
			switch {
			case row < 0:
				cells = append(cells, c.name)
			case row >= len(c.values):
			case c.name == "node":
				cells = append(cells, strconv.FormatFloat(c.values[row], 'f', -1, 64))
			default:
				cells = append(cells, fmt.Sprintf("%.6g", c.values[row]))
			}
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	fmt.Fprintf(w, "\ncost on the full model: %.6g\n", r.Cost)
	if r.Polished != nil {
		fmt.Fprintf(w, "polished cost: %.6g\n", r.Polished.Cost)
		printControls(w, "polished", r.Polished.Control)
	}
}

func (r pathReport) records(add func(...string)) {
	addColumns(add, "level", append(r.columns(), r.Polished.columns()...)...)
}

func (r *polishedReport) columns() []column {
	if r == nil {
		return nil
	}
	return controlColumns("polished_", r.Control)
}
