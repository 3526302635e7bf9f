package main

import (
	"context"
	"fmt"
	"io"
	"maps"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func feedbackCommand(s *session) *cli.Command {
	var at place
	return &cli.Command{
		Name:      "feedback",
		Usage:     "show the best control at a node or at any state",
		ArgsUsage: "RUN",
		Description: describe(`A state off the tree is stepped with each control. The best one has the least running
cost plus discounted value of the nearest node of the next level.`,
			"query feedback latest --level 0 --node 0", "query feedback latest --time 0.3 --state y.npy"),
		Flags: s.flags(at.flags()...),
		Action: s.onRun(func(c *cli.Context, store *storage.Store, run *storage.Run) (report, error) {
			if !placedBy(c, "level", "node") && !placedBy(c, "time", "state") {
				return nil, usage.Errorf("give either --level N --node I, or --time T --state FILE")
			}
			answer, err := feedbackAt(c.Context, store, run, &at)
			node, err := newValueReport(answer, err)
			if err != nil {
				return nil, err
			}
			names, err := controlNames(c.Context, store, run)
			r := feedbackReport{Control: map[string]float64{}, valueReport: node}
			for i, name := range names {
				r.Control[name] = answer.Control[i]
			}
			return r, err
		}),
	}
}

func feedbackAt(ctx context.Context, store *storage.Store, run *storage.Run, at *place) (*query.Answer, error) {
	if at.stateFile == "" {
		return query.NodeFeedback(ctx, store, run, at.level, at.node)
	}
	state, err := at.state(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return query.Feedback(ctx, store, run, at.time, state)
}

type feedbackReport struct {
	Control map[string]float64 `json:"control"`
	valueReport
}

func (r feedbackReport) table(w io.Writer) {
	for _, name := range slices.Sorted(maps.Keys(r.Control)) {
		fmt.Fprintf(w, "control %s\t%.6g\n", name, r.Control[name])
	}
	r.valueReport.table(w)
}
