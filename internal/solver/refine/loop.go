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
	s := &steering{Plant: p, x: p.Initial}
	for _, interval := range guide.intervals() {
		begin := interval[0].Begin
		control := decide(begin, s.x)
		if continuous {
			half := span(interval) / 2
			control = decide(begin+half, p.extrapolate(s.taken, interval[0], s.x, control, half))
		}
		for _, old := range interval {
			if err := s.take(ctx, old.mapped(p.Lift), control); err != nil {
				return nil, err
			}
		}
	}
	return s.finish(guide.Horizon())
}

// SteerToEnd is Steer under a free final time. decide is asked at a time and at each tick from then on, and also
// tells when to end. The loop ends at the problem's Horizon at the latest.
func (p *Plant) SteerToEnd(ctx context.Context, time, tick float64, decide func(time float64, x []float64) (control []float64, end float64)) (*Trajectory, error) {
	s := &steering{Plant: p, x: p.Initial}
	near := sameTime * p.Horizon
	for last := false; !last; {
		control, final := decide(time, s.x)
		remaining := max(min(final, p.Horizon)-time, 1e3*near)
		last = remaining <= tick
		next := time + min(remaining, tick)
		if err := s.hold(ctx, time, next, tick, control); err != nil {
			return nil, err
		}
		time = next
	}
	return s.finish(time)
}

// steering is a closed loop so far.
type steering struct {
	*Plant
	steered    Trajectory
	x, control []float64
	// taken holds the parts of the last step.
	taken []Step
}

// take takes a step of the plant's own unknowns, from the present state.
func (s *steering) take(ctx context.Context, step Step, control []float64) error {
	s.steered.Cost += s.switchCost(s.control, control, step.Begin)
	s.control = control
	step.Control = control
	step.startAt(s.x)
	var ok bool
	s.taken, ok = appendTaken(nil, step, s.equations, s.integrator, maxCuts)
	if !ok {
		return &BreakdownError{step.Begin}
	}
	s.x = s.taken[len(s.taken)-1].To()
	for _, part := range s.taken {
		if s.Basis.Cols > 0 {
			part.From = nil
			part.Stages = nil
		}
		s.steered.Cost += part.Cost
		s.steered.Steps = append(s.steered.Steps, part)
	}
	return ctx.Err()
}

// hold keeps a control from one time to another, in steps that end at the breaks and are no longer than longest.
func (s *steering) hold(ctx context.Context, time, until, longest float64, control []float64) error {
	for k, end := range s.stepEnds(time, until, longest) {
		step := Step{Step: s.equations.NewStep(time, end, control, s.x), Opens: k == 0}
		if err := s.take(ctx, step, control); err != nil {
			return err
		}
		time = end
	}
	return nil
}

// finish adds the ending at the final time.
func (s *steering) finish(time float64) (*Trajectory, error) {
	t := &s.steered
	t.Ending = slices.Clone(s.ending.Value(s.x, time, s.control))
	t.Cost += t.Ending[0]
	if !dense.Finite(t.Cost) {
		return nil, &BreakdownError{time}
	}
	return t, nil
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
