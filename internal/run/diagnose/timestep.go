package diagnose

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/storage"
)

const (
	// Halving the steps may change their ends by coarseDrift of the path's length, and their
	// costs by coarseChange of the whole, without a warning.
	coarseDrift  = 0.1
	coarseChange = 0.2
	// stepAccuracy is a change, relative to the state, that may be only the error of solving a step.
	stepAccuracy = 1e-6
	// unstableRatio is how many times its implicit cost an explicit run may cost without a warning.
	unstableRatio = 10
)

// TimeStep returns a warning if the cost of the tree's run, whose full model is m, owes much to its time step.
func (g Grown) TimeStep(ctx context.Context, m *model.Model, run *storage.Run) []string {
	if warning := g.unstableScheme(ctx, m, run); warning != nil {
		return warning
	}
	return g.coarseStep(ctx, run)
}

// unstableScheme returns a warning if the run is explicit, and its control costs a fraction under implicit steps.
func (g Grown) unstableScheme(ctx context.Context, m *model.Model, run *storage.Run) []string {
	t := g.Settings
	if t.Scheme != settings.ExplicitEuler {
		return nil
	}
	t.Scheme = settings.ImplicitEuler
	implicit, err := t.Stepper(m.System())
	if err != nil {
		return nil
	}
	cost, err := implicit.Price(ctx, 0, implicit.Root(), run.PathControls())
	if err != nil || math.Abs(run.Cost) <= unstableRatio*math.Abs(cost) { // an implicit step that fails tells nothing
		return nil
	}
	return []string{fmt.Sprintf("explicit Euler seems unstable on the full model at dt %g: the control costs %.3g, but %.3g under implicit Euler; take that scheme, or a smaller --dt", t.Dt, run.Cost, cost)}
}

// coarseStep estimates the local errors by step doubling: it takes each step of the run's path as two halves too,
// and returns a warning if
//
//	sum |x_halves - x_whole| / sum |x_whole - x_before|   or   |sum (cost_halves - cost_whole)| / sum |cost_whole|
//
// is large. Each step starts again from the path's own state: an unstable system would leave it at any time step.
func (g Grown) coarseStep(ctx context.Context, run *storage.Run) []string {
	t := g.Settings
	t.Dt /= 2
	halved, err := t.Stepper(g.System)
	if err != nil {
		return nil
	}
	x := g.Stepper.Root()
	d := len(g.System.Initial) // a node's memory follows its state
	var length, drift, cost, change float64
	for n, choice := range run.Path.Choices {
		next, whole, err := g.Stepper.Step(ctx, n, x, choice)
		middle, first, errFirst := halved.Step(ctx, 2*n, x, choice)
		end, second, errSecond := halved.Step(ctx, 2*n+1, middle, choice)
		if cmp.Or(err, errFirst, errSecond) != nil { // a step that fails tells nothing
			return nil
		}
		length += floats.Distance(next[:d], x[:d], 2) + stepAccuracy*floats.Norm(x[:d], 2)
		drift += floats.Distance(end[:d], next[:d], 2)
		cost += g.Stepper.Discount(n) * math.Abs(whole)
		change += g.Stepper.Discount(n) * (first + halved.Discount(1)*second - whole)
		x = next
	}
	drift /= cmp.Or(length, 1)
	change = math.Abs(change) / cmp.Or(max(cost, math.Abs(run.ReducedCost)), 1)
	if drift <= coarseDrift && change <= coarseChange {
		return nil
	}
	width := " --max-width 5000"
	if t.MaxWidth > 0 {
		width = ""
	}
	return []string{fmt.Sprintf("the time step %g seems too coarse: halving it changes the steps by %.0f%% and their cost by %.0f%%; "+
		"try --dt %g%s", g.Settings.Dt, 100*drift, 100*change, g.Settings.Dt/4, width)}
}
