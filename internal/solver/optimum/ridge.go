package optimum

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// optima are the distinct local minima from one state, the best first. There are none if no control was found.
type optima []*path

// farSlack is how far, relative to the cost, a neighbour's control is taken to be from the optimum.
const farSlack = 1e-3

// solveAll solves from each draw, starting from the paths. It searches with a tree once there are several basins.
func (r *region) solveAll(ctx context.Context, draws []draw) ([]optima, error) {
	return r.solveAllBy(ctx, draws, r.several)
}

func (r *region) solveAllBy(ctx context.Context, draws []draw, tree bool) ([]optima, error) {
	found := make([]optima, len(draws))
	basins := r.basins()
	err := r.sideBySide(len(draws), func(i int) error {
		found[i] = r.solveDraw(ctx, draws[i], basins, tree)
		return ctx.Err()
	})
	for i, o := range found {
		// A local minimum that costs twice as much tells of no ridge nearby.
		r.several = r.several || len(o) > 1 && o[1].trajectory.Cost < o[0].trajectory.Cost+r.size(o[0])
		r.failed += count(len(o) == 0 && !draws[i].later)
	}
	return found, err
}

func (r *region) solveDraw(ctx context.Context, d draw, basins []int32, tree bool) (found optima) {
	try := func(guess *refine.Trajectory, slack float64) {
		p, err := r.solveSample(ctx, d.start, guess, slack)
		if err != nil {
			return
		}
		p.spent = d.spent
		if !d.later || !r.isExtreme(p) {
			found = append(found, p)
		}
	}
	z := r.basis.project(d.start)
	var neighbours []*refine.Trajectory
	switch {
	case r.stops() && d.known != nil:
		guide := r.problem.From(z).Lay(*d.known, nil, func(float64) []float64 { return z })
		guide.Cost = r.paths[0].trajectory.Cost
		neighbours = append(neighbours, guide)
	case r.stops() && d.later: // no other path has an interval that begins then
		neighbours = append(neighbours, d.disturbed.trajectory.Since(d.time))
	default:
		neighbours = r.neighbours(z, d.time, basins)
	}
	if d.known != nil {
		try(r.follow(ctx, z, *d.known, neighbours[0]), r.accuracy/10)
		if len(found) > 0 {
			return found
		}
	}
	for _, guess := range neighbours {
		try(guess, farSlack)
	}
	if d.time == 0 && (tree || len(found) == 0) {
		for _, guess := range r.routes(ctx, z) {
			try(guess, 10*farSlack)
		}
	}
	slices.SortStableFunc(found, func(a, b *path) int { return cmp.Compare(a.trajectory.Cost, b.trajectory.Cost) })
	var distinct optima
	for _, p := range found {
		if !slices.ContainsFunc(distinct, func(other *path) bool { return r.alike(p, other) }) {
			distinct = append(distinct, p)
		}
	}
	return distinct
}

// isExtreme reports whether a disturbance has left the constraints barely within reach, or beyond it. The gains of such
// a path would mislead its neighbours.
func (r *region) isExtreme(p *path) bool {
	if len(r.outputs.Constraints) == 0 {
		return false
	}
	dearest := slices.MaxFunc(r.starts(), func(a, b *refine.Anchor) int { return cmp.Compare(a.Value, b.Value) }).Value
	excess := 0.0
	for _, c := range r.problem.Path {
		excess = max(excess, floats.Max(graph.Eval(c.Excess, p.anchors[0].Point, p.begin(), p.trajectory.Steps[0].Control)))
	}
	return excess > r.feasibility() || p.spent+p.trajectory.Cost > dearest+math.Abs(dearest)/2
}

// neighbours returns, from a time on, the nearest path of each of the nearest few basins.
func (r *region) neighbours(z []float64, time float64, basins []int32) (guesses []*refine.Trajectory) {
	const maxBasins = 3
	distances := make([]float64, len(r.paths))
	for i, p := range r.paths {
		distances[i] = math.Inf(1)
		if p.begin() <= time {
			distances[i] = floats.Distance(p.trajectory.StateAt(time), z, 2)
		}
	}
	for len(guesses) < maxBasins && slices.Min(distances) < math.Inf(1) {
		nearest := floats.MinIdx(distances)
		guesses = append(guesses, r.paths[nearest].trajectory.Since(time))
		for i := range distances {
			if basins == nil || basins[i] == basins[nearest] {
				distances[i] = math.Inf(1)
			}
		}
	}
	return guesses
}

// follow returns the surrogate's trajectory from a state under a schedule, on the steps of a guide, or else the guide.
func (r *region) follow(ctx context.Context, z []float64, schedule refine.Schedule, guide *refine.Trajectory) *refine.Trajectory {
	plant := refine.NewSurrogate(r.problem.From(z), nil, r.rounding, guide).Plant()
	t, err := plant.Steer(ctx, guide, true, func(time float64, _ []float64) []float64 { return schedule.At(time) })
	if err != nil {
		return guide
	}
	return t
}

// routes returns the best paths of a tree from a state.
func (r *region) routes(ctx context.Context, z []float64) (guesses []*refine.Trajectory) {
	o := search.Options{Controls: r.controls, SamplingTime: r.SamplingTime, Routes: 1, Threads: 1, MaxMemory: r.MaxMemory}
	if r.basis.modes == nil && len(r.paths) == 1 && !r.endless {
		o.Routes = 3
	}
	system := *r.basis.system
	system.Initial = z
	_, routes, err := search.Grow(ctx, r.model, search.Space{Units: r.units, Outputs: r.outputs}, &system, o)
	if err != nil {
		return nil // the neighbours remain
	}
	nominal := r.paths[0].trajectory
	for _, route := range slices.DeleteFunc(routes, ranAway) {
		schedule := r.scaledSchedule(route.Schedule)
		if r.switched != nil {
			schedule = r.switched.relaxed(schedule)
		}
		times, cuts := nominal.Schedule().Times, nominal.Ends()
		if r.stops() {
			times = schedule.Times
			cuts = nil
		}
		guesses = append(guesses, r.lay(times, schedule, cuts, route.StateAt, nominal.Cost))
	}
	return guesses
}

// alike reports whether two optima from one state stay together.
func (r *region) alike(a, b *path) bool {
	const near = 0.1
	var distance, size float64
	for _, anchor := range a.anchors {
		distance += floats.Distance(anchor.Point, b.trajectory.StateAt(anchor.Time), 2)
		size += max(floats.Distance(anchor.Point, a.anchors[0].Point, 2), 0.1)
	}
	return r.convex || distance <= near*size
}

// adopt makes samples of the best optima, and of those that come close: a ridge is found from the values on both its sides.
func (r *region) adopt(list []optima) {
	const closeCall = 0.1
	for _, found := range list {
		for _, p := range found {
			if p.trajectory.Cost <= found[0].trajectory.Cost+closeCall*r.size(found[0]) {
				r.paths = append(r.paths, p)
			}
		}
	}
}

// basins labels the paths so that no two neighbours with a ridge between them are alike. It returns nil if there is no ridge.
// Neighbours join one basin, the nearest first, unless that would join a ridge's two sides.
func (r *region) basins() []int32 {
	const maxNeighbours = 10
	if r.convex {
		return nil
	}
	type pair struct {
		i, k int
		// theirs is the anchor of path k that compares with the start of path i.
		theirs   *refine.Anchor
		distance float64
	}
	var joins, ridges []pair
	for i, p := range r.paths {
		var pairs []pair
		for k, other := range r.paths {
			theirs := r.counterpart(p, other)
			if k != i && theirs != nil {
				pairs = append(pairs, pair{i, k, theirs, floats.Distance(p.anchors[0].Point, theirs.Point, 2)})
			}
		}
		slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(a.distance, b.distance) })
		for _, near := range pairs[:min(len(pairs), maxNeighbours)] {
			if partedByRidge(p, r.paths[near.k], near.theirs) {
				ridges = append(ridges, near)
			} else {
				joins = append(joins, near)
			}
		}
	}
	if len(ridges) == 0 {
		return nil
	}
	labels := make([]int32, len(r.paths))
	for i := range labels {
		labels[i] = int32(i)
	}
	slices.SortStableFunc(joins, func(a, b pair) int { return cmp.Compare(a.distance, b.distance) })
	for _, join := range joins {
		a, b := labels[join.i], labels[join.k]
		parted := func(ridge pair) bool {
			return labels[ridge.i] == a && labels[ridge.k] == b || labels[ridge.i] == b && labels[ridge.k] == a
		}
		if a == b || slices.ContainsFunc(ridges, parted) {
			continue
		}
		for i := range labels {
			if labels[i] == b {
				labels[i] = a
			}
		}
	}
	return labels
}

// counterpart returns the anchor of another path at the time that a path starts, or nil if it has not started by then.
// Under a free final time, the nearest anchor serves.
func (r *region) counterpart(p, other *path) (theirs *refine.Anchor) {
	if !r.stops() && len(other.anchors) < len(p.anchors) {
		return nil
	}
	if !r.stops() {
		return &other.anchors[len(other.anchors)-len(p.anchors)]
	}
	least := math.Inf(1)
	for k := range other.anchors {
		distance := floats.Distance(p.anchors[0].Point, other.anchors[k].Point, 2)
		if distance < least {
			theirs = &other.anchors[k]
			least = distance
		}
	}
	return theirs
}

// partedByRidge reports whether the value has a concave kink between the start of a path and an anchor b of another.
// The two then move apart, and their curvatures don't explain the difference of their slopes.
func partedByRidge(p, other *path, b *refine.Anchor) bool {
	a := &p.anchors[0]
	offset := floats.SubTo(make([]float64, len(a.Point)), b.Point, a.Point)
	farthest := 0.0
	for _, anchor := range p.anchors {
		farthest = max(farthest, floats.Distance(anchor.Point, other.trajectory.StateAt(b.Time+anchor.Time-a.Time), 2))
	}
	if farthest <= 1.2*floats.Norm(offset, 2) || a.Curvature.Rows == 0 || b.Curvature.Rows == 0 {
		return false
	}
	unexplained := floats.SubTo(make([]float64, len(offset)), b.Slope, a.Slope)
	allowed := 0.0
	for _, anchor := range []*refine.Anchor{a, b} {
		change := make([]float64, len(offset))
		dense.MulVecAdd(change, 1, anchor.Curvature, offset)
		floats.AddScaled(unexplained, -0.5, change)
		allowed += 0.5*floats.Norm(change, 2) + 0.1*floats.Norm(anchor.Slope, 2)
	}
	return floats.Norm(unexplained, 2) > allowed && floats.Dot(unexplained, offset) <= 0
}
