package optimum

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// report shows an iterate's error, and offers its control as a checkpoint.
func (r *refinement) report(it *iterate) {
	r.tell("refine", it.errors.Total())
	if r.Checkpoint != nil && !hasListed(r.model) {
		halved := it.trajectory.Subdivide(nil, slices.Repeat([]int{1}, len(it.trajectory.Steps)))
		r.Checkpoint(&Answer{Schedule: r.unscaled(halved.Schedule()), Steps: halved.Ends(), Cost: it.cost(), Error: it.errors, Minima: r.minima(r)})
	}
}

func (j *job) unscaled(s refine.Schedule) refine.Schedule {
	for k, control := range s.Controls {
		s.Controls[k] = j.controls.Unscaled(j.model.Controls, control)
	}
	return s
}

// result prices the last iterate, unless that is done, and puts it in the model's units.
func (j *job) result(ctx context.Context, r *refinement) (*Result, error) {
	if r.shortfall != "" && r.sharpest != nil {
		r.last = r.sharpest
	}
	it := r.last
	if !r.priced() {
		if err := r.compare(ctx, it); err != nil {
			if !r.feasible() && ctx.Err() == nil {
				err = j.noControl(err)
			}
			return nil, err
		}
		if err := r.price(ctx, it); err != nil {
			return nil, err
		}
	}
	if !r.feasible() && r.shortfall == infeasible {
		return nil, j.infeasible(it.check.violations)
	}
	a := Answer{Schedule: j.unscaled(it.check.priced.Schedule()), Steps: it.check.priced.Ends(), Cost: it.cost(), Error: it.errors, Minima: j.minima(r)}
	if hasListed(j.model) && j.SamplingTime == 0 {
		a.Schedule = joined(a.Schedule, j.model.Controls)
	}
	if it.check.closed() {
		for _, time := range a.Times {
			a.States = append(a.States, j.units.Unscaled(j.model, it.check.priced.StateAt(time)))
		}
	}
	a.Error.Control += r.excess
	for i, activity := range it.surrogate.Activities(it.trajectory) {
		unit := j.outputs.Constraints[i]
		a.Constraints = append(a.Constraints, Activity{it.check.violations[i] * unit, activity.Multiplier / unit, activity.Active})
	}
	a.Reached = a.Error.Total() <= j.Accuracy && it.check.violation() <= j.feasibility() && r.feasible()
	if !a.Reached {
		a.Shortfall = r.explain(a.Error)
	}
	if err := j.bound(ctx, it, &a); err != nil {
		return nil, err
	}
	j.qualify(r, &a)
	result := &Result{Answer: a, Search: j.search, Rank: it.basis.rank()}
	for _, sample := range it.basis.enrichment {
		result.Enrichment = append(result.Enrichment, reduce.Sample{X: j.units.Unscaled(j.model, sample.X), Time: sample.Time})
	}
	return result, nil
}

// joined returns a schedule in which neighbours differ, unless a limit on a rate counts on the intervals' lengths.
func joined(s refine.Schedule, controls []model.Control) refine.Schedule {
	if slices.ContainsFunc(controls, func(c model.Control) bool { return c.MaxRate > 0 }) {
		return s
	}
	var fewer refine.Schedule
	for k, control := range s.Controls {
		if k == 0 || !slices.Equal(control, s.Controls[k-1]) {
			fewer.Times = append(fewer.Times, s.Times[k])
			fewer.Controls = append(fewer.Controls, control)
		}
	}
	fewer.Times = append(fewer.Times, s.Horizon())
	return fewer
}

// infeasible is the shortfall of a refinement that can't meet the constraints.
const infeasible = "the constraints are not met"

func (j *job) infeasible(violations []float64) error {
	constraints := slices.Concat(j.model.Path, j.model.Terminal)
	if len(constraints) == 0 || slices.Max(violations) == 0 {
		return j.noControl(fmt.Errorf("no trajectory was found that obeys the equations and the limits on the controls"))
	}
	worst := slices.Index(violations, slices.Max(violations))
	return &InfeasibleError{constraints[worst].Text, violations[worst] * j.outputs.Constraints[worst]}
}

// minima returns the best cost, and then those of the other basins that the errors don't explain.
func (j *job) minima(best *refinement) []float64 {
	minima := []float64{best.last.cost()}
	for _, r := range j.others {
		it := r.last
		apart := func(cost float64) bool { return it.cost()-cost > 2*(it.errors.Total()+j.Accuracy)*it.size+j.floor() }
		if r != best && r.feasible() && r.shortfall == "" && it.errors.Total() < 2*screening && apart(slices.Max(minima)) {
			minima = append(minima, it.cost())
		}
	}
	return minima
}

// explain says why the accuracy was not reached, and which part of the error resisted.
func (r *refinement) explain(e Errors) string {
	it := r.last
	reason := r.shortfall
	if reason == "" {
		reason = "no better control was found"
	}
	switch {
	case it.check.violation() > r.feasibility():
		return fmt.Sprintf("%s, while %v", reason, describeViolation(r.infeasible(it.check.violations)))
	case e.Total() > 0.3 && it.size < 1e-3*r.outputs.Cost:
		return reason + "; the optimum seems to be 0, which no relative accuracy can describe, so add a constant to the cost"
	case e.Reduction >= max(e.Control, e.Integration):
		return reason + "; the reduction is the largest part of the error"
	case e.Integration >= e.Control:
		return reason + "; the integration is the largest part of the error"
	case it.optimiser > e.Control/3:
		return reason + "; the optimiser, which stops short at a kink or at rounding error, is the largest part of the error"
	}
	return reason + "; the control's intervals are the largest part of the error"
}

func describeViolation(err error) string {
	if worst, ok := errors.AsType[*InfeasibleError](err); ok {
		return fmt.Sprintf("the constraint %q is violated by %.3g", worst.Constraint, worst.Violation)
	}
	return err.Error()
}

// bound adds the lower bound of a convex problem. One that a control's last value would sway has none.
func (j *job) bound(ctx context.Context, it *iterate, a *Answer) error {
	ending := []*graph.Node{j.model.Final}
	for _, c := range j.model.Terminal {
		ending = append(ending, c.Excess)
	}
	swayed := func(inputs graph.Input) bool { return inputs&graph.UsesControl != 0 }
	if !j.convex || slices.ContainsFunc(graph.ElementInputs(graph.Concat(ending...)), swayed) {
		return nil
	}
	bound, err := it.surrogate.LowerBound(ctx, it.check.plant, it.check.comparison)
	if err == nil && !math.IsInf(bound, 0) {
		a.LowerBound = new(min(bound-it.errors.Integration*it.size, a.Cost))
	}
	return ctx.Err()
}

// maxOvershoot is the share of its span by which the argument of a root may fall below 0 through integration error.
const maxOvershoot = 1e-3

// qualify adds what limits the meaning of the answer's figures.
func (j *job) qualify(r *refinement, a *Answer) {
	it, c := r.last, r.last.check
	a.Notes = append(a.Notes, r.notes...)
	if math.Abs(a.Cost) < j.floor() {
		a.Notes = append(a.Notes, fmt.Sprintf("the cost is 0 but for rounding, so its errors are relative to %.3g", it.size))
	}
	if c.growth*leastStepError > 100*r.openLoopTolerance(j.Accuracy) {
		a.Notes = append(a.Notes, fmt.Sprintf("the system is so unstable that a disturbance grows by %.0e: the cost is that of the closed loop, and the control alone won't hold it", c.growth))
	}
	if c.plant.Overshoot(c.comparison.Replayed) > maxOvershoot {
		a.Reached = false
		a.Shortfall = "the best control drives the argument of a root below 0, where the root was taken as 0; add a path constraint that keeps it at 0 or above, or write max(..., 0) under the root"
	}
	if c.plant.Blind() {
		a.Reached = false
		a.Shortfall = "floor, mod or hold of a state or a control has jumps that no gradient shows, so the error can't be estimated; write them with comparisons or interp"
	}
}
