package main

import (
	"encoding/json"
	"fmt"
	"io"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func valueCommand(s *session) *cli.Command {
	var at place
	return &cli.Command{
		Name:      "value",
		Usage:     "show the value function on a level, at a node or near a state",
		ArgsUsage: "RUN",
		Description: describe(`A state gets the value of the nearest node. "distance" says how far that is,
the state's part outside the basis included. A run that was solved to an accuracy answers
for a state with its feedback law, at any time.`,
			"query value latest --level 2", "query value latest --level 2 --node 0", "query value latest --time 0.3 --state y.npy"),
		Flags: s.tableFlags(at.flags()...),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			s.qualify(run, at.stateFile != "")
			switch {
			case placedBy(c, "level"):
				values, err := query.Values(c.Context, store, run, at.level)
				return levelReport{Level: at.level, Values: values}, err
			case placedBy(c, "level", "node"):
				return newValueReport(query.Node(c.Context, store, run, at.level, at.node))
			case placedBy(c, "time", "state"):
				state, err := at.state(c.Context, store, run)
				if err != nil {
					return nil, err
				}
				answer, err := query.Nearest(c.Context, store, run, at.time, state)
				if err == nil && answer.Far && run.Answer == nil {
					s.warnFar(answer.Distance, "that node's value says little", "`query feedback --replan` is")
				}
				if err == nil && answer.Far && answer.FromLaw {
					s.warnOutside(run)
				}
				return newValueReport(answer, err)
			}
			return nil, usage.Errorf("give either --level N [--node I], or --time T --state FILE")
		}),
	}
}

// nodeValues are the values of a level, each written as a finiteOrNull.
type nodeValues []float64

func (values nodeValues) MarshalJSON() ([]byte, error) {
	each := make([]finiteOrNull, len(values))
	for i, v := range values {
		each[i] = finiteOrNull(v)
	}
	return json.Marshal(each)
}

type valueReport struct {
	Level    int          `json:"level"`
	Node     int          `json:"node"`
	Value    finiteOrNull `json:"value"`
	Distance float64      `json:"distance"`
	// Inside tells whether the state lies in the region of a law. It is nil for a tree's answer.
	Inside *bool `json:"inside,omitempty"`
	// Remaining is the time to go. It is nil unless a law tells the final time.
	Remaining *float64 `json:"remaining,omitempty"`
}

// newValueReport takes the results of a query, and passes its error on.
func newValueReport(answer *query.Answer, err error) (valueReport, error) {
	if err != nil {
		return valueReport{}, err
	}
	return valueReport{
		Level: answer.Level, Node: answer.Node, Value: finiteOrNull(answer.Value), Distance: answer.Distance,
		Inside: insideOf(answer.FromLaw, answer.Far), Remaining: answer.Remaining,
	}, nil
}

func (r valueReport) table(w io.Writer) {
	if r.Inside == nil {
		fmt.Fprintf(w, "level\t%d\n", r.Level)
	}
	if r.Node >= 0 {
		fmt.Fprintf(w, "node\t%d\n", r.Node)
	}
	fmt.Fprintf(w, "value\t%.6g\ndistance\t%.6g\n", r.Value, r.Distance)
	printInside(w, r.Inside)
	if r.Remaining != nil {
		fmt.Fprintf(w, "remaining\t%.6g\n", *r.Remaining)
	}
}

type levelReport struct {
	Level  int        `json:"level"`
	Values nodeValues `json:"values"`
}

func (r levelReport) table(w io.Writer) {
	// Padding by hand keeps the table writer from holding millions of rows.
	width := max(len("node"), len(fmt.Sprint(len(r.Values))))
	fmt.Fprintf(w, "%-*s  value\n", width, "node")
	for node, value := range r.Values {
		fmt.Fprintf(w, "%-*d  %.6g\n", width, node, value)
	}
}

func (r levelReport) records(add func(...string)) { addColumns(add, "node", column{"value", r.Values}) }

func (r valueReport) records(add func(...string)) {
	if r.Inside != nil {
		names := []string{"value", "distance", "inside"}
		cells := []string{number(float64(r.Value)), number(r.Distance), strconv.FormatBool(*r.Inside)}
		if r.Remaining != nil {
			names = append(names, "remaining")
			cells = append(cells, number(*r.Remaining))
		}
		add(names...)
		add(cells...)
		return
	}
	add("level", "node", "value", "distance")
	add(strconv.Itoa(r.Level), strconv.Itoa(r.Node), number(float64(r.Value)), number(r.Distance))
}
