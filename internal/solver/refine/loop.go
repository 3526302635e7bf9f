package refine

import (
	"context"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// Steer takes the steps of a surrogate's trajectory, whose states are only guesses, from the plant's initial state. decide gives
// the control of each interval from the plant's state at its start. If continuous is set, it is asked for the
// interval's middle instead, with the state extrapolated, which follows a law that is never held to second order.
// To spare memory, the result has no states if the surrogate is reduced.
func (p *Plant) Steer(ctx context.Context, guide *Trajectory, continuous bool, decide func(time float64, x []float64) []float64) (*Trajectory, error) {
	steered := &Trajectory{}
	x := p.Initial
	var control []float64
	var taken []Step
	for _, interval := range guide.intervals() {
		begin := interval[0].Begin
		next := decide(begin, x)
		if continuous {
			half := span(interval) / 2
			next = decide(begin+half, p.extrapolate(taken, interval[0], x, next, half))
		}
		steered.Cost += p.switchCost(control, next, begin)
		control = next
		for _, old := range interval {
			step := old.mapped(p.Lift)
			step.Control = control
			step.startAt(x)
			var ok bool
			taken, ok = appendTaken(nil, step, p.equations, p.integrator, maxCuts)
			if !ok {
				return nil, &BreakdownError{step.Begin}
			}
			x = taken[len(taken)-1].To()
			for _, part := range taken {
				if p.Basis.Cols > 0 {
					part.From = nil
					part.Stages = nil
				}
				steered.Steps = append(steered.Steps, part)
			}
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	steered.Ending = slices.Clone(p.ending.Value(x, guide.Horizon(), control))
	steered.Cost += steered.Ending[0]
	for _, step := range steered.Steps {
		steered.Cost += step.Cost
	}
	if !finite(steered.Cost) {
		return nil, &BreakdownError{guide.Horizon()}
	}
	return steered, nil
}

// extrapolate returns the state some time after x, along the last step taken. At the start and after a break, it tries the next one.
func (p *Plant) extrapolate(taken []Step, next Step, x, control []float64, ahead float64) []float64 {
	_, onBreak := slices.BinarySearch(p.Breaks, next.Begin)
	if len(taken) == 0 || onBreak {
		next = next.mapped(p.Lift)
		next.Control = control
		next.startAt(x)
		taken, _ = appendTaken(nil, next, p.equations, p.integrator, 0)
	}
	moved := slices.Clone(x)
	if len(taken) > 0 {
		last := &taken[len(taken)-1]
		dense.Axpy(moved, ahead/last.Length(), last.To())
		dense.Axpy(moved, -ahead/last.Length(), last.From)
	}
	return moved
}

// From returns the problem that starts in another state.
func (p *Problem) From(x []float64) *Problem {
	system := *p.System
	system.Initial = x
	moved := *p
	moved.System = &system
	return &moved
}

// Since returns the steps from a time on, which is one of their ends. They alias the trajectory.
func (t *Trajectory) Since(time float64) *Trajectory {
	first := slices.IndexFunc(t.Steps, func(step Step) bool { return step.End > time+sameTime*t.Horizon() })
	return &Trajectory{Steps: t.Steps[first:], Multipliers: t.Multipliers, Cost: t.Cost}
}

// Plant returns the surrogate as a plant of its own, which watches only the surrogate's rows.
func (s *Surrogate) Plant() *Plant {
	return &Plant{
		Problem: s.Problem, equations: s.equations, integrator: s.fixed,
		ending: graph.NewTape(s.ending, s.equations.Unknowns, s.equations.Controls, 0),
	}
}
