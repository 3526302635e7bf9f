package optimum

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
)

// stops reports whether the final time is free. Each sample then ends at a time of its own, and has intervals of its
// own. The law finds its place among them by the state, and not by the time.
func (j *job) stops() bool { return j.model.MinHorizon > 0 }

// solveSample is solve. Under a free final time it starts on a coarse mesh, and refines that.
func (r *region) solveSample(ctx context.Context, start []float64, guess *refine.Trajectory, slack float64) (*path, error) {
	if !r.stops() {
		return r.solve(ctx, start, guess, slack)
	}
	if r.SamplingTime > 0 {
		return r.solve(ctx, start, r.withRightEnd(ctx, start, guess, slack), slack)
	}
	p, err := r.solve(ctx, start, r.firstMesh(guess), slack)
	if err != nil { // few intervals may not meet the constraints
		p, err = r.solve(ctx, start, guess, slack)
	}
	for pass := 0; err == nil && pass < maxMeshPasses; pass++ {
		doublings := r.coarseIntervals([]*path{p})
		for k, d := range smearedSwitches(p.trajectory.Schedule(), r.problem.Controls) {
			doublings[k] = max(doublings[k], d)
		}
		if slices.Max(doublings) == 0 {
			break
		}
		finer, failure := r.solve(ctx, start, p.trajectory.Subdivide(doublings, nil), r.accuracy)
		if failure != nil {
			break
		}
		p = finer
	}
	return p, err
}

// withRightEnd returns a guess that ends where the optimum without a sampling time does. With one, a solve moves the
// final time only from one sampling instant to the next.
func (s *sampler) withRightEnd(ctx context.Context, start []float64, guess *refine.Trajectory, slack float64) *refine.Trajectory {
	unsampled := *s
	unsampled.problem = new(*s.problem)
	unsampled.problem.SamplingTime = 0
	p, err := unsampled.solve(ctx, start, unsampled.firstMesh(guess), slack)
	if err != nil {
		return guess
	}
	laid := s.problem.From(p.anchors[0].Point).Lay(p.trajectory.Schedule(), nil, p.trajectory.StateAt)
	laid.Cost = p.trajectory.Cost
	return laid
}

// smearedSwitches returns how often to halve each interval in which a control is on its way to a bound or from one,
// so that it lasts about a tick. A law would slide along the corner that such an interval cuts.
func smearedSwitches(s refine.Schedule, controls []model.Control) []int {
	const mostDoublings, onBound = 3, 0.01
	doublings := make([]int, len(s.Controls))
	tick := s.Horizon() / ticksPerPath
	for k := range s.Controls {
		for j, c := range controls {
			isHeld := func(k int) bool { return min(s.Controls[k][j]-c.Low, c.High-s.Controls[k][j]) < onBound }
			leaps := func(other int) bool {
				return other >= 0 && other < len(s.Controls) && isHeld(other) && math.Abs(s.Controls[other][j]-s.Controls[k][j]) > sameControl
			}
			if !isHeld(k) && (leaps(k-1) || leaps(k+1)) {
				doublings[k] = min(max(int(math.Log2((s.Times[k+1]-s.Times[k])/tick)), 0), mostDoublings)
			}
		}
	}
	return doublings
}

// ticksPerPath is the number of calls that a law is meant for along a typical path.
const ticksPerPath = 512

// addCloud makes the one knot of a law that stops: anchors all along the paths, with the time that each has to go.
func (a *assembly) addCloud(paths []*path, basins []int32) {
	const anchorsPerPath, finishShare = 48, 1.0 / 16
	s := a.sampler
	var durations, times, remaining []float64
	for _, p := range paths {
		if p.begin() == 0 {
			durations = append(durations, p.trajectory.Horizon())
		}
	}
	typical := stat.Mean(durations, nil)
	if s.needsClock(paths) {
		a.Clock = 3 / typical // the times then vary about as the coordinates do
	}
	a.Finish = finishShare * typical
	if a.Tick == 0 {
		a.Tick = typical / ticksPerPath
	}
	var kept []*refine.Anchor
	seen := map[string]bool{}
	for i, p := range paths {
		if a.Clock == 0 && s.endsOnBound(p) {
			continue
		}
		along := a.anchorsAlong(p, min(typical, p.trajectory.Horizon())/anchorsPerPath)
		for k, anchor := range along {
			// Paths that have merged add nothing.
			cell := a.cell(anchor, k == len(along)-1)
			if seen[cell] && k > 0 {
				continue
			}
			seen[cell] = true
			kept = append(kept, anchor)
			times = append(times, anchor.Time)
			remaining = append(remaining, p.trajectory.Horizon()-anchor.Time)
			if basins != nil {
				a.Basins = append(a.Basins, basins[i])
			}
		}
	}
	a.addKnot(kept, false)
	knot := &a.Knots[0]
	knot.Time = 0
	knot.Remaining = remaining
	if a.Clock > 0 {
		knot.Times = times
	}
}

// needsClock reports whether the best control depends on the time: if the problem does, or a bound holds the final time
// of many paths. The few that start next to their target are not worth a coordinate.
func (s *sampler) needsClock(paths []*path) bool {
	const many = 5 // one in so many
	timed := false
	scale.Rewrite(s.problem.System, func(n *graph.Node) *graph.Node {
		timed = timed || n.Uses(graph.UsesTime)
		return n
	})
	held := 0
	for _, p := range paths {
		held += count(s.endsOnBound(p))
	}
	return timed || many*held >= len(paths)
}

func (s *sampler) endsOnBound(p *path) bool {
	const near = 1e-3
	end := p.trajectory.Horizon()
	return end < (1+near)*s.model.MinHorizon || end > (1-near)*s.model.Horizon
}

// sameControl is the difference of two scaled controls below which they count as alike.
const sameControl = 0.1

// anchorsAlong returns anchors at a path's ends, and between them at most so far apart in time. Each lies in the middle
// of the stretch that it stands for, so that their controls can be interpolated. A jump of the control has one anchor
// on it, and one a tick before.
func (a *assembly) anchorsAlong(p *path, spacing float64) (anchors []*refine.Anchor) {
	schedule := p.trajectory.Schedule()
	jumps := func(k int) bool {
		return k > 0 && k < len(schedule.Controls) && floats.Distance(schedule.Controls[k-1], schedule.Controls[k], math.Inf(1)) > sameControl
	}
	for k := range schedule.Controls {
		length := schedule.Times[k+1] - schedule.Times[k]
		var shares []float64
		if k == 0 || jumps(k) {
			shares = append(shares, 0)
		}
		parts := math.Ceil(length / spacing)
		for part := 0.5; part < parts; part++ {
			shares = append(shares, part/parts)
		}
		if jumps(k+1) && length > a.Tick {
			shares = append(shares, 1-a.Tick/length)
		}
		for _, share := range shares {
			anchor := p.within(k, share)
			if anchor.Time+0.999*a.Tick > schedule.Times[k+1] && k+1 < len(schedule.Controls) {
				anchor.Held.Control = meanControl(schedule, anchor.Time, min(anchor.Time+a.Tick, schedule.Horizon()))
			}
			anchors = append(anchors, &anchor)
		}
	}
	return append(anchors, &p.anchors[len(p.anchors)-1])
}

// meanControl returns the mean of a schedule between two times. Held for that long, it does what the schedule does.
func meanControl(s refine.Schedule, begin, end float64) []float64 {
	mean := make([]float64, len(s.Controls[0]))
	for k, control := range s.Controls {
		overlap := min(s.Times[k+1], end) - max(s.Times[k], begin)
		floats.AddScaled(mean, max(overlap, 0)/(end-begin), control)
	}
	return mean
}

// cell is the same for anchors whose coordinates and controls are nearly so, unless only one of them is a path's end.
func (a *assembly) cell(anchor *refine.Anchor, end bool) string {
	const width = 0.02
	key := []byte{byte(count(end))}
	add := func(v float64) { key = binary.AppendVarint(key, int64(math.Round(v))) }
	add(a.Clock * anchor.Time / width)
	for i, coordinate := range a.turn(anchor.Point)[:a.Compared] {
		add(a.Metric[i] * coordinate / width)
	}
	for j, c := range a.sampler.problem.Controls {
		add(min(max(anchor.Held.Control[j], c.Low), c.High) / sameControl)
	}
	return string(key)
}
