package main

import (
	"context"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func queryCommand(s *session) *cli.Command {
	return &cli.Command{
		Name:      "query",
		Usage:     "read stored results",
		ArgsUsage: "QUERY [ARGUMENT]",
		Description: describe(`RUN is an id, a unique prefix of one, or "latest". Levels and nodes count from 0.`,
			"query list", "query path latest", "query feedback latest --time 0.3 --state y.npy"),
		Subcommands: []*cli.Command{listCommand(s), basisCommand(s), treeCommand(s), pathCommand(s), valueCommand(s), feedbackCommand(s), showCommand(s)},
	}
}

// onRun returns an action that prints the answer about the run that its argument names.
func (s *session) onRun(answer func(*cli.Context, *storage.Store, *storage.Run) (report, error)) cli.ActionFunc {
	return func(c *cli.Context) error {
		store := s.store()
		run, err := query.Run(c.Context, store, c.Args().First())
		if err != nil {
			return err
		}
		r, err := answer(c, store, run)
		if err != nil {
			return err
		}
		return s.print(r)
	}
}

// controlNames returns the names of a run's controls without rebuilding its problem.
func controlNames(ctx context.Context, store *storage.Store, run *storage.Run) (names []string, err error) {
	err = store.View(ctx, func(r *storage.Reader) error {
		p, err := r.Problem(run.Problem)
		if err == nil {
			names = p.Controls
		}
		return err
	})
	return names, err
}
