package optimum

import (
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// assembly is a law that is being built from paths.
type assembly struct {
	*law.Law
	sampler *sampler
	// axes has the law's coordinates, in those of the basis, as its orthonormal rows. It is empty if they are the same.
	axes    dense.Matrix
	relaxed bool
	curved  bool
	// limits is nil unless the law has Limits.
	limits *refine.Limits
}

// newAssembly returns a law on the basis that has no anchors yet.
func (s *sampler) newAssembly() *assembly {
	a := &assembly{sampler: s, Law: &law.Law{Observer: s.observer(s.basis), Tick: s.SamplingTime}}
	a.Compared = a.Rank
	for _, c := range s.model.Controls {
		a.Controls = append(a.Controls, law.Control{Low: c.Low, High: c.High, Values: c.Values})
	}
	return a
}

// assemble returns the law of some paths that end on the same intervals, without its region. basins may be nil.
func (s *sampler) assemble(paths []*path, basins []int32) *assembly {
	const maxCurvatures = 1 << 21
	a := s.newAssembly()
	a.Held = !s.instantaneous(paths)
	a.relaxed = s.switched != nil && s.problem.Controls[s.switched.listed()[0]].Values == nil
	a.Inertia = s.inertia(false)
	a.Hull = s.hull
	a.chooseAxes(paths)
	if !hasListed(s.model) {
		a.limits = s.problem.NewLimits()
	}
	if a.limits != nil {
		a.Limits = a.limits.Rows
	}
	if a.Hull {
		a.chooseMetric(paths)
	}
	a.curved = len(paths)*len(paths[0].anchors)*a.Compared*a.Compared <= maxCurvatures
	if s.endless {
		a.addStationary(paths, basins)
		return a
	}
	if s.stationary() {
		a.Held = true
		a.addCloud(paths, basins)
		return a
	}
	if a.calledWithin() {
		paths = withInnerAnchors(paths)
	}
	order := make([]int, len(paths))
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(i, k int) int { return len(paths[k].anchors) - len(paths[i].anchors) })
	for _, i := range order {
		if basins != nil {
			a.Basins = append(a.Basins, basins[i])
		}
	}
	for left := len(paths[order[0]].anchors); left > 0; left-- {
		var anchors []*refine.Anchor
		for _, i := range order {
			if own := paths[i].anchors; len(own) >= left {
				anchors = append(anchors, &own[len(own)-left])
			}
		}
		if !a.Held && anchors[0].Before != anchors[0].Instant {
			a.addKnot(anchors, true)
		}
		a.addKnot(anchors, false)
	}
	return a
}

// addKnot appends the knot of some anchors, or that of their limits from earlier times.
func (a *assembly) addKnot(anchors []*refine.Anchor, before bool) {
	knot := law.Knot{Time: anchors[0].Time}
	curved := a.curved && !slices.ContainsFunc(anchors, func(anchor *refine.Anchor) bool { return anchor.Curvature.Rows == 0 })
	for _, anchor := range anchors {
		feedback := a.feedbackOf(anchor)
		if before {
			feedback = anchor.Before
		}
		controls, gains := a.sampler.unscaledFeedback(feedback, a.relaxed)
		knot.Controls = append(knot.Controls, controls...)
		for row := range slices.Chunk(gains, a.Rank) {
			knot.Gains = append(knot.Gains, a.turn(row)...)
		}
		knot.Points = append(knot.Points, a.turn(anchor.Point)...)
		knot.Values = append(knot.Values, anchor.Value)
		knot.Slopes = append(knot.Slopes, a.turn(anchor.Slope)...)
		if a.limits != nil {
			knot.Limits = append(knot.Limits, a.limitsOf(anchor, feedback, before)...)
		}
		if curved {
			knot.Curvatures = append(knot.Curvatures, a.turnCurvature(anchor.Curvature)...)
		}
	}
	a.Knots = append(a.Knots, knot)
}

func (a *assembly) feedbackOf(anchor *refine.Anchor) *refine.Feedback {
	if a.Held {
		return &anchor.Held
	}
	return anchor.Instant
}

// turn returns a vector of the basis's coordinates in those of the law.
func (a *assembly) turn(z []float64) []float64 {
	if a.axes.Rows == 0 {
		return z
	}
	turned := make([]float64, len(z))
	dense.MulVecAdd(turned, 1, a.axes, z)
	return turned
}

func (a *assembly) turnCurvature(curvature dense.Matrix) []float64 {
	if a.axes.Rows == 0 {
		return curvature.Data
	}
	leading := a.axes.Slice(0, a.Compared, 0, a.Rank)
	half := dense.New(a.Compared, a.Rank)
	dense.MulAdd(half, 1, leading, curvature)
	turned := dense.New(a.Compared, a.Compared)
	for i := range a.Compared {
		dense.MulVecAdd(turned.Row(i), 1, leading, half.Row(i))
	}
	return turned.Data
}

// chooseAxes turns the coordinates to the principal axes of the paths' differences, so that a few tell the nearest anchors.
func (a *assembly) chooseAxes(paths []*path) {
	const fewCoordinates, missedVariance = 4, 3e-3
	if len(paths) == 1 || a.Rank <= fewCoordinates {
		return
	}
	covariance := mat.NewSymDense(a.Rank, nil)
	a.sampler.eachDeviation(paths, func(deviation []float64, weight float64) {
		covariance.SymRankOne(covariance, weight, mat.NewVecDense(a.Rank, deviation))
	})
	var eigen mat.EigenSym
	if !eigen.Factorize(covariance, true) {
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	variances := eigen.Values(nil)
	a.axes = dense.New(a.Rank, a.Rank)
	for i := range a.Rank {
		mat.Col(a.axes.Row(i), a.Rank-1-i, &vectors)
	}
	least := max(fewCoordinates, len(a.sampler.Region.Spreads))
	for a.Compared > least && floats.Sum(variances[:a.Rank-a.Compared+1]) < missedVariance*floats.Sum(variances) {
		a.Compared--
	}
	if a.Modes == nil {
		a.Modes = a.axes.Data
		return
	}
	modes := dense.New(a.Rank, len(a.Inputs))
	dense.MulAdd(modes, 1, a.axes, dense.Wrap(a.Rank, len(a.Inputs), a.Modes))
	a.Modes = modes.Data
}

// eachDeviation shows visit how each anchor differs from its like on the optimal path, or from that path's end if the
// law is stationary. A path's start weighs as much as all the rest, since the paths draw together.
func (s *sampler) eachDeviation(paths []*path, visit func(deviation []float64, weight float64)) {
	nominal := paths[0].anchors
	deviation := make([]float64, len(nominal[0].Point))
	for _, p := range paths[min(1, len(paths)-1):] {
		for k, anchor := range p.anchors {
			like := len(nominal) - 1
			if !s.stationary() {
				like = len(nominal) - len(p.anchors) + k
			}
			floats.SubTo(deviation, anchor.Point, nominal[like].Point)
			visit(deviation, float64(1+count(k == 0)*len(p.anchors)))
		}
	}
}

// stationary reports whether the law has one knot for all times.
func (s *sampler) stationary() bool { return s.endless || s.hull && s.stops() }
