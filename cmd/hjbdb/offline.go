package main

import (
	"errors"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
)

func offlineCommand(s *session) *cli.Command {
	var (
		set   = overrides{}
		names tags
		o     offline.Options
	)
	return &cli.Command{
		Name:      "offline",
		Usage:     "compute and store a reduced basis",
		ArgsUsage: "PROBLEM",
		Description: describe(`Takes snapshots of the full model, and stores them with their POD basis and the
reduced operators. "solve --reuse-basis" then works from that basis.`,
			"offline burgers", "offline reaction-diffusion --rank 6 --deim greedy", "offline heat --snapshots constant --controls 5",
			"offline heat --initial 'sin(2*pi*x1)' --tag wide"),
		Flags: s.tableFlags(append(settingFlags(settings.OfflineFlags(), settings.Of(&o)), set.flag(), names.flag())...),
		Action: func(c *cli.Context) error {
			o.NearMiss = s.note
			var result *offline.Result
			store := s.store()
			p, err := s.compute(c, set, &o.Resources, func(p *problem.Problem) (err error) {
				result, err = offline.Run(c.Context, store, p, o)
				return err
			})
			if err != nil {
				return err
			}
			s.tell("note", result.Basis.Notes)
			r := newBasisReport(result.Basis)
			r.Problem = p.ID()
			r.Cached = result.Cached
			r.Seconds = result.Seconds
			return errors.Join(names.give(c.Context, store, r.Basis), s.print(r))
		},
	}
}
