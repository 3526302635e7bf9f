package optimum

import (
	"context"
	"encoding/binary"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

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
	p, err := r.solve(ctx, start, r.firstMesh(guess), slack)
	if err != nil { // few intervals may not meet the constraints
		p, err = r.solve(ctx, start, guess, slack)
	}
	for pass := 0; err == nil && pass < maxMeshPasses; pass++ {
		doublings := r.coarseIntervals([]*path{p})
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

// addCloud makes the one knot of a law that stops: anchors all along the paths, with the time that each has to go.
func (a *assembly) addCloud(paths []*path, basins []int32) {
	const anchorsPerPath, ticksPerPath, finishShare = 48, 512, 1.0 / 16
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
		along := p.anchorsAlong(min(typical, p.trajectory.Horizon()) / anchorsPerPath)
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

// needsClock reports whether the best control depends on the time: if the problem does, or a bound holds a final time.
func (s *sampler) needsClock(paths []*path) bool {
	const near = 1e-3
	timed := false
	scale.Rewrite(s.problem.System, func(n *graph.Node) *graph.Node {
		timed = timed || n.Uses(graph.UsesTime)
		return n
	})
	return timed || slices.ContainsFunc(paths, func(p *path) bool {
		end := p.trajectory.Horizon()
		return end < (1+near)*s.model.MinHorizon || end > (1-near)*s.model.Horizon
	})
}

// anchorsAlong returns anchors at a path's ends, and between them at most so far apart in time. Each lies in the middle
// of the stretch that it stands for, so that their controls can be interpolated.
func (p *path) anchorsAlong(spacing float64) []*refine.Anchor {
	anchors := []*refine.Anchor{&p.anchors[0]}
	for k := range p.anchors[1:] {
		parts := math.Ceil((p.anchors[k+1].Time - p.anchors[k].Time) / spacing)
		for part := 0.5; part < parts; part++ {
			anchors = append(anchors, new(p.within(k, part/parts)))
		}
	}
	return append(anchors, &p.anchors[len(p.anchors)-1])
}

// cell is the same for anchors whose coordinates and controls are nearly so, unless only one of them is a path's end.
func (a *assembly) cell(anchor *refine.Anchor, end bool) string {
	const width, controlWidth = 0.02, 0.1
	key := []byte{byte(count(end))}
	add := func(v float64) { key = binary.AppendVarint(key, int64(math.Round(v))) }
	add(a.Clock * anchor.Time / width)
	for i, coordinate := range a.turn(anchor.Point)[:a.Compared] {
		add(a.Metric[i] * coordinate / width)
	}
	for j, c := range a.sampler.problem.Controls {
		add(min(max(anchor.Held.Control[j], c.Low), c.High) / controlWidth)
	}
	return string(key)
}
