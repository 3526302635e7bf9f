package stochastic

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

const (
	// maxCurved bounds the principal coordinates that the bumps depend on.
	maxCurved = 8
	// A bump falls to 1/e at bumpWidth times the distance to the centres next to it.
	bumpWidth = 1.8
	// ridge, for each point, keeps the bumps from cancelling each other with large heights. It draws them to
	// persistence times the heights of the step after, not to 0, so that it doesn't smooth the value more with every step.
	ridge, persistence = 1e-5, 0.98
)

// basis holds what the values of one epoch share.
type basis struct {
	mean []float64
	// axes has a row for each curved coordinate, and centres a column for each bump.
	axes, centres dense.Matrix
	sharpness     []float64
}

// regression fits values at the points of an epoch by least squares. Its features are 1, the whitened principal
// coordinates w, their products w[i] w[j] for j <= i, and the bumps.
type regression struct {
	*basis
	points [][]float64
	// whitening takes an offset from the mean to w.
	whitening dense.Matrix
	// features has a row for each point, and factor is the Cholesky factor of their Gram matrix.
	features, factor dense.Matrix
}

func featureCount(rank, bumps int) int { return (rank+1)*(rank+2)/2 + bumps }

func newRegression(points [][]float64, bumps int) (*regression, error) {
	r := &regression{basis: &basis{mean: Mean(points)}, points: points}
	if err := r.findAxes(); err != nil {
		return nil, err
	}
	r.placeBumps(bumps)
	points = r.points
	count := featureCount(len(r.mean), bumps)
	r.features = dense.New(len(points), count)
	e := newEvaluator(len(r.mean))
	w := make([]float64, len(r.mean))
	for p, z := range points {
		e.locate(r.basis, z)
		clear(w)
		dense.MulVecAdd(w, 1, r.whitening, e.offset)
		row := append(append(r.features.Row(p)[:0], 1), w...)
		for i := range w {
			for j := range i + 1 {
				row = append(row, w[i]*w[j])
			}
		}
		copy(r.features.Row(p)[len(row):], e.bumps)
	}
	r.factor = dense.New(count, count)
	dense.TransMulAdd(r.factor, 1, r.features, r.features)
	for i := count - bumps; i < count; i++ {
		r.factor.Add(i, i, ridge*float64(len(points)))
	}
	if !dense.Cholesky(r.factor) {
		return nil, fmt.Errorf("%w: the states are too far apart for a regression", ErrBreakdown)
	}
	return r, nil
}

// findAxes sets the whitening and the axes. The latter whiten by half, so that the bumps resolve a direction the less,
// the less the points spread along it.
func (r *regression) findAxes() error {
	rank := len(r.mean)
	covariance := mat.NewSymDense(rank, nil)
	offset := make([]float64, rank)
	for _, z := range r.points {
		floats.SubTo(offset, z, r.mean)
		covariance.SymRankOne(covariance, 1/float64(len(r.points)), mat.NewVecDense(rank, offset))
	}
	var eigen mat.EigenSym
	if !dense.Finite(mat.Trace(covariance)) || !eigen.Factorize(covariance, true) {
		return ErrBreakdown
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	variances := eigen.Values(nil)
	r.whitening = dense.New(rank, rank)
	r.axes = dense.New(min(rank, maxCurved), rank)
	for i := range rank {
		direction := mat.Col(nil, rank-1-i, &vectors)
		deviation := math.Sqrt(max(variances[rank-1-i], 1e-15*variances[rank-1]))
		floats.ScaleTo(r.whitening.Row(i), 1/deviation, direction)
		if i < r.axes.Rows {
			floats.ScaleTo(r.axes.Row(i), 1/math.Sqrt(deviation), direction)
		}
	}
	return nil
}

// placeBumps sets the centres and widths. It adds points between each centre and those next to it, where the tails
// would else leave the bumps free to swing.
func (r *regression) placeBumps(count int) {
	const lloydSteps, neighbours = 4, 3
	random := rand.New(rand.NewPCG(2, 0))
	if count == 0 {
		return
	}
	places := make([][]float64, len(r.points))
	for p, z := range r.points {
		places[p] = make([]float64, r.axes.Rows)
		dense.MulVecAdd(places[p], 1, r.axes, z)
		dense.MulVecAdd(places[p], -1, r.axes, r.mean)
	}
	centres := representatives(places, count, lloydSteps)
	r.centres = dense.New(r.axes.Rows, count)
	nearestPoints := make([][]float64, count)
	for j, centre := range centres {
		nearestPoints[j] = r.points[nearest(places, centre)]
	}
	for j, centre := range centres {
		for i, coordinate := range centre {
			r.centres.Set(i, j, coordinate)
		}
		near := byDistance(centres, centre)
		r.sharpness = append(r.sharpness, 1/(bumpWidth*bumpWidth*squaredDistance(centre, centres[near[2]])))
		for _, other := range near[1:][:neighbours] {
			share := random.Float64() / 2
			between := floats.ScaleTo(make([]float64, len(r.mean)), 1-share, nearestPoints[j])
			dense.Axpy(between, share, nearestPoints[other])
			r.points = append(r.points, between)
		}
	}
}

// nearest returns the number of the point that is nearest to a target.
func nearest(points [][]float64, target []float64) (best int) {
	least := math.Inf(1)
	for i, z := range points {
		if squared := squaredDistance(z, target); squared < least {
			least = squared
			best = i
		}
	}
	return best
}

// byDistance returns the numbers of some points, the nearest to a target first.
func byDistance(points [][]float64, target []float64) []int {
	squared := make([]float64, len(points))
	for i, z := range points {
		squared[i] = squaredDistance(z, target)
	}
	order := make([]int, len(points))
	floats.ArgsortStable(squared, order)
	return order
}

// fit returns the value nearest to the targets at the points, and its misfit relative to their spread.
// later is the value of the step after, or nil.
func (r *regression) fit(targets []float64, later *value) (v *value, misfit float64) {
	rank := len(r.mean)
	mean := floats.Sum(targets) / float64(len(targets))
	residuals := slices.Clone(targets)
	floats.AddConst(-mean, residuals)
	spread := floats.Norm(residuals, 2)
	c := make([]float64, r.features.Cols)
	dense.TransMulVecAdd(c, 1, r.features, residuals)
	if later != nil && later.basis == r.basis {
		dense.Axpy(c[len(c)-len(later.heights):], persistence*ridge*float64(len(targets)), later.heights)
	}
	dense.CholeskySolve(r.factor, dense.Wrap(len(c), 1, c))
	dense.MulVecAdd(residuals, -1, r.features, c)

	v = &value{basis: r.basis, level: mean + c[0], slope: make([]float64, rank), curvature: dense.New(rank, rank)}
	dense.TransMulVecAdd(v.slope, 1, r.whitening, c[1:][:rank])
	c = c[1+rank:]
	whitened := dense.New(rank, rank)
	for i := range rank {
		for j := range i + 1 {
			whitened.Add(i, j, c[j])
			whitened.Add(j, i, c[j])
		}
		c = c[i+1:]
	}
	v.heights = slices.Clone(c)
	v.least = math.Inf(-1)
	if len(c) > 0 {
		v.least = slices.Min(targets)
	}
	half := dense.New(rank, rank)
	dense.MulAdd(half, 1, whitened, r.whitening)
	dense.TransMulAdd(v.curvature, 1, r.whitening, half)
	return v, floats.Norm(residuals, 2) / max(spread, 1e-6*math.Abs(mean), math.SmallestNonzeroFloat64)
}
