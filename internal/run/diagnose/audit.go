package diagnose

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

const (
	// auditTolerance bounds the error of each step of the integration in continuous time.
	auditTolerance = 1e-5
	// A true cost may differ from the cost by this share, and descent may gain as much, without a warning.
	noticeable = 0.02
	// accuracyAdvice ends a warning whose cause no flag of the plain tree removes for sure.
	accuracyAdvice = "`--accuracy 1e-4` in place of the tree's flags finds the optimum in continuous time"
)

// Audit follows the control of a plain run on the full model m in continuous time, and tries to improve it on
// the model that own steps.
func Audit(ctx context.Context, m *model.Model, run *storage.Run, own *stepper.Stepper) (*storage.Audit, error) {
	audit := &storage.Audit{Gain: gain(ctx, m, run, own)}
	// note takes in the excesses of some constraints, whose rows follow each other.
	note := func(excesses []float64, of []model.Constraint) {
		for _, c := range of {
			if worst := floats.Max(excesses[:c.Excess.Len()]); worst > audit.Violation {
				audit.Violation = worst
				audit.Violated = c.Text
			}
			excesses = excesses[c.Excess.Len():]
		}
	}
	schedule := refine.Schedule{Times: record.LevelTimes(&run.Tree), Controls: run.PathControls()}
	cost, ending, err := refine.NewSimulator(m, auditTolerance).Simulate(ctx, schedule, m.Initial, func(step *radau.Step) {
		rows := len(step.Watched) / len(radau.Nodes)
		for stage := range radau.Nodes {
			note(step.Watched[stage*rows:], m.Path)
		}
	})
	if err != nil {
		audit.TrueCost = math.Inf(1)
		return audit, ctx.Err()
	}
	audit.TrueCost = cost
	note(ending[1:], m.Terminal)
	return audit, nil
}

// gain returns the share of the path's cost that a few steps of the Frank-Wolfe method save: each goes towards the
// corner of the controls' box that the gradient points to. It is a gain that is attained, not a bound. It is 0
// where the controls are not free in a box.
func gain(ctx context.Context, m *model.Model, run *storage.Run, own *stepper.Stepper) float64 {
	const rounds, halvings = 3, 6
	unfree := func(c model.Control) bool { return c.Values != nil || c.MaxRate != 0 || math.IsInf(c.High-c.Low, 0) }
	if len(m.Path)+len(m.Terminal) > 0 || slices.ContainsFunc(m.Controls, unfree) {
		return 0
	}
	controls := run.PathControls()
	trail, err := own.Trace(ctx, controls)
	if err != nil || trail.Total == 0 {
		return 0
	}
	first := trail.Total
	least := first
	for range rounds {
		gradient, err := trail.Gradient(ctx)
		if err != nil {
			break
		}
		from := controls
		before := least
		for halving := range halvings {
			trial := towardsCorner(m.Controls, from, gradient, math.Ldexp(1, -halving))
			reached, err := own.Trace(ctx, trial)
			if err == nil && reached.Total < least {
				least = reached.Total
				controls = trial
				trail = reached
			} else if least < before {
				break
			}
		}
		if before-least < noticeable/10*math.Abs(first) {
			break
		}
	}
	return (first - least) / math.Abs(first)
}

// towardsCorner moves each control a share of the way to the end of its range at which the gradient promises less cost.
func towardsCorner(controls []model.Control, from, gradient [][]float64, share float64) (moved [][]float64) {
	for n, u := range from {
		u = slices.Clone(u)
		for i, c := range controls {
			switch {
			case gradient[n][i] > 0:
				u[i] += share * (c.Low - u[i])
			case gradient[n][i] < 0:
				u[i] += share * (c.High - u[i])
			}
		}
		moved = append(moved, u)
	}
	return moved
}

// Misleading returns a warning if an audited run's cost is not what its control costs, if the control breaks a
// constraint, or if it is far from stationary and has not been polished.
func Misleading(run *storage.Run) []string {
	if run.Audit == nil { // as under noise
		return nil
	}
	a := run.Audit
	var faults []string
	switch difference := relative(run.Cost, a.TrueCost); {
	case math.IsInf(a.TrueCost, 1):
		faults = append(faults, "in continuous time, the equations break down under this control")
	case difference > noticeable:
		faults = append(faults, fmt.Sprintf("in continuous time this control costs %.4g, not %.4g", a.TrueCost, run.Cost))
	}
	if a.Violation > auditTolerance {
		faults = append(faults, fmt.Sprintf("in continuous time it violates %q by %.3g", a.Violated, a.Violation))
	}
	if a.Gain > noticeable && run.Polished == nil {
		faults = append(faults, fmt.Sprintf("a control nearby costs at least %.0f%% less", 100*a.Gain))
	}
	if faults == nil {
		return nil
	}
	return []string{strings.Join(faults, ", and ") + "; " + accuracyAdvice}
}
