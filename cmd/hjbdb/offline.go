package main

import (
	"errors"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
)

func offlineCommand(s *session) *cli.Command {
	var (
		j     job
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
		Flags: s.tableFlags(append(slices.Concat(basisFlags(&o, ""), j.flags()), names.flag())...),
		Action: func(c *cli.Context) error {
			j.resources.NearMiss = s.note
			var result *offline.Result
			store := s.store()
			p, err := s.compute(c, &j, func(p *problem.Problem) (err error) {
				o.Resources, o.Force = j.resources, j.force
				result, err = offline.Run(c.Context, store, p, o)
				return err
			})
			if err != nil {
				return err
			}
			s.tell("note", result.Basis.Notes)
			r := newBasisReport(result.Basis)
			r.Problem, r.Cached, r.Seconds = p.ID(), result.Cached, result.Seconds
			return errors.Join(names.give(c.Context, store, r.Basis), s.print(r))
		},
	}
}

// basisFlags are the settings of the offline stage. Those that a solve has too get the prefix.
func basisFlags(o *offline.Options, prefix string) []cli.Flag {
	return []cli.Flag{
		option(prefix+"dt", "time `STEP` of the snapshots (default: horizon/10)", &o.Dt, positive),
		option(prefix+"controls", "take snapshots with `M` values of each control (default: 2)", &o.Controls, atLeast(1)),
		option(prefix+"prune", "merge snapshots within `DISTANCE`; 0 is off (default: their step squared)", &o.Prune, threshold),
		option(prefix+"scheme", "`SCHEME` of the snapshots: implicit-euler (default), explicit-euler or trapezoid", &o.Scheme, scheme),
		option("snapshots", "`KIND` of snapshots: tree (default), or constant for one trajectory a control", &o.Snapshots, oneOf("tree", "constant")),
		repeated("initial", "also take snapshots from the initial state `EXPRESSION`; may be repeated", &o.Initial, nonEmpty),
		option("rank", "keep `N` modes (default: by --energy)", &o.Rank, atLeast(1)),
		option("energy", "keep the fewest modes that reach this `SHARE` of the spectrum (default: 0.999)", &o.Energy, fraction),
		option("criterion", "`RULE` for --energy: sum (default) of the singular values, or of their squares", &o.Criterion, oneOf("sum", "squares")),
		option("deim", "`METHOD` for the DEIM points: qr (default), greedy, or off for plain POD", &o.DEIM, oneOf("qr", "greedy", "off")),
		option("deim-rank", "use `N` DEIM points (default: by --energy, at least the rank)", &o.DEIMRank, atLeast(1)),
	}
}

var scheme = oneOf("implicit-euler", "explicit-euler", "trapezoid")
