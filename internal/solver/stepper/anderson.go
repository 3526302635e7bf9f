package stepper

import (
	"context"
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// andersonDepth is the number of iterates that are mixed.
	andersonDepth = 4
	// An attempt ends after maxSlowSteps slow steps in a row, or after maxAndersonSteps.
	maxSlowSteps     = 2
	maxAndersonSteps = 24
	// A last residual above this share of the child may hide an element that is stuck at an infinite slope.
	suspectResidual = 2e-5
)

// anderson solves a batch of large sparse systems with the complete factors of one matrix P for all the
// lanes. Each lane seeks the fixed point of g(z) = z + P^-1 residual(z) by Anderson mixing:
//
//	next z = sum over k of w[k] g(z[k]),  where the w[k] sum to 1 and make |sum of w[k] (g(z[k]) - z[k])| least
//
// over the last few iterates (Walker and Ni, Anderson acceleration for fixed-point iterations, SIAM J. Numer.
// Anal. 49, 2011). Where the lanes differ too much for that, or the equation is too far from linear, Newton's method takes over.
type anderson struct {
	entries, factors, work []float64
	factored               bool
	// constant says that the matrix never changes, so that its factors are kept for good.
	constant bool
	// steps and images are rings of the newest g(z) - z and g(z), of which known are in use.
	steps, images [andersonDepth][]float64
	newest, known int
	// gram[i][j] is the inner product of two steps.
	gram    [andersonDepth][andersonDepth]lanes.PerLane
	weights [andersonDepth]lanes.PerLane
	// moving is 1 in the lanes that are not yet solved, and 0 in the others.
	moving lanes.PerLane
	// These are the squared norms of the newest residual, and of the attempt's first.
	residualSquares, firstResidualSquares lanes.PerLane
	fallback                              *newton // made when first needed
}

func newAnderson(s *Stepper) *anderson {
	m := &anderson{
		entries:  make([]float64, len(s.pattern.Column)),
		factors:  make([]float64, len(s.lu.Column)),
		work:     make([]float64, s.unknowns),
		constant: s.matrixInputs == 0,
	}
	for i := range andersonDepth {
		m.steps[i] = s.vector()
		m.images[i] = s.vector()
	}
	return m
}

func (m *anderson) forget() { m.factored = m.factored && m.constant }

// factor factors the mean of the lanes' matrices.
func (m *anderson) factor(w *worker, at *stage) {
	values := w.matrix.Run(at.matrix, w.z)
	count := w.count
	if m.constant {
		// The rounding of a mean depends on the count, and these factors outlast the batch.
		count = 1
	}
	share := 1 / float64(count)
	for k := range m.entries {
		sum := 0.0
		for _, v := range values[k*lanes.Narrow:][:count] {
			sum += v
		}
		m.entries[k] = share * sum
		if !dense.Finite(sum) {
			m.entries[k] = math.NaN() // an infinite slope would give a zero step, and pass for convergence
		}
	}
	w.s.lu.Factor(m.factors, m.entries, m.work)
	m.factored = true
}

func (m *anderson) iterate(ctx context.Context, w *worker, choices []choice, c, i int) {
	at := &choices[c].stages[i]
	if !m.factored {
		m.factor(w, &choices[len(choices)/2].stages[i])
	}
	if m.attempt(ctx, w, at) {
		return
	}
	if !m.constant {
		copy(w.z, w.x)
		m.factor(w, at)
		if m.attempt(ctx, w, at) {
			return
		}
	}
	m.forget()
	if m.fallback == nil {
		m.fallback = &newton{linear: newBiCGSTAB(w.s)}
	}
	m.fallback.restart(w)
	m.fallback.iterate(ctx, w, choices, c, i)
}

// attempt iterates with the present factors while that goes well, and reports whether it solved every lane.
func (m *anderson) attempt(ctx context.Context, w *worker, at *stage) bool {
	exact := w.s.matrixInputs&(graph.UsesState|graph.UsesControl) == 0
	clear(w.status[:])
	m.known = 0
	slowSteps := 0
	for step := 0; step < maxAndersonSteps && slowSteps < maxSlowSteps && ctx.Err() == nil; step++ {
		m.advance(w, at)
		if step == 0 {
			m.firstResidualSquares = m.residualSquares
		}
		slowest := w.update(w.count, iterationKind{first: step == 0, exact: exact})
		m.mix(w)
		if slowest.lane < 0 {
			return m.confirmed(w, at, exact)
		}
		slowSteps++
		if slowest.contraction < 0.5 {
			slowSteps = 0
		}
	}
	return false
}

// confirmed reports whether the iteration is over: all lanes were solved, with residuals that fell or are tiny. Small steps
// alone don't prove it, since factors that are far too steep for a lane make all its steps small.
func (m *anderson) confirmed(w *worker, at *stage, exact bool) bool {
	suspect := false
	for l, status := range w.status[:w.count] {
		small := m.residualSquares[l] <= max(m.firstResidualSquares[l]/100, 1e-12*w.parentSquares[l])
		if status != solved || !exact && !small {
			return false
		}
		suspect = suspect || m.residualSquares[l] > suspectResidual*suspectResidual*w.childSquares[l]
	}
	if suspect && !exact {
		w.reopenStuckLanes(at)
	}
	return true
}

// advance adds the step at z, and its image, to the rings. Solved lanes stay where they are.
func (m *anderson) advance(w *worker, at *stage) {
	w.residual(at, 1)
	lanes.Dot(&m.residualSquares, w.step, w.step, lanes.Narrow)
	lanes.Substitute(w.step, w.s.lu, m.factors)
	i := (m.newest + 1) % andersonDepth
	m.newest = i
	m.known = min(m.known+1, andersonDepth)
	m.steps[i], w.step = w.step, m.steps[i]
	for age := range m.known {
		j := m.slot(age)
		lanes.Dot(&m.gram[i][j], m.steps[i], m.steps[j], lanes.Narrow)
		m.gram[j][i] = m.gram[i][j]
	}
	for l := range lanes.Narrow {
		m.moving[l] = 0
		if w.status[l] == open {
			m.moving[l] = 1
		}
		w.stepSquares[l] = m.moving[l] * m.gram[i][i][l]
	}
	lanes.LaneAxpy(m.images[i], &m.moving, m.steps[i], w.z, lanes.Narrow)
	lanes.Dot(&w.childSquares, m.images[i], m.images[i], lanes.Narrow)
}

// slot returns the place in the rings of the iterate that is so many steps old.
func (m *anderson) slot(age int) int { return (m.newest + andersonDepth - age) % andersonDepth }

// mix sets z to the best combination of the images, in the lanes that moved.
func (m *anderson) mix(w *worker) {
	for l := range lanes.Narrow {
		weights := [andersonDepth]float64{1}
		if m.moving[l] != 0 && l < w.count {
			weights = m.leastSquares(l)
		}
		for age, v := range weights {
			m.weights[age][l] = v
		}
		m.weights[0][l]-- // since the sum starts at the newest image
	}
	sum := m.images[m.newest]
	for age := range m.known {
		lanes.LaneAxpy(w.z, &m.weights[age], m.images[m.slot(age)], sum, lanes.Narrow)
		sum = w.z
	}
}

// leastSquares returns weights by age that sum to 1 and make the combined step of a lane least.
// It solves the normal equations in the differences from the newest step by Gauss-Jordan elimination,
// and leaves out a difference that adds nothing to those before it.
func (m *anderson) leastSquares(l int) (weights [andersonDepth]float64) {
	product := func(a, b int) float64 { return m.gram[m.slot(a)][m.slot(b)][l] }
	var a [andersonDepth][andersonDepth]float64 // column 0 is the right side
	var scale [andersonDepth]float64
	for i := 1; i < m.known; i++ {
		a[i][0] = product(0, 0) - product(0, i)
		scale[i] = product(0, 0) + product(i, i)
		for j := 1; j < m.known; j++ {
			a[i][j] = a[i][0] - product(0, j) + product(i, j)
		}
	}
	for p := 1; p < m.known; p++ {
		if !(a[p][p] > 1e-10*scale[p]) {
			a[p] = [andersonDepth]float64{}
			continue
		}
		for i := 1; i < m.known; i++ {
			if i == p {
				continue
			}
			multiple := a[i][p] / a[p][p]
			for j := range m.known {
				a[i][j] -= multiple * a[p][j]
			}
		}
	}
	weights[0] = 1
	for i := 1; i < m.known; i++ {
		if a[i][i] != 0 {
			weights[i] = a[i][0] / a[i][i]
			weights[0] -= weights[i]
		}
	}
	return weights
}
