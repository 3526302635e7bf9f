package refine

import (
	"math"
	"slices"
)

// maxDoublings bounds the times that an interval or a step is halved at once, since an estimate on a coarse mesh is rough.
const maxDoublings = 3

// Doublings returns how often to halve each of some pieces, so that the sum of their errors falls to the target with the
// fewest new pieces. Halving a piece divides its error by the factor.
func Doublings(errors []float64, target, factor float64) []int {
	doublings := make([]int, len(errors))
	// apply halves each piece while a new piece would gain more than the price, and returns the error that is left.
	apply := func(price float64) (left float64) {
		for k, e := range errors {
			for doublings[k] = 0; doublings[k] < maxDoublings && e > price*float64(int(1)<<doublings[k]); doublings[k]++ {
				e /= factor
			}
			left += e
		}
		return left
	}
	price := slices.Max(errors)
	// Where even the most halvings leave too much of the worst piece, there is no use in halving those far below it.
	target = max(target, 1.5*apply(0))
	for apply(price) > target {
		price /= 1.2
	}
	return doublings
}

// minStep is the share of the horizon below which a step is not halved.
const minStep = 1e-13

// Subdivide returns the trajectory with each interval, and each step, halved so many times. Either list may be nil.
func (t *Trajectory) Subdivide(intervals, steps []int) *Trajectory {
	finer := &Trajectory{Multipliers: t.Multipliers, Cost: t.Cost}
	least := minStep * t.Horizon()
	first := 0
	for i, interval := range t.intervals() {
		var parts []Step
		for k, step := range interval {
			parts = appendHalved(parts, step, at(steps, first+k), least)
		}
		finer.Steps = appendOpened(finer.Steps, parts, at(intervals, i), least)
		first += len(interval)
	}
	return finer
}

func at(doublings []int, k int) int {
	if doublings == nil {
		return 0
	}
	return doublings[k]
}

func appendHalved(steps []Step, step Step, doublings int, least float64) []Step {
	if doublings == 0 || step.Length() < least {
		return append(steps, step)
	}
	first, second := step.halves()
	return appendHalved(appendHalved(steps, first, doublings-1, least), second, doublings-1, least)
}

// appendOpened appends an interval's steps, with a new interval opening at its middle, and so on in both halves.
func appendOpened(steps, interval []Step, doublings int, least float64) []Step {
	if doublings == 0 || span(interval) < least {
		return append(steps, interval...)
	}
	middle := interval[0].Begin + span(interval)/2
	near := span(interval) / 8
	k := slices.IndexFunc(interval, func(step Step) bool { return step.End > middle-near })
	for k+2 < len(interval) && math.Abs(interval[k+1].End-middle) < math.Abs(interval[k].End-middle) {
		k++
	}
	if interval[k].End > middle+near {
		k = slices.IndexFunc(interval, func(step Step) bool { return step.End > middle })
		first, second := interval[k].cut(middle)
		interval = slices.Concat(interval[:k], []Step{first, second}, interval[k+1:])
	}
	interval[k+1].Opens = true
	return appendOpened(appendOpened(steps, interval[:k+1], doublings-1, least), interval[k+1:], doublings-1, least)
}
