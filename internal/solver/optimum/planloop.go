package optimum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// initialOutset returns a random initial state. Every third is drawn to the region's rim.
func (p *planning) initialOutset(i int) outset {
	if i%3 == 1 {
		return outset{Start: refine.Start{State: p.at(p.outer())}}
	}
	return outset{Start: refine.Start{State: p.at(p.uniform())}}
}

// laterOutset returns a state that a disturbance has moved off a plan, if possible within the constraints.
func (p *planning) laterOutset(int) (from outset) {
	const tries, latest = 10, 0.95
	whole := slices.DeleteFunc(slices.Clone(p.plans), func(own *plan) bool { return own.Control != nil })
	for range tries {
		t := whole[p.random.IntN(len(whole))].path.trajectory
		from.Time = p.cells[min(1+int(latest*p.random.Float64()*float64(len(p.cells)-2)), len(p.cells)-2)]
		from.Control = t.Steps[t.StepAt(from.Time-p.instant())].Control
		from.State = p.at(scaledBy(laterShare, p.uniform()))
		floats.Add(from.State, p.basis.lift(t.StateAt(from.Time)))
		from.spent = 0
		for _, step := range t.Steps {
			from.spent += step.Cost * min(max((from.Time-step.Begin)/step.Length(), 0), 1)
		}
		z := p.basis.project(from.State)
		violated := false
		for _, c := range p.problem.Path {
			violated = violated || floats.Max(graph.Eval(c.Excess, z, from.Time, from.Control)) > 0
		}
		if !violated {
			break
		}
	}
	if p.endless {
		from.Time = 0
		from.spent = 0
	}
	return from
}

// loopPlant returns the full model or the reduced one, for closed loops.
func (p *planning) loopPlant(full bool) *refine.Plant {
	nominal := p.plans[0].path
	if full {
		return p.plant(p.formulate, nominal.start, nominal.trajectory)
	}
	return refine.NewPlant(p.problem, p.accuracy/100, p.rounding/8, nominal.trajectory)
}

// closeLoops gives each attempt its loop and its doubt, on the full model or on the reduced one.
func (p *planning) closeLoops(ctx context.Context, a *assembly, attempts []attempt, full bool) error {
	plant := p.loopPlant(full)
	return p.sideBySide(len(attempts), func(i int) error {
		at := &attempts[i]
		e := law.NewEvaluator(a.Law)
		memory := p.memoryAt(at.Time, at.Control)
		from := at.Start
		if !full {
			from.State = p.basis.project(from.State)
		}
		control := make([]float64, len(a.Controls))
		expected := 0.0
		at.loop, _ = plant.Fork().Obey(ctx, from, p.longest, func(time float64, x []float64) ([]float64, float64) {
			if full {
				e.Observe(p.model.State(p.units.Unscaled(p.model, x)))
			} else {
				e.Place(a.turn(x))
			}
			until, _ := e.Step(time, p.model.Horizon, memory, control)
			if time == from.Time {
				expected = e.Value() * math.Exp(-p.model.Discount*time)
			}
			return p.controls.Scaled(control), until
		})
		at.doubt = math.Inf(1)
		if at.loop != nil {
			at.doubt = math.Abs(at.loop.Cost-expected) + p.strictness*floats.Sum(plant.Violations(at.loop))
		}
		return ctx.Err()
	})
}

// judge gives each attempt its trial. The best plan is priced on the same model and steps as the loop.
func (p *planning) judge(ctx context.Context, attempts []attempt, full bool) error {
	plant := p.loopPlant(full)
	return p.sideBySide(len(attempts), func(i int) error {
		at := &attempts[i]
		at.trial = trial{optima: optima{at.best.path}, later: at.Control != nil, excess: lostExcess}
		if at.loop == nil {
			return nil
		}
		from := at.Start
		if !full {
			from.State = p.basis.project(from.State)
		}
		optimum := at.best.path.trajectory.Cost
		priced, err := plant.Fork().Obey(ctx, from, p.longest, p.keepTo(at.best.path.trajectory.Schedule()))
		// An unstable system leaves its plan without feedback.
		if err == nil && math.Abs(priced.Cost-optimum) < p.Region.Accuracy*p.size(at.best.path) {
			optimum = priced.Cost
		}
		at.excess = min(max(at.loop.Cost-optimum, 0)/p.size(at.best.path), lostExcess)
		at.violation, at.breach = p.violation(plant, at.loop)
		return ctx.Err()
	})
}

// keepTo returns the rule that applies a schedule, and is asked at each of its switches and at each cell.
func (p *planning) keepTo(s refine.Schedule) func(float64, []float64) ([]float64, float64) {
	ends := slices.Sorted(slices.Values(slices.Concat(s.Times, p.cells)))
	return func(time float64, _ []float64) ([]float64, float64) {
		late := time + p.instant()/1000
		next, _ := slices.BinarySearch(ends[:len(ends)-1], late)
		return s.At(late), ends[next]
	}
}
