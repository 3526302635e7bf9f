package optimum

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// jump tries needle variations of the best basin on its first intervals, where the Hamiltonian has a lower value far from the control,
// and goes on from each that ends lower.
func (j *job) jump(ctx context.Context, basins []*refinement) ([]*refinement, error) {
	const maxJumps, maxNeedles = 10, 4
	for range maxJumps {
		best := basins[0]
		it := best.last
		if !best.feasible() {
			break
		}
		var trials []*refinement
		needles := best.distantNeedles()
		for _, needle := range needles[:min(len(needles), maxNeedles)] {
			trials = append(trials, best.variant(it.trajectory.Schedule().With(needle)))
		}
		for _, schedule := range best.shiftedJumps() {
			trials = append(trials, best.variant(schedule))
		}
		if len(trials) == 0 {
			break
		}
		found, err := j.each(ctx, trials, func(r *refinement) error { return r.optimise(ctx, screening) })
		if ctx.Err() != nil || errors.Is(err, ErrUnbounded) {
			return basins, err
		}
		basins = distinctBasins(append(basins, found...))
		if basins[0].last.cost() > it.cost()-it.optimiser*it.size {
			break
		}
	}
	return basins, nil
}

// distantValues returns a few values over the range of each bounded control in which the Hamiltonian may have several minima.
func (r *refinement) distantValues() [][]float64 {
	const samples = 5
	values := make([][]float64, len(r.problem.Controls))
	for _, j := range r.last.surrogate.Curved() {
		if c := r.problem.Controls[j]; c.High-c.Low <= 2 && c.Values == nil && c.MaxRate == 0 {
			values[j] = floats.Span(make([]float64, samples), c.Low, c.High)
		}
	}
	return values
}

// shiftedJumps returns the schedules in which one of the control's first few jumps comes an interval earlier or later.
func (r *refinement) shiftedJumps() (list []refine.Schedule) {
	const maxShifts = 12
	schedule := r.last.trajectory.Schedule()
	for _, j := range r.last.surrogate.Curved() {
		for k := 1; k < len(schedule.Controls) && len(list) < maxShifts; k++ {
			earlier := refine.Needle{Control: j, Value: schedule.Controls[k][j], Begin: schedule.Times[k-1], End: schedule.Times[k]}
			later := refine.Needle{Control: j, Value: schedule.Controls[k-1][j], Begin: schedule.Times[k], End: schedule.Times[k+1]}
			if isDistant(schedule, earlier) {
				list = append(list, schedule.With(earlier), schedule.With(later))
			}
		}
	}
	return list
}

func isDistant(schedule refine.Schedule, needle refine.Needle) bool {
	u := schedule.At((needle.Begin + needle.End) / 2)
	return math.Abs(u[needle.Control]-needle.Value) > 0.3
}

// distantNeedles returns those that lower the Hamiltonian by more than a small part of the accuracy.
func (r *refinement) distantNeedles() []refine.Needle {
	it := r.last
	schedule := it.trajectory.Schedule()
	return slices.DeleteFunc(it.surrogate.Needles(it.trajectory, it.estimate, r.distantValues(), true), func(needle refine.Needle) bool {
		return needle.Gain < r.Accuracy*it.size/1e4 || !isDistant(schedule, needle)
	})
}

// maxLeaping is the number of intervals up to which leaps are tried.
const maxLeaping = 1000

// leap moves the control to distant values with a lower Hamiltonian, if those are much of the error. No Newton step
// can shift a jump between two wells of the Hamiltonian, nor make the control chatter between them. It reports
// whether that lowered the cost.
func (r *refinement) leap(ctx context.Context, accuracy float64) (bool, error) {
	it := r.last
	if r.convex || r.SamplingTime > 0 || len(it.estimate.Gaps) > maxLeaping || it.errors.Control < controlShare*accuracy || it.basis != r.basis {
		return false, nil
	}
	needles := disjoint(r.distantNeedles())
	gain := 0.0
	for _, needle := range needles {
		gain += needle.Gain
	}
	if gain < 0.3*it.errors.Control*it.size {
		return false, nil
	}
	before := *r
	for _, schedule := range r.leaps(needles) {
		r.next = r.variant(schedule).next
		err := r.optimise(ctx, accuracy)
		if err == nil && r.feasible() && r.last.cost() < it.cost()-gain/50 {
			r.calibration = calibration{efficiency: 1}
			return true, nil
		}
		*r = before
		if ctx.Err() != nil || errors.Is(err, ErrUnbounded) {
			return false, cmp.Or(ctx.Err(), err)
		}
	}
	return false, nil
}

// disjoint returns the needles that overlap no earlier one.
func disjoint(needles []refine.Needle) (kept []refine.Needle) {
	for _, needle := range needles {
		if !slices.ContainsFunc(kept, func(other refine.Needle) bool { return needle.Begin < other.End && other.Begin < needle.End }) {
			kept = append(kept, needle)
		}
	}
	return kept
}

// leaps returns the schedules with the needles applied: whole, on their first or second halves, and on the middle of each of their intervals.
func (r *refinement) leaps(needles []refine.Needle) []refine.Schedule {
	schedule := r.last.trajectory.Schedule()
	list := slices.Repeat([]refine.Schedule{schedule}, 4)
	part := func(needle refine.Needle, begin, end, from, to float64) refine.Needle {
		needle.Begin = begin + from*(end-begin)
		needle.End = begin + to*(end-begin)
		return needle
	}
	for _, needle := range needles {
		list[0] = list[0].With(needle)
		list[1] = list[1].With(part(needle, needle.Begin, needle.End, 0, 0.5))
		list[2] = list[2].With(part(needle, needle.Begin, needle.End, 0.5, 1))
		for k, begin := range schedule.Times[:len(schedule.Controls)] {
			if begin >= needle.Begin && begin < needle.End {
				list[3] = list[3].With(part(needle, begin, schedule.Times[k+1], 0.375, 0.625))
			}
		}
	}
	return list
}

// variant returns a new refinement from another schedule, with the last iterate's steps and states as its guess.
func (r *refinement) variant(schedule refine.Schedule) *refinement {
	t := r.last.trajectory
	start := r.problem.Lay(schedule, t.Ends(), func(time float64) []float64 {
		if r.last.basis != r.basis {
			return r.basis.project(r.last.basis.lift(t.StateAt(time)))
		}
		return t.StateAt(time)
	})
	start.Cost = t.Cost
	v := r.newRefinement(r.formulate, r.basis, r.problem, start)
	v.rows, v.rounding, v.enrichments = r.rows, r.rounding, r.enrichments
	return v
}
