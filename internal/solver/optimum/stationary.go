package optimum

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// serves reports whether anchor k of a path belongs in a stationary law. Late ones feel the end of the horizon, or are
// discounted below the optimiser's tolerance. Near the steady state, its own regulator is better.
func (s *sampler) serves(p *path, k int) bool {
	const mostDiscounted, near = 4, 0.03
	anchor := &p.anchors[k]
	if k == 0 {
		return true
	}
	if k == len(p.anchors)-1 || s.model.Discount*anchor.Time > mostDiscounted {
		return false
	}
	if s.tail == nil || anchor.Instant == nil {
		return anchor.Time < 0.7*p.trajectory.Horizon()
	}
	steady := s.steadyPoint()
	return floats.Distance(anchor.Point, steady, 2) > near*floats.Distance(p.anchors[0].Point, steady, 2)
}

func (s *sampler) steadyPoint() []float64 {
	if s.steady == nil {
		return s.basis.project(s.units.Scaled(s.model, s.tail.state))
	}
	return s.steady.Point
}

// findSteady sets the anchor of the tail's steady state on the basis, if there is one. Its state and control are the
// full model's, so that the closed loop comes to rest exactly there.
func (s *sampler) findSteady(along *refine.Trajectory) {
	s.steady = nil
	if s.tail == nil {
		return
	}
	point := s.steadyPoint()
	control := s.controls.Scaled(s.tail.control)
	steady := refine.NewSurrogate(s.problem, nil, s.rounding, along).SteadyState(point, control)
	if steady == nil {
		return
	}
	steady.Point = point
	for j, c := range s.problem.Controls {
		if control[j] > c.Low && control[j] < c.High {
			steady.Instant.Control[j] = control[j]
		}
	}
	s.steady = &steady.Anchor
}

// addStationary makes the law's one knot: the steady state, and each anchor that the nearest before it does not predict.
func (a *assembly) addStationary(paths []*path, basins []int32) {
	s := a.sampler
	var kept []*refine.Anchor
	if s.steady != nil && !a.Held {
		kept = append(kept, s.steady)
	}
	labels := make([]int32, len(kept))
	extent := 0.0
	for _, p := range paths {
		extent = max(extent, floats.Distance(p.anchors[0].Point, p.anchors[len(p.anchors)-1].Point, 2))
	}
	shortest := math.Inf(1)
	for i, p := range paths {
		for k := range p.anchors {
			if !s.serves(p, k) {
				continue
			}
			anchor := &p.anchors[k]
			shortest = min(shortest, p.anchors[k+1].Time-anchor.Time)
			if len(kept) > 0 && a.predicts(nearestAnchor(kept, anchor.Point), anchor, extent) {
				continue
			}
			kept = append(kept, anchor)
			if basins != nil {
				labels = append(labels, basins[i])
			}
		}
	}
	if basins != nil {
		a.Basins = labels
	}
	a.addKnot(kept, false)
	a.Knots[0].Time = 0
	if a.Tick > 0 {
		return
	}
	const share, mostTicks, fewestTicks = 0.25, 2000, 100
	if !a.Held {
		shortest = share / slices.MaxFunc(kept, func(a, b *refine.Anchor) int { return cmp.Compare(a.Rate, b.Rate) }).Rate
	}
	a.Tick = min(max(shortest, s.model.Horizon/mostTicks), s.model.Horizon/fewestTicks)
}

func nearestAnchor(anchors []*refine.Anchor, z []float64) (nearest *refine.Anchor) {
	least := math.Inf(1)
	for _, anchor := range anchors {
		distance := floats.Distance(anchor.Point, z, 2)
		if distance < least {
			nearest = anchor
			least = distance
		}
	}
	return nearest
}

// predicts reports whether one anchor makes another needless: it is near, and tells its control and value well.
func (a *assembly) predicts(known, other *refine.Anchor, extent float64) bool {
	s := a.sampler
	offset := floats.SubTo(make([]float64, a.Rank), other.Point, known.Point)
	if floats.Norm(offset, 2) > nearShare*extent {
		return false
	}
	tolerance := 0.3 * math.Sqrt(s.accuracy)
	feedback := a.feedbackOf(known)
	for j, c := range s.problem.Controls {
		predicted := min(max(feedback.Control[j]+dense.Dot(feedback.Gain.Row(j), offset), c.Low), c.High)
		actual := min(max(a.feedbackOf(other).Control[j], c.Low), c.High)
		size := min(floats.Norm(feedback.Gain.Row(j), 2)*extent, 1)
		if math.Abs(predicted-actual) > tolerance*size {
			return false
		}
	}
	return math.Abs(known.ValueAt(other.Point)-other.Value) <= 3*s.accuracy*max(math.Abs(other.Value), s.least)
}
