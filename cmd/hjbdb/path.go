package main

import (
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func pathCommand(s *session) *cli.Command {
	return &cli.Command{
		Name:      "path",
		Usage:     "show the optimal path and its control",
		ArgsUsage: "RUN",
		Description: describe(`A path of N steps has N+1 times, nodes and values, and N values of each control.
A run that was solved to an accuracy gives the ends of its intervals, which need not be equal.`,
			"query path latest", "query path latest --json"),
		Flags: s.tableFlags(),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			names, err := controlNames(c.Context, store, run)
			if err != nil {
				return nil, err
			}
			times, values, err := query.Control(c.Context, store, run)
			return pathReport{
				Time: times, Control: byName(names, values), Node: orEmpty(run.Path.Nodes), Value: orEmpty(run.Path.Values),
				Cost: run.Cost, Polished: newPolishedReport(run, names), answerReport: newAnswerReport(run.Answer),
			}, err
		}),
	}
}

type polishedReport struct {
	Cost       float64       `json:"cost"`
	Control    controlValues `json:"control"`
	Iterations int           `json:"iterations"`
}

// newPolishedReport returns nil for a run that is not polished.
func newPolishedReport(run *storage.Run, names []string) *polishedReport {
	if run.Polished == nil {
		return nil
	}
	return &polishedReport{run.Polished.Cost, byName(names, run.Polished.Controls), run.Polished.Iterations}
}

type pathReport struct {
	Time     []float64       `json:"time"`
	Control  controlValues   `json:"control"`
	Node     []int           `json:"node"`
	Value    []float64       `json:"value"`
	Cost     float64         `json:"cost"`
	Polished *polishedReport `json:"polished,omitempty"`
	// With an answer, Node and Value are the search tree's, and don't lie at the times in Time.
	*answerReport
}

func (r pathReport) columns() []column {
	columns := []column{{"time", r.Time}}
	if r.answerReport == nil {
		columns = append(columns, wholeColumn("node", r.Node), column{"value", r.Value})
	}
	return append(columns, r.Control.columns("")...)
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
	if r.answerReport != nil {
		fmt.Fprintln(w)
		r.printCost(w, r.Cost)
		return
	}
	fmt.Fprintf(w, "\ncost on the full model: %.6g\n", r.Cost)
	if r.Polished != nil {
		fmt.Fprintf(w, "polished cost: %.6g\n", r.Polished.Cost)
		r.Polished.Control.print(w, "polished")
	}
}

func (r pathReport) records(add func(...string)) {
	addColumns(add, "level", append(r.columns(), r.Polished.columns()...)...)
}

func (r *polishedReport) columns() []column {
	if r == nil {
		return nil
	}
	return r.Control.columns("polished_")
}
