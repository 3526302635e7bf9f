package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

	"github.com/hjbdb/hjbdb/internal/shell"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

func solveCommand(s *session) *cli.Command {
	var (
		settings solveSettings
		names    tags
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
		Flags: s.tableFlags(append(settings.flags(), names.flag())...),
		Action: func(c *cli.Context) error {
			if err := checkSolveFlags(c); err != nil {
				return err
			}
			settings.resources.NearMiss = s.note
			var result *online.Result
			store := s.store()
			p, err := s.compute(c, &settings.job, func(p *problem.Problem) (err error) {
				result, err = online.Solve(c.Context, store, p, settings.options())
				return err
			})
			if errors.Is(err, online.ErrNoBasis) {
				return fmt.Errorf("%w; make one with `%s`", err, s.offlineHint(c.Args().First(), settings.set))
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

// solveSettings holds what the flags of a solve say.
type solveSettings struct {
	job
	online online.Options
}

func (s *solveSettings) flags() []cli.Flag {
	o := &s.online
	return slices.Concat([]cli.Flag{
		option("dt", "time `STEP`, which must divide the horizon (default: horizon/10)", &o.Dt, positive),
		option("controls", "space `M` values evenly over each control's range (default: 3)", &o.Controls, atLeast(1)),
		option("control-values", "the values of a single control, as a `LIST` such as -1,0,2", &o.ControlValues, numbers),
		option("prune", "merge nodes within `DISTANCE`; 0 is off (default: dt squared)", &o.Prune, threshold),
		option("scheme", "time-stepping `SCHEME`: implicit-euler (default), explicit-euler or trapezoid", &o.Scheme, scheme),
		option("max-width", "keep at most `W` new nodes a level, by raising the threshold as needed", &o.MaxWidth, atLeast(1)),
		option("merge-order", "`ORDER` of a level's candidates: index (default), or cheapest, which --max-width implies", &o.MergeOrder, oneOf("index", "cheapest")),
		option("merge-scope", "`SCOPE` of merging: level (default), or all earlier levels too", &o.MergeScope, oneOf("level", "all")),
		toggle("polish", "improve the optimal path over continuous controls", &o.Polish),
		option("tolerance", "refine the basis until value and cost differ by at most `E`, relative", &o.Tolerance, positive),
		option("keep", "`WHAT` to store: tree (default), or path alone", &o.Keep, oneOf("tree", "path")),
		toggle("reuse-basis", "take the newest stored basis for these dynamics, and never compute one", &o.ReuseBasis),
		option("basis", "project the problem on the stored basis `ID`", &o.Basis, nonEmpty),
		toggle("full", "solve the full model, without a basis", &o.Full),
	}, s.job.flags(), basisFlags(&o.Offline, "offline-"))
}

func (s *solveSettings) options() online.Options {
	o := s.online
	o.Resources, o.Force = s.resources, s.force
	return o
}

// checkSolveFlags refuses flags that would have no effect, such as those of an offline stage that does not run.
func checkSolveFlags(c *cli.Context) error {
	names := []string{"full", "reuse-basis", "basis"}
	for _, flag := range basisFlags(&offline.Options{}, "offline-") {
		names = append(names, flag.Names()...)
	}
	return cmp.Or(
		exclude(c, "controls", "control-values"),
		exclude(c, "full", names[1:]...),
		exclude(c, "full", "tolerance"),
		exclude(c, "reuse-basis", names[2:]...),
		exclude(c, "basis", names[3:]...),
	)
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
		Value: run.Value, Cost: run.Cost, Control: byName(names, run.PathControls()),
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
