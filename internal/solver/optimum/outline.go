package optimum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// frame returns, in the basis's coordinates, the rows that give a state's coefficients, and how far each goes in the
// region. That is 1 unless the spreads depend on each other; the coefficients are then the least ones.
func (r *region) frame() (rows [][]float64, reach []float64) {
	spreads := mat.NewDense(len(r.problem.Initial), len(r.spreads), nil)
	for i, spread := range r.projected {
		spreads.SetCol(i, spread)
	}
	var svd mat.SVD
	if !svd.Factorize(spreads, mat.SVDThin) || svd.Rank(1e-6) == 0 {
		return nil, nil
	}
	var inverse, coefficients mat.Dense
	identity := mat.NewDiagDense(len(r.problem.Initial), slices.Repeat([]float64{1}, len(r.problem.Initial)))
	svd.SolveTo(&inverse, identity, svd.Rank(1e-6))
	coefficients.Mul(&inverse, spreads)
	for i := range r.spreads {
		rows = append(rows, mat.Row(nil, i, &inverse))
		reach = append(reach, floats.Norm(coefficients.RawRowView(i), 1))
	}
	return rows, reach
}

// outline gives a law its region. At time 0 that is the one that was asked for. Later it is the box around the
// samples and the checked optima, and no farther from an anchor than those were, both with a margin.
func (r *region) outline(a *assembly, checked []optima) {
	const boxMargin, reachMargin, leastReach, rounding = 0.25, 1.5, 0.3, 1e-3
	rows, reach := r.frame()
	radius := 0.0
	for i, row := range rows {
		a.Frame = append(a.Frame, a.turn(row)...)
		radius = math.Hypot(radius, floats.Norm(r.spreads[i], 2))
	}
	paths := slices.Clone(r.paths)
	for _, found := range checked {
		paths = append(paths, found[:min(len(found), 1)]...)
	}
	e := law.NewEvaluator(a.Law)
	for k := range a.Knots {
		knot := &a.Knots[k]
		knot.Low = slices.Repeat([]float64{math.Inf(1)}, len(rows))
		knot.High = slices.Repeat([]float64{math.Inf(-1)}, len(rows))
		knot.Reach = leastReach * radius
		for _, anchor := range r.anchorsAt(paths, knot.Time) {
			z := anchor.Point
			e.Place(a.turn(z))
			knot.Reach = max(knot.Reach, reachMargin*e.DistanceAt(anchor.Time))
			for side, row := range rows {
				knot.Low[side] = min(knot.Low[side], floats.Dot(row, z))
				knot.High[side] = max(knot.High[side], floats.Dot(row, z))
			}
		}
		for side := range rows {
			margin := boxMargin * max((knot.High[side]-knot.Low[side])/2, reach[side])
			knot.Low[side] -= margin
			knot.High[side] += margin
			if k == 0 && !r.stationary() {
				knot.Low[side] = -reach[side] * (1 + rounding)
				knot.High[side] = reach[side] * (1 + rounding)
			}
		}
	}
}

// anchorsAt returns the paths' states at a time or, for a stationary law, at all times. At time 0 the region's corners join them.
func (r *region) anchorsAt(paths []*path, time float64) (anchors []refine.Anchor) {
	for _, p := range paths {
		if !r.stationary() && p.begin() <= time+law.TimeSlack*r.model.Horizon {
			anchors = append(anchors, refine.Anchor{Time: time, Point: p.trajectory.StateAt(time)})
		}
		for _, anchor := range p.anchors {
			if r.stationary() && (r.stops() || anchor.Time < 0.7*r.model.Horizon) {
				anchors = append(anchors, anchor)
			}
		}
	}
	for bits := 0; time == 0 && bits < 1<<len(r.spreads); bits++ {
		anchors = append(anchors, refine.Anchor{Point: combination(r.projected, r.corner(bits))})
	}
	return anchors
}
