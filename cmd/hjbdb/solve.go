package main

import (
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"

	"github.com/urfave/cli/v2"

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
		Description: describe(`With --accuracy, finds the optimum in continuous time, and says how far its cost may be off.
Without, runs the offline stage and grows the tree of the reduced model, as the flags shape them.
"value" is then the value function at the root, "cost" is what the control costs on the full
model with the same time steps, and "true cost" is what it costs in continuous time.
A repeated call is answered from the store.`,
			"solve burgers --accuracy 1e-4", "solve heat --accuracy 1e-3 --dt 0.1 --time-limit 30s", "solve burgers", "solve burgers --set sigma=0.02 --controls 5", "solve heat --reuse-basis --dt 0.05 --controls 2", "solve heat --full --control-values -1,0 --json",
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
			r := newSolveReport(result, p.Model().ControlNames())
			return errors.Join(names.give(c.Context, store, result.Run.ID), s.print(r), r.unreached())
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
	Value finiteOrNull `json:"value"`
	Cost  float64      `json:"cost"`
	// TrueCost is the cost in continuous time, and Violation the worst of a constraint at any time.
	TrueCost  finiteOrNull `json:"true_cost"`
	Violation finiteOrNull `json:"violation"`
	*answerReport
	*samplingReport
	Horizon  float64         `json:"horizon"`
	Time     []float64       `json:"time"`
	Control  controlValues   `json:"control"`
	Polished *polishedReport `json:"polished,omitempty"`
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
		Value: finiteOrNull(run.Value), Cost: run.Cost, TrueCost: trueCost(run), Violation: finiteOrNull(worstViolation(run)),
		answerReport: newAnswerReport(run.Answer), samplingReport: newSamplingReport(run.Sampling), Horizon: result.Time[len(result.Time)-1], Time: result.Time, Control: byName(names, result.Control),
		Polished: newPolishedReport(run, names), Thresholds: orEmpty(run.Tree.Thresholds),
		Seconds: stageSeconds(result.Seconds), Warnings: orEmpty(result.Warnings),
	}
}

func (r solveReport) table(w io.Writer) {
	if r.answerReport != nil {
		r.printCost(w, r.Cost)
		r.printSampling(w)
		r.Control.summarise(w, r.Time)
		if r.samplingReport != nil {
			fmt.Fprintln(w, "\tis the mean of the closed loop; `hjbdb query feedback` gives the control at a state")
		}
		fmt.Fprintf(w, "intervals\t%d, up to the final time %.*g (`hjbdb query path %s` lists them)\n", len(r.Time)-1, r.digits(), r.Horizon, short(r.Run))
		r.printConstraints(w)
		if r.samplingReport == nil {
			r.printOptimality(w)
		}
		r.printOrigin(w)
	} else {
		r.printOrigin(w)
		r.printTree(w)
	}
	fmt.Fprintf(w, "seconds\toffline %.3f, solve %.3f, store %.3f\n", r.Seconds.Offline, r.Seconds.Solve, r.Seconds.Store)
}

func (r solveReport) printOrigin(w io.Writer) {
	fmt.Fprintf(w, "problem\t%s (dimension %d)\n", short(r.Problem), r.Dimension)
	switch {
	case r.Basis == "":
		fmt.Fprintln(w, "basis\tnone (full model)")
	case r.answerReport != nil:
		fmt.Fprintf(w, "basis\t%s (%s)\n", short(r.Basis), origin(r.BasisReused))
	default:
		fmt.Fprintf(w, "basis\t%s (rank %d, %s)\n", short(r.Basis), r.Rank, origin(r.BasisReused))
	}
	fmt.Fprintf(w, "run\t%s (%s)\n", short(r.Run), origin(r.Cached))
}

func (r solveReport) printTree(w io.Writer) {
	fmt.Fprintf(w, "nodes\t%d\n", r.Nodes)
	if r.Dropped > 0 {
		fmt.Fprintf(w, "dropped\t%d branches\n", r.Dropped)
	}
	fmt.Fprintf(w, "value\t%.6g\ncost\t%.6g\n", r.Value, r.Cost)
	if r.samplingReport != nil {
		r.printSampling(w)
		r.Control.print(w, "control at zero noise")
		return
	}
	r.Control.print(w, "control")
	fmt.Fprintf(w, "true cost\t%.5g (in continuous time)\n", r.TrueCost)
	if r.Violation > 0 {
		fmt.Fprintf(w, "violation\t%.3g\n", r.Violation)
	}
	if r.Polished != nil {
		fmt.Fprintf(w, "polished cost\t%.6g\n", r.Polished.Cost)
		r.Polished.Control.print(w, "polished")
	}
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
	headings := []string{"run", "problem", "basis", "rank", "nodes", "value", "cost", "polished", "seconds"}
	cells := []string{r.Run, r.Problem, r.Basis, strconv.Itoa(r.Rank), strconv.Itoa(r.Nodes), number(float64(r.Value)), number(r.Cost), numberOrBlank(polished), number(r.Seconds.Solve)}
	if r.answerReport != nil {
		headings = append(headings, "error", "reached", "violation", "horizon")
		cells = append(cells, number(float64(r.Error.Total)), strconv.FormatBool(r.Reached), number(float64(r.Violation)), number(r.Horizon))
	}
	if r.samplingReport != nil {
		headings = append(headings, "cost_error")
		cells = append(cells, number(r.CostError))
	}
	add(headings...)
	add(cells...)
}
