package optimum

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// optimise finds the next iterate, and estimates its errors.
func (r *refinement) optimise(ctx context.Context, accuracy float64) error {
	o := r.newtonOptions(accuracy)
	s, t, result, estimate, err := r.minimiseSoundly(ctx, o)
	if err != nil {
		return err
	}
	regular, singular := estimate.Totals()
	// Far down, damping may stop Newton's method while the Hamiltonian still promises as much again.
	if result.Status == newton.Unbounded || t.Cost < o.Bottom/1e3 && regular+singular > -t.Cost/2 && result.Violation <= o.Feasibility && !hasWild(estimate) {
		return fmt.Errorf("%w: it fell to %.3g, and went on falling; bound the controls, or check the sign of the cost", ErrUnbounded, result.Cost)
	}
	it := &iterate{surrogate: s, estimate: estimate, basis: r.basis, trajectory: t, status: result.Status, violation: result.Violation, size: max(math.Abs(t.Cost), r.floor())}
	if result.Defect > 0 || result.Violation > 100*o.Feasibility && result.Status == newton.Stalled {
		it.status = newton.Infeasible
		it.violation = max(result.Violation, result.Defect)
	}
	for _, activity := range s.Activities(t) {
		it.price += math.Abs(activity.Multiplier)
	}
	signed, size := it.estimate.Integration()
	r.calibrate(t.Cost+signed, singular, r.last != nil && r.last.basis == r.basis && !s.Rounded)
	it.optimiser = min(result.Gap/it.size, 1)
	it.errors = Errors{Control: r.controlError(it), Integration: size / it.size}
	r.compliance = 0
	if it.status != newton.Infeasible {
		r.compliance = result.Compliance
	}
	r.last, r.next = it, nil
	if accuracy <= r.Accuracy && result.Status == newton.Converged && len(t.Steps) <= maxLawSteps && !r.isCoarse(accuracy) {
		it.expansions = result.Expansions()
	}
	if r.feasible() && (r.sharpest == nil || it.errors.Total() < 3*r.sharpest.errors.Total()) {
		r.sharpest = it
	}
	return nil
}

// controlError returns what the optimiser has left and, unless they are fixed, what the intervals lose.
func (r *refinement) controlError(it *iterate) float64 {
	if r.SamplingTime > 0 {
		return it.optimiser
	}
	regular, singular := it.estimate.Totals()
	return it.optimiser + r.loss(refine.Gap{Regular: regular, Singular: singular})/it.size
}

// wild is the error in a step's state above which an optimum may be one of the integration error, and not of the cost.
const wild = 0.05

func hasWild(e *refine.Estimate) bool {
	return slices.ContainsFunc(e.Steps, func(step refine.StepError) bool { return step.State > wild })
}

// minimiseSoundly is minimise and its estimate. If the result has wild steps, it starts again with those divided.
func (r *refinement) minimiseSoundly(ctx context.Context, o newton.Options) (s *refine.Surrogate, t *refine.Trajectory, result *newton.Result, e *refine.Estimate, err error) {
	const maxAttempts = 5
	start := r.next
	for attempt := 1; ; attempt++ {
		if s, t, result, err = r.minimise(ctx, start, o); err != nil {
			return nil, nil, nil, nil, err
		}
		if e, err = s.Estimate(ctx, t); err != nil {
			return nil, nil, nil, nil, err
		}
		doublings := make([]int, len(start.Steps))
		for k, step := range e.Steps {
			if step.State > wild {
				middle := (t.Steps[k].Begin + t.Steps[k].End) / 2
				doublings[start.StepAt(middle/t.Horizon()*start.Horizon())] = 2
			}
		}
		if slices.Max(doublings) == 0 || result.Status == newton.Converged && attempt > 1 {
			return s, t, result, e, nil
		}
		if attempt == maxAttempts {
			if result.Status == newton.Unbounded {
				err = errors.New("the optimiser keeps finding controls under which the equations can't be integrated")
			}
			return s, t, result, e, err
		}
		start = start.Subdivide(nil, doublings)
	}
}

// bottomless is how many times its size in the probes a cost must fall to count as unbounded.
const bottomless = 1e7

// newtonOptions asks for no more than the mesh is likely to be worth, and starts the barrier at what is left to gain.
func (r *refinement) newtonOptions(accuracy float64) newton.Options {
	size := min(r.outputs.Cost, math.Abs(r.next.Cost))
	if size == 0 {
		size = r.outputs.Cost
	}
	o := newton.Options{
		Tolerance: max(optimiserShare*accuracy, 1e-4), Floor: r.floor(), Feasibility: r.affordable() / 4,
		Slack: 3e-3 * size, Margin: 1e-2, Compliance: 1e-3 / r.outputs.Cost, MaxIterations: 300,
		Bottom: -bottomless * (r.outputs.Cost + r.outputs.CostSize),
	}
	if it := r.last; it != nil && it.status != newton.Infeasible {
		left := min(it.errors.Total(), 0.1)
		o.Tolerance = max(optimiserShare*accuracy, min(left/1000, 1e-4))
		o.Slack = 0.1 * left * min(it.size, r.outputs.Cost)
		if r.isRegular(it) {
			o.Slack /= 100
		}
		o.Margin = 1e-12
		o.Compliance = min(10*r.compliance, o.Compliance)
	}
	return o
}

// isRegular reports whether the control of an iterate is mostly the minimum of a smooth Hamiltonian. The optimum on a
// finer mesh then needs no barrier to lead Newton's method to it, and the gap is a sharp estimate.
func (r *refinement) isRegular(it *iterate) bool {
	regular, singular := it.estimate.Totals()
	limited := slices.ContainsFunc(r.problem.Controls, func(c model.Control) bool { return c.MaxRate > 0 })
	return singular < regular && !it.surrogate.Rounded && !limited && len(r.outputs.Constraints) == 0
}

// minimise runs Newton's method, again while it finds rows of the constraints to watch, or a final time beyond a break.
func (r *refinement) minimise(ctx context.Context, start *refine.Trajectory, o newton.Options) (s *refine.Surrogate, t *refine.Trajectory, result *newton.Result, err error) {
	s = refine.NewSurrogate(r.problem, r.rows, r.rounding, start)
	if len(r.rows) == 0 && len(r.problem.Path) > 0 {
		r.rows = s.Watch(start, 0)
		s = refine.NewSurrogate(r.problem, r.rows, r.rounding, start)
	}
	for {
		if t, result, err = s.Optimise(ctx, start, o); err != nil {
			return nil, nil, nil, err
		}
		rows := s.Watch(t, 2*o.Feasibility)
		if len(rows) == len(r.rows) || result.Status == newton.Infeasible {
			break
		}
		r.rows, start = rows, t
		s = refine.NewSurrogate(r.problem, rows, r.rounding, start)
	}
	for later := r.beyondBreak(t); later != nil; later = r.beyondBreak(t) {
		other, otherResult, err := s.Optimise(ctx, later, o)
		if errors.Is(err, newton.ErrStart) || err == nil && !improves(otherResult, result) {
			break
		}
		if err != nil {
			return nil, nil, nil, err
		}
		t, result = other, otherResult
	}
	return s, t, result, nil
}

func improves(a, b *newton.Result) bool {
	if b.Status == newton.Infeasible {
		return a.Violation < b.Violation
	}
	return a.Status != newton.Infeasible && a.Cost < b.Cost-a.Gap-b.Gap
}

// beyondBreak returns the trajectory with its free final time on the other side of the break that holds it, or else nil.
func (r *refinement) beyondBreak(t *refine.Trajectory) *refine.Trajectory {
	p := r.problem
	if p.MinHorizon == 0 {
		return nil
	}
	low, high := p.FinalRoom(t)
	nudge := 0.01 * (high - low)
	schedule := t.Schedule()
	earliest := max(p.MinHorizon, schedule.Times[0])
	var end float64
	switch {
	case t.Horizon() > high-nudge && high < p.Horizon:
		end = min(high+10*nudge, (high+p.Horizon)/2)
	case t.Horizon() < low+nudge && low > earliest:
		end = max(low-10*nudge, (low+earliest)/2)
	default:
		return nil
	}
	kept, _ := slices.BinarySearch(schedule.Times[:len(schedule.Controls)], end)
	schedule = refine.Schedule{Times: append(schedule.Times[:kept], end), Controls: schedule.Controls[:kept]}
	moved := p.Lay(schedule, t.Ends(), t.StateAt)
	moved.Multipliers = t.Multipliers
	return moved
}

// affordable returns the violation that is allowed, and that changes the cost by only a small part of the accuracy.
func (r *refinement) affordable() float64 {
	if r.last == nil || !r.feasible() {
		return r.feasibility()
	}
	return max(min(r.feasibility(), 0.2*r.Accuracy*r.last.size/r.last.price), r.feasibility()/1e3)
}
