package online

import (
	"cmp"
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
)

const (
	// Halving the steps may change their ends by coarseDrift of the path's length, and their
	// costs by coarseChange of the whole, without a warning.
	coarseDrift, coarseChange = 0.1, 0.2
	// stepAccuracy is a change, relative to the state, that may be only the error of solving a step.
	stepAccuracy = 1e-6
)

// checkTimeStep returns a warning if the run's cost owes much to its time step. Its tree was grown on sys, by own.
func (s *solve) checkTimeStep(ctx context.Context, sys *model.System, own *stepper.Stepper) []string {
	if warning := s.unstable(ctx); warning != nil {
		return warning
	}
	return s.coarse(ctx, sys, own)
}

// unstable returns a warning if the run is explicit, and its control costs a fraction under implicit steps.
func (s *solve) unstable(ctx context.Context) []string {
	run, t := s.Run, &s.Run.Tree
	if t.Scheme != "explicit-euler" {
		return nil
	}
	var cost float64
	implicit, err := stepper.New(s.problem.Model().System(), "implicit-euler", t.Dt, t.Controls)
	if err == nil {
		_, cost, err = implicit.Replay(ctx, run.Path.Choices)
	}
	if err != nil || math.Abs(run.Cost) <= 10*math.Abs(cost) { // an implicit step that fails tells nothing
		return nil
	}
	return []string{fmt.Sprintf("explicit Euler seems unstable on the full model at dt %g: the control costs %.3g, but %.3g under implicit Euler; take that scheme, or a smaller --dt", t.Dt, run.Cost, cost)}
}

// coarse returns a warning if the steps of the run's path come out quite otherwise when each is taken as two
// halves. Each starts again from the path's own state: an unstable system would leave it at any time step.
func (s *solve) coarse(ctx context.Context, sys *model.System, own *stepper.Stepper) []string {
	run, t := s.Run, &s.Run.Tree
	halved, err := stepper.New(sys, t.Scheme, t.Dt/2, t.Controls)
	if err != nil {
		return nil
	}
	x := sys.Initial
	var length, drift, cost, change float64
	for n, choice := range run.Path.Choices {
		next, whole, err := own.Step(ctx, n, x, choice)
		middle, first, errFirst := halved.Step(ctx, 2*n, x, choice)
		end, second, errSecond := halved.Step(ctx, 2*n+1, middle, choice)
		if cmp.Or(err, errFirst, errSecond) != nil { // a step that fails tells nothing
			return nil
		}
		length += floats.Distance(next, x, 2) + stepAccuracy*floats.Norm(x, 2)
		drift += floats.Distance(end, next, 2)
		cost += own.Discount(n) * math.Abs(whole)
		change += own.Discount(n) * (first + halved.Discount(1)*second - whole)
		x = next
	}
	drift, change = drift/cmp.Or(length, 1), math.Abs(change)/cmp.Or(max(cost, math.Abs(run.ReducedCost)), 1)
	if drift <= coarseDrift && change <= coarseChange {
		return nil
	}
	return []string{fmt.Sprintf("the time step %g seems too coarse: halving it changes the steps by %.0f%% and their cost by %.0f%%; "+
		"try --dt %g --max-width 5000", t.Dt, 100*drift, 100*change, t.Dt/4)}
}
