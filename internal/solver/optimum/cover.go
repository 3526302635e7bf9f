package optimum

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
)

// prepare finds a basis and intervals that serve the whole region, from the optimal path and a few corners.
func (r *region) prepare(ctx context.Context, nominal *iterate) error {
	const maxEnrichments = 4
	guess := r.firstMesh(nominal.trajectory)
	if r.basis.modes != nil {
		comparisons, err := r.replayCorners(ctx, nominal)
		if err != nil {
			return err
		}
		if guess, err = r.widen(ctx, guess, comparisons, min(0.1*math.Sqrt(r.accuracy), 3*r.basis.tail), false); err != nil {
			return err
		}
	}
	for round := 1; ; round++ {
		if err := r.probe(ctx, guess, r.corners(round)); err != nil {
			return err
		}
		if r.basis.modes == nil {
			return nil
		}
		comparisons, err := r.compareProbes(ctx)
		if err != nil || r.reduction <= r.accuracy/2 || round == maxEnrichments {
			return err
		}
		factor := min(max(math.Sqrt(r.accuracy/r.reduction)/2, 0.1), 0.7)
		if guess, err = r.widen(ctx, r.paths[0].trajectory, comparisons, factor*r.basis.tail, round > 1); err != nil {
			return err
		}
	}
}

// corners returns a few corners of the region, in opposite pairs, and others in each round.
func (r *region) corners(round int) (states [][]float64) {
	all := 1 << len(r.spreads)
	pairs := min(all/2, 1+(len(r.spreads)+1)/3)
	for pair := range pairs {
		const stride = 347 // odd, so that all corners come in turn, and with mixed bits
		bits := (round*pairs + pair) * stride % (all / 2)
		states = append(states, r.at(r.corner(bits)), r.at(r.corner(all-1-bits)))
	}
	return states
}

// firstMesh returns a trajectory on fewer intervals, which are still dense where its own are.
func (s *sampler) firstMesh(t *refine.Trajectory) *refine.Trajectory {
	const most = 16
	own := t.Schedule()
	stride := (len(own.Controls) + most - 1) / most
	begin := own.Times[0]
	coarse := refine.Schedule{Times: []float64{begin}}
	for k := 0; k < len(own.Controls); k += stride {
		end := own.Times[min(k+stride, len(own.Controls))]
		parts := math.Ceil((end-own.Times[k])*minIntervals/(own.Horizon()-begin) - 1e-6)
		for left := parts - 1; left >= 0; left-- {
			coarse.Times = append(coarse.Times, end-left*(end-own.Times[k])/parts)
		}
	}
	for k, end := range coarse.Times[1:] {
		coarse.Controls = append(coarse.Controls, own.At((coarse.Times[k]+end)/2))
	}
	laid := s.problem.From(t.Steps[0].From).Lay(coarse, nil, t.StateAt)
	laid.Cost = t.Cost
	laid.Multipliers = t.Multipliers
	return laid
}

// plant returns the full model in a formulation, from a state. along is a trajectory on the basis.
func (s *sampler) plant(f formulation, start []float64, along *refine.Trajectory) *refine.Plant {
	plant := refine.NewPlant(f(s.scaled.System()).From(start), s.accuracy/100, s.rounding/8, along.Map(s.basis.lift))
	plant.Basis = s.basis.matrix()
	return plant
}

// replayCorners follows the full model from some corners, under the optimal control and its gains.
func (r *region) replayCorners(ctx context.Context, nominal *iterate) ([]*refine.Comparison, error) {
	corners := r.corners(0)
	comparisons := make([]*refine.Comparison, len(corners))
	err := r.sideBySide(len(corners), func(i int) error {
		replayed, err := r.plant(r.formulate, corners[i], nominal.trajectory).Replay(ctx, nominal.trajectory, true)
		if err == nil {
			comparisons[i] = &refine.Comparison{Replayed: replayed}
		}
		return ctx.Err()
	})
	if nominal.check != nil {
		comparisons = append(comparisons, nominal.check.comparison)
	}
	return comparisons, err
}

// compareProbes holds the corners' optima against the full model, and sets the reduction's error.
func (r *region) compareProbes(ctx context.Context) ([]*refine.Comparison, error) {
	probes := r.paths[min(1, len(r.paths)-1):]
	comparisons := make([]*refine.Comparison, len(probes))
	losses := slices.Repeat([]float64{1}, len(probes))
	err := r.sideBySide(len(probes), func(i int) error {
		p := probes[i]
		plant := r.plant(r.formulate, p.start, p.trajectory)
		c, err := p.surrogate.Compare(ctx, plant, p.trajectory, p.estimate, p.surrogate.Growth(p.trajectory) > unstable)
		if err == nil {
			comparisons[i] = c
			losses[i] = (c.Error + minEfficiency*c.Singular) / r.size(p)
		}
		return ctx.Err()
	})
	r.reduction = slices.Max(losses)
	return comparisons, err
}

// widen adds the spreads, and the states and costates of some comparisons, to the basis. It returns a trajectory on the new one.
func (r *region) widen(ctx context.Context, t *refine.Trajectory, comparisons []*refine.Comparison, tail float64, galerkin bool) (*refine.Trajectory, error) {
	const oldWeight, each = 0.5, 16
	old := r.basis
	var states []reduce.Sample
	var costates [][]float64
	for _, c := range slices.DeleteFunc(comparisons, func(c *refine.Comparison) bool { return c == nil }) {
		var own []reduce.Sample
		for _, step := range c.Replayed.Steps {
			own = append(own, reduce.Sample{X: step.From, Time: step.Begin})
		}
		last := c.Replayed.Steps[len(own)-1]
		own = append(own, reduce.Sample{X: last.To(), Time: last.End})
		states = append(states, scale.Thin(own, each)...)
		for k := 0; k < len(c.Costates); k += 1 + 2*len(c.Costates)/each {
			costates = append(costates, c.Costates[k])
		}
	}
	// Each spread counts alike, whatever its size. DEIM also learns from the states that a later disturbance leads to.
	var directions [][]float64
	for i, spread := range r.spreads {
		directions = append(directions, normalised(1, [][]float64{spread})...)
		for k, sign := range []float64{1, -1} {
			time := t.Horizon() * float64((i+k)%3) / 3
			x := floats.AddScaledTo(make([]float64, len(spread)), old.lift(t.StateAt(time)), sign, spread)
			states = append(states, reduce.Sample{X: x, Time: time})
		}
	}
	b := &basis{samples: slices.Concat(scale.Thin(old.samples, maxSnapshots/2), states), tail: tail, galerkin: galerkin || old.galerkin}
	columns := slices.Concat(
		normalised(1, r.blocks.split(directions)),
		normalised(1, r.blocks.split(vectors(states))),
		normalised(oldWeight, r.blocks.split(costates)),
		normalised(oldWeight, old.history),
	)
	if err := r.reduce(ctx, b, columns, maxRank); err != nil {
		return nil, err
	}
	r.basis = b
	r.problem = r.formulate(b.system)
	t = t.Map(func(z []float64) []float64 { return b.project(old.lift(z)) })
	r.findSteady(t)
	return t, nil
}

// maxMeshPasses bounds the times that the samples' intervals are divided.
const maxMeshPasses = 4

// probe makes the optima from the initial state and some corners the only paths, on intervals that are short enough for all.
func (r *region) probe(ctx context.Context, guess *refine.Trajectory, corners [][]float64) error {
	nominal, err := r.solveSample(ctx, r.scaled.Initial, guess, farSlack)
	if err != nil {
		return errors.Join(ctx.Err(), fmt.Errorf("the optimal path was lost on the region's intervals: %w", err))
	}
	r.paths = []*path{nominal}
	var draws []draw
	for _, corner := range corners {
		draws = append(draws, draw{start: corner})
	}
	found, err := r.solveAllBy(ctx, draws, !r.convex)
	if err != nil {
		return err
	}
	r.adopt(found)
	for _, p := range r.paths {
		r.least = max(r.least, leastShare*math.Abs(p.trajectory.Cost))
	}
	for pass := 0; pass < maxMeshPasses && !r.stops(); pass++ {
		doublings := r.coarseIntervals(r.paths)
		if slices.Max(doublings) == 0 {
			break
		}
		times := nominal.trajectory.Subdivide(doublings, nil).Schedule().Times
		err := r.sideBySide(len(r.paths), func(i int) error {
			p := r.paths[i]
			r.paths[i], _ = r.solve(ctx, p.start, r.lay(times, p.trajectory.Schedule(), p.trajectory.Ends(), p.trajectory.StateAt, p.trajectory.Cost), r.accuracy)
			return ctx.Err()
		})
		nominal = r.paths[0]
		if err != nil || nominal == nil {
			return errors.Join(err, errors.New("the optimal path was lost on the region's intervals"))
		}
		r.paths = slices.DeleteFunc(r.paths, func(p *path) bool { return p == nil })
	}
	return nil
}

// lay returns a trajectory on the given intervals that follows a schedule and a curve.
func (s *sampler) lay(times []float64, like refine.Schedule, cuts []float64, curve func(float64) []float64, cost float64) *refine.Trajectory {
	schedule := refine.Schedule{Times: times}
	for k, end := range times[1:] {
		schedule.Controls = append(schedule.Controls, like.At((times[k]+end)/2))
	}
	// A cut next to an interval's end would move it.
	cuts = slices.DeleteFunc(slices.Clone(cuts), func(cut float64) bool {
		k, _ := slices.BinarySearch(times[1:len(times)-1], cut)
		return min(cut-times[k], times[k+1]-cut) < (times[k+1]-times[k])/1000
	})
	t := s.problem.Lay(schedule, cuts, curve)
	t.Steps[0].From = curve(times[0])
	t.Cost = cost
	return t
}

// coarseIntervals returns how often to halve each interval, so that it serves all of some paths that share it.
func (r *region) coarseIntervals(paths []*path) []int {
	const maxIntervals, intervalFactor, share, singularShare = 200, 4, 0.7, 0.1
	doublings := make([]int, len(paths[0].anchors)-1)
	if r.SamplingTime > 0 {
		return doublings
	}
	allowed := r.accuracy
	if r.hull { // such a law holds its samples' controls, and so loses what their intervals do
		allowed /= 3
	}
	for _, p := range paths {
		losses := make([]float64, len(doublings))
		for k, gap := range p.estimate.Gaps {
			losses[k] = (gap.Regular + singularShare*gap.Singular) / r.size(p)
		}
		long := r.longIntervals(p, share)
		for k, d := range refine.Doublings(losses, allowed, intervalFactor) {
			doublings[k] = max(doublings[k], d, long[k])
		}
	}
	return limited(doublings, maxIntervals)
}
