package stochastic

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/solver/law"
)

// maxCurvatures bounds the second derivatives that a knot holds.
const maxCurvatures = 1 << 12

// Law samples the solution's feedback at so many anchors in each epoch, and at every so many steps, which must
// divide those of an epoch. The law's Observer is left to the caller.
func (s *Solution) Law(ctx context.Context, anchors, stride int) (*law.Law, error) {
	const lloydSteps = 6
	p := s.problem
	if s.Quadratic && !p.hasListed() {
		anchors = 1
	}
	l := &law.Law{Compared: s.rank()}
	for _, c := range s.controls {
		l.Controls = append(l.Controls, law.Control{Low: c.Low, High: c.High, Values: c.Values})
	}
	backups := newWorkers(p.Threads, func() *backup { return newBackup(p, s.controls) })
	spreads := p.Cloud.spreads()
	n := 0
	for epoch, points := range s.points {
		first := n
		for n < s.mesh.Steps() && s.mesh.epoch(n) == epoch {
			n += stride
		}
		centres := representatives(points, min(anchors, len(points)/2), lloydSteps)
		knots := make([]law.Knot, (n-first)/stride+1)
		reach := 2 * reachOf(centres, points)
		for k := range knots {
			knots[k] = s.newKnot(first+k*stride, centres, reach)
		}
		err := each(ctx, backups, len(centres), func(b *backup, anchor int) error {
			u := p.plainControl()
			for k := range slices.Backward(knots) {
				s.setAnchor(b, &knots[k], first+k*stride, anchor, u, spreads)
			}
			return nil
		})
		if err != nil {
			return nil, err
		}
		l.Knots = append(l.Knots, knots...)
	}
	return l, nil
}

// Observer returns that of so many unknowns, whose coordinates are on the given rows. If that matrix is empty, they are the unknowns.
func Observer(unknowns int, modes dense.Matrix) law.Observer {
	return law.Observer{
		Size: unknowns, Rank: cmp.Or(modes.Rows, unknowns), Inputs: sparse.Range(unknowns),
		Origin: make([]float64, unknowns), Scale: slices.Repeat([]float64{1}, unknowns), Modes: modes.Data,
	}
}

// Following returns the maker of a trial's policies for a law that observes the plant's unknowns.
func Following(l *law.Law) func() Policy {
	return func() Policy {
		e := law.NewEvaluator(l)
		return func(p *Point) { e.Control(p.Time, p.State, p.Control) }
	}
}

// reachOf returns the largest distance of a point from the nearest centre.
func reachOf(centres, points [][]float64) float64 {
	farthest := 0.0
	for _, z := range points {
		farthest = max(farthest, squaredDistance(z, centres[nearest(centres, z)]))
	}
	return math.Sqrt(farthest)
}

func (s *Solution) newKnot(n int, centres [][]float64, reach float64) law.Knot {
	r := s.rank()
	count := len(centres)
	m := len(s.problem.Controls)
	k := law.Knot{
		Time: s.mesh[n], Points: slices.Concat(centres...), Reach: reach,
		Controls: make([]float64, count*m), Gains: make([]float64, count*m*r),
		Values: make([]float64, count), Slopes: make([]float64, count*r),
	}
	if count*r*r <= maxCurvatures {
		k.Curvatures = make([]float64, count*r*r)
	}
	return k
}

// setAnchor fills in one anchor of the knot at time n. It starts from the control u, and leaves the anchor's there.
// The gains are differences over a small share of the spreads. A control that rests at a kink of the cost has none.
func (s *Solution) setAnchor(b *backup, k *law.Knot, n, anchor int, u, spreads []float64) {
	const share = 0.01
	r := s.rank()
	m := len(u)
	z := slices.Clone(k.Points[anchor*r:][:r])
	k.Values[anchor] = b.evaluator.value(s.values[n], z, k.Slopes[anchor*r:][:r])
	if k.Curvatures != nil {
		b.evaluator.hessian(s.values[n], dense.Wrap(r, r, k.Curvatures[anchor*r*r:]))
	}
	b.stage = s.stages[min(n, len(s.stages)-1)]
	var choices [][]float64
	if b.hasListed() || s.mesh.endsEpoch(n) {
		choices = b.Choices
	}
	b.minimise(z, u, choices)
	change := make([]float64, m)
	b.wish(change, z, u)
	atKink := make([]bool, m)
	for j := range u {
		atKink[j] = !b.pinned(j, u) && math.Abs(change[j]) > share*b.Amplitudes[j]
		k.Controls[anchor*m+j] = u[j]
		if b.pinned(j, u) {
			k.Controls[anchor*m+j] += change[j]
		}
	}
	moved := make([]float64, m)
	for i, spread := range spreads {
		z[i] += share * spread
		b.wish(moved, z, u)
		z[i] = k.Points[anchor*r+i]
		for j := range u {
			if !atKink[j] {
				k.Gains[(anchor*m+j)*r+i] = (moved[j] - change[j]) / (share * spread)
			}
		}
	}
}
