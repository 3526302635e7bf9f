package main

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/storage"
)

func pathCommand(s *session) *cli.Command {
	return &cli.Command{
		Name:      "path",
		Usage:     "show the optimal path and its control",
		ArgsUsage: "RUN",
		Description: describe("A path of N steps has N+1 times, nodes and values, and N values of each control.",
			"query path latest", "query path latest --json"),
		Flags: s.flags(),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			names, err := controlNames(c.Context, store, run)
			r := pathReport{Control: pathControls(run, names), Node: run.Path.Nodes, Value: run.Path.Values, Cost: run.Cost}
			for level := range r.Node {
				r.Time = append(r.Time, float64(level)*run.Tree.Dt)
			}
			return r, err
		}),
	}
}

// pathControls returns each named control's values along a run's path.
func pathControls(run *storage.Run, names []string) map[string][]float64 {
	controls := make(map[string][]float64, len(names))
	for i, name := range names {
		for _, choice := range run.Path.Choices {
			controls[name] = append(controls[name], run.Tree.Controls[choice][i])
		}
	}
	return controls
}

type pathReport struct {
	Time    []float64            `json:"time"`
	Control map[string][]float64 `json:"control"`
	Node    []int                `json:"node"`
	Value   []float64            `json:"value"`
	Cost    float64              `json:"cost"`
}

func (r pathReport) table(w io.Writer) {
	names := slices.Sorted(maps.Keys(r.Control))
	fmt.Fprintf(w, "time\tnode\tvalue\t%s\n", strings.Join(names, "\t"))
	for level, time := range r.Time {
		fmt.Fprintf(w, "%.6g\t%d\t%.6g", time, r.Node[level], r.Value[level])
		for _, name := range names {
			if control := r.Control[name]; level < len(control) {
				fmt.Fprintf(w, "\t%.6g", control[level])
			}
		}
		fmt.Fprintln(w)
	}
	fmt.Fprintf(w, "\ncost on the full model: %.6g\n", r.Cost)
}
