package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/shell"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

func solveCommand(s *session) *cli.Command {
	var (
		o     online.Options
		set   = overrides{}
		names tags
	)
	return &cli.Command{
		Name:      "solve",
		Usage:     "compute and store an optimal control",
		ArgsUsage: "PROBLEM",
		Description: describe(`Runs the offline stage, or finds it stored, then grows the tree of the reduced model.
"value" is the value function at the root; "cost" is what the control costs on the
full model. A repeated call is answered from the store.`,
			"solve burgers", "solve burgers --set sigma=0.02 --controls 5", "solve heat --reuse-basis --dt 0.05 --controls 2", "solve heat --full --control-values -1,0 --json",
			"solve burgers --dt 0.02 --controls 9 --max-width 5000 --polish"),
		Flags: s.tableFlags(append(solveFlags(&o), set.flag(), names.flag())...),
		Action: func(c *cli.Context) error {
			if err := settings.CheckTogether(settings.Of(&o)); err != nil {
				return err
			}
			o.NearMiss = s.note
			var result *online.Result
			store := s.store()
			p, err := s.compute(c, set, &o.Resources, func(p *problem.Problem) (err error) {
				result, err = online.Solve(c.Context, store, p, o)
				return err
			})
			if errors.Is(err, online.ErrNoBasis) {
				return fmt.Errorf("%w; make one with `%s`", err, s.offlineHint(c.Args().First(), set))
			}
			if err != nil {
				return err
			}
			s.tell("warning", result.Warnings)
			return errors.Join(names.give(c.Context, store, result.Run.ID), s.print(newSolveReport(result, p.Model().ControlNames())))
		},
	}
}

// offlineHint returns the command that makes a basis for a problem, as it was named.
func (s *session) offlineHint(ref string, set map[string]float64) string {
	args := []string{"offline", ref}
	for _, name := range slices.Sorted(maps.Keys(set)) {
		args = append(args, "--set", fmt.Sprint(name, "=", set[name]))
	}
	if s.db != "" {
		args = append(args, "--db", s.db)
	}
	return shell.Command(args...)
}

type solveReport struct {
	Problem     string `json:"problem"`
	Run         string `json:"run"`
	Basis       string `json:"basis"`
	Cached      bool   `json:"cached"`
	BasisReused bool   `json:"basis_reused"`
	Dimension   int    `json:"dimension"`
	Rank        int    `json:"rank"`
	treeShape
	Value    float64              `json:"value"`
	Cost     float64              `json:"cost"`
	Control  map[string][]float64 `json:"control"`
	Polished *polishedReport      `json:"polished,omitempty"`
	// Thresholds holds the pruning threshold of each level.
	Thresholds []float64    `json:"thresholds"`
	Seconds    stageSeconds `json:"seconds"`
	Warnings   []string     `json:"warnings"`
}

type stageSeconds struct {
	Offline float64 `json:"offline"`
	Solve   float64 `json:"solve"`
	Store   float64 `json:"store"`
}

func newSolveReport(result *online.Result, names []string) solveReport {
	run := result.Run
	return solveReport{
		Problem: run.Problem, Run: run.ID, Basis: run.Basis,
		Cached: result.Cached, BasisReused: result.BasisReused,
		Dimension: run.Dimension, Rank: run.Rank, treeShape: shapeOf(run),
		Value: run.Value, Cost: run.Cost, Control: byName(names, record.ControlOf(run).Values),
		Polished: newPolishedReport(run, names), Thresholds: run.Tree.Thresholds,
		Seconds: stageSeconds(result.Seconds), Warnings: orEmpty(result.Warnings),
	}
}

func (r solveReport) table(w io.Writer) {
	fmt.Fprintf(w, "problem\t%s (dimension %d)\n", short(r.Problem), r.Dimension)
	if r.Basis == "" {
		fmt.Fprintln(w, "basis\tnone (full model)")
	} else {
		fmt.Fprintf(w, "basis\t%s (rank %d, %s)\n", short(r.Basis), r.Rank, origin(r.BasisReused))
	}
	fmt.Fprintf(w, "run\t%s (%s)\nnodes\t%d\nvalue\t%.6g\ncost\t%.6g\n", short(r.Run), origin(r.Cached), r.Nodes, r.Value, r.Cost)
	printControls(w, "control", r.Control)
	if r.Polished != nil {
		fmt.Fprintf(w, "polished cost\t%.6g\n", r.Polished.Cost)
		printControls(w, "polished", r.Polished.Control)
	}
	fmt.Fprintf(w, "seconds\toffline %.3f, solve %.3f, store %.3f\n", r.Seconds.Offline, r.Seconds.Solve, r.Seconds.Store)
}

func origin(stored bool) string {
	if stored {
		return "from the store"
	}
	return "computed"
}

func (r solveReport) records(add func(...string)) {
	var polished *float64
	if r.Polished != nil {
		polished = &r.Polished.Cost
	}
	add("run", "problem", "basis", "rank", "nodes", "value", "cost", "polished", "seconds")
	add(r.Run, r.Problem, r.Basis, strconv.Itoa(r.Rank), strconv.Itoa(r.Nodes), number(r.Value), number(r.Cost), numberOrBlank(polished), number(r.Seconds.Solve))
}
