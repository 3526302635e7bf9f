package optimum

import (
	"context"
	"math"
	"slices"
	"sort"
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// Earlier is what a solve of the same dynamics, horizon and ranges has left. Its cost and constraints may have been others.
type Earlier struct {
	// Space has the units and the first basis, with its operators.
	Space search.Space
	// Law is that of its optimal path alone, on a basis that sufficed for about the same accuracy, and Control is
	// the path's. Law is nil if there is no such answer.
	Law     *law.Law
	Control refine.Schedule
}

// firstBasis returns the earlier solve's, which was made from these scaled snapshots.
func (e *Earlier) firstBasis(j *job, snapshots []reduce.Sample) (b *basis, err error) {
	b = &basis{
		modes: e.Space.Modes, operators: e.Space.Operators, history: j.firstColumns(snapshots), samples: snapshots,
		tail: firstTail, galerkin: e.Space.Operators.Nonlinear == "pod",
	}
	b.system, _, err = reduce.Assemble(j.scaled, b.modes, b.operators)
	return b, err
}

// hasPath reports whether there is a law with a single anchor at each of several times. e may be nil.
func (e *Earlier) hasPath() bool {
	if e == nil || e.Law == nil || e.Law.Plans != nil || e.Law.Stationary() {
		return false
	}
	return !slices.ContainsFunc(e.Law.Knots, func(k law.Knot) bool { return len(k.Points) != e.Law.Rank })
}

// startEarlier refines and verifies the earlier answer beside the search. The function that it returns waits for
// that refinement, which is nil if it gave up.
func (j *job) startEarlier(ctx context.Context) func() *refinement {
	own := *j // the search changes the cost's scale
	own.Progress = nil
	own.Checkpoint = nil // the control may lie in a basin that loses
	wait := sync.OnceValue(func() *refinement { return own.refineEarlier(ctx) })
	if j.Threads != 1 {
		go wait()
	}
	return wait
}

func (j *job) refineEarlier(ctx context.Context) *refinement {
	b, err := j.sufficientBasis(ctx)
	if err != nil {
		return nil
	}
	f := j.formulation(nil)
	p := f(b.system)
	if p.HasKinks() { // they are sharpened on the first basis, which is cheaper
		return nil
	}
	// The earlier mesh is of no use: it is fine in the wrong places, and makes each step of Newton's method dear.
	coarse := refine.Schedule{Times: floats.Span(make([]float64, fewIntervals+1), 0, p.Horizon)}
	for k := range fewIntervals {
		coarse.Controls = append(coarse.Controls, j.Earlier.Control.At((coarse.Times[k]+coarse.Times[k+1])/2))
	}
	r := j.newRefinement(f, b, p, p.Lay(j.scaledSchedule(coarse), nil, pathOf(j.Earlier.Law)))
	r.modelError = 0
	err = r.converge(ctx, j.Accuracy, true)
	outOfTime := ctx.Err() != nil && r.last != nil
	if err != nil && !outOfTime || r.shortfall != "" {
		return nil
	}
	return r
}

// sufficientBasis returns the basis that the earlier answer was found on.
func (j *job) sufficientBasis(ctx context.Context) (*basis, error) {
	l := j.Earlier.Law
	if l.Modes == nil {
		return &basis{system: j.scaled.System()}, nil
	}
	modes := mat.DenseCopyOf(mat.NewDense(l.Rank, len(l.Inputs), l.Modes).T())
	if mat.Equal(modes, j.basis.modes) {
		return j.basis, nil
	}
	b := &basis{modes: modes, history: j.basis.history, tail: j.enrichedTail(j.Accuracy), galerkin: j.basis.galerkin}
	var path []reduce.Sample
	for _, knot := range l.Knots {
		path = append(path, reduce.Sample{X: knot.Points, Time: knot.Time})
	}
	path = scale.Thin(path, maxSnapshots)
	for i := range path {
		path[i].X = b.lift(path[i].X)
	}
	b.samples = slices.Concat(j.basis.samples, path)
	return b, j.assembleBasis(ctx, b)
}

// pathOf returns the path of a law with one anchor, as straight lines between its knots.
func pathOf(l *law.Law) func(time float64) []float64 {
	return func(time float64) []float64 {
		k := sort.Search(len(l.Knots)-2, func(k int) bool { return l.Knots[k+1].Time >= time })
		before, after := &l.Knots[k], &l.Knots[k+1]
		share := (time - before.Time) / (after.Time - before.Time)
		z := scaledBy(1-share, before.Points)
		floats.AddScaled(z, share, after.Points)
		return z
	}
}

// withEarlier returns the screened basins with the earlier answer's refinement, which may be nil, in the place of its own.
func (j *job) withEarlier(basins []*refinement, r *refinement) []*refinement {
	if r == nil || r.last.size > max(math.Abs(r.last.trajectory.Cost), j.floor()) { // its errors are relative to too much
		return basins
	}
	r.job = j
	basins = slices.DeleteFunc(basins, func(other *refinement) bool { return j.convex || r.sameBasin(other) })
	return distinctBasins(append(basins, r))
}
