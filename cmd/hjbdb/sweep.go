package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

func sweepCommand(s *session) *cli.Command {
	w := &sweep{session: s, set: overrides{}}
	return &cli.Command{
		Name:      "sweep",
		Usage:     "solve every combination of some settings, here or on a Slurm cluster",
		ArgsUsage: "PROBLEM",
		Description: describe(`NAME is any flag of solve, or a parameter; set.NAME is always a parameter. The other
flags of solve hold for every case. What is stored is not computed again, so the same
command continues a sweep that was interrupted or that partly failed.`,
			"sweep heat --vary dt=0.25,0.1 --vary controls=2,3",
			"sweep burgers --vary sigma=0.01,0.02 --vary rank=4,8 --controls 2 --dry-run",
			`sweep heat --vary "control-values=-1,0;-1,-0.2,0"`,
			"sweep burgers --vary controls=2,3,5,11 --slurm --partition short --time 30 --memory 8G --cores 4"),
		Flags: s.tableFlags(slices.Concat([]cli.Flag{
			&cli.GenericFlag{Name: "vary", Usage: "solve for each value, as `NAME=A,B,...`; may be repeated", Value: setter(w.axes.add)},
			toggle("dry-run", "show what would be computed, and stop", &w.dryRun),
			w.set.flag(),
		}, solveFlags(&w.fixed), w.slurm.flags())...),
		Action: w.run,
	}
}

// sweep holds the flags of a sweep, and then the cases that they give.
type sweep struct {
	*session
	axes axes
	// fixed and set are what the flags say of every case.
	fixed  online.Options
	set    overrides
	slurm  slurmSettings
	dryRun bool

	problem *problem.Problem
	points  []map[string]string
	cases   []online.Case
}

func (w *sweep) run(c *cli.Context) error {
	if len(w.axes) == 0 {
		return usage.Errorf("nothing is varied; add a flag such as --vary controls=2,3,5")
	}
	if err := cmp.Or(settings.CheckTogether(settings.Of(&w.fixed)), w.slurm.check(c)); err != nil {
		return err
	}
	store := w.store()
	w.watch(&w.fixed.Resources)
	if err := w.expand(c, store); err != nil {
		return err
	}
	if w.dryRun {
		return w.plan(c.Context, store)
	}
	var outcomes []online.Outcome
	var err error
	if w.slurm.on {
		outcomes, err = w.runOnSlurm(c.Context, store)
	} else {
		outcomes, err = online.Sweep(c.Context, store, w.problem, w.cases, func(i int, o online.Outcome) {
			w.bar.clear()
			w.announce(i, o)
		})
		w.bar.clear()
	}
	if err != nil {
		return err
	}
	r := w.newReport(outcomes)
	unreached := 0
	for _, run := range r.Runs {
		if run.unreached() != nil {
			unreached++
		}
	}
	return cmp.Or(w.print(r), w.failures(r.Failed, "failed; the same command tries only those again"), w.failures(unreached, "did not reach their accuracy"))
}

// expand reads the problem and makes the cases.
func (w *sweep) expand(c *cli.Context, store *storage.Store) (err error) {
	w.problem, err = findProblem(c.Context, store, c.Args().First(), w.set)
	if err != nil {
		return err
	}
	targets, err := w.targets(c)
	if err != nil {
		return err
	}
	w.points, err = w.axes.product()
	if err != nil {
		return err
	}
	w.cases = make([]online.Case, len(w.points))
	for i, point := range w.points {
		w.cases[i], err = w.caseAt(point, targets)
		if err != nil {
			return err
		}
	}
	return nil
}

func (w *sweep) plan(ctx context.Context, store *storage.Store) error {
	plans, err := online.PlanSweep(ctx, store, w.problem, w.cases)
	if err != nil {
		return err
	}
	for i, planned := range plans {
		if planned.Err != nil {
			fmt.Fprintf(w.stderr, "%s: would fail: %v\n", w.label(i), planned.Err)
		}
	}
	r := w.newPlanReport(plans)
	fmt.Fprintf(w.stderr, "to compute: bases %d, runs %d\n", r.Compute.Bases, r.Compute.Runs)
	return cmp.Or(w.print(r), w.failures(r.Failed, "would fail"))
}

func (w *sweep) label(i int) string {
	return fmt.Sprintf("case %d/%d, %s", i+1, len(w.points), w.axes.describe(w.points[i]))
}

// announce says on stderr what became of a case.
func (w *sweep) announce(i int, o online.Outcome) {
	switch {
	case o.Err != nil:
		fmt.Fprintf(w.stderr, "%s: failed: %v\n", w.label(i), o.Err)
	case o.Result == nil:
		fmt.Fprintf(w.stderr, "%s: queued as job %s\n", w.label(i), o.Job)
	default:
		fmt.Fprintf(w.stderr, "%s: %s\n", w.label(i), origin(o.Result.Cached))
		w.tell("  warning", o.Result.Warnings)
		if err := newAnswerReport(o.Result.Run.Answer).unreached(); err != nil {
			w.tell("  warning", []string{err.Error()})
		}
	}
}

// failures returns the error that gives exit status 1, whatever the cases' own errors were.
func (w *sweep) failures(count int, verdict string) error {
	if count == 0 {
		return nil
	}
	return fmt.Errorf("%d of %d cases %s", count, len(w.cases), verdict)
}
