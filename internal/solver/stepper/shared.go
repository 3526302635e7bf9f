package stepper

import (
	"context"
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// depth is the number of iterates that are mixed.
	depth = 4
	// An attempt ends after so many slow steps in a row, or after patience steps.
	maxSlowSteps, patience = 2, 24
)

// shared solves a batch of large sparse systems with the complete factors of one matrix for all
// the lanes. Each lane iterates z -> z + step, sped up by Anderson's mixing: the next z is the
// combination of the last few images whose steps combine to the least. Where the lanes differ too much
// for that, or the equation is too far from linear, Newton's method takes over.
type shared struct {
	entries, factors, work []float64
	factored               bool
	// constant says that the matrix never changes, so that its factors are kept for good.
	constant bool
	// steps and images are rings of the newest iterates, of which known are in use.
	steps, images [depth][]float64
	newest, known int
	// gram[i][j] is the inner product of two steps.
	gram    [depth][depth]lanes.PerLane
	weights [depth]lanes.PerLane
	moving  lanes.PerLane
	// misfit is the squared norm of the newest residual, and first that of the attempt's first.
	misfit, first lanes.PerLane
	fallback      *newton // made when first needed
}

func newShared(s *Stepper) *shared {
	m := &shared{
		entries: make([]float64, len(s.pattern.Column)), factors: make([]float64, len(s.lu.Column)),
		work: make([]float64, s.Dimension()), constant: s.inputs == 0,
	}
	for i := range depth {
		m.steps[i], m.images[i] = s.vector(), s.vector()
	}
	return m
}

func (m *shared) forget() { m.factored = m.factored && m.constant }

// factor factors the mean of the lanes' matrices.
func (m *shared) factor(w *worker, at *stage) {
	values, share := w.matrix.Run(at.matrix, w.z), 1/float64(w.count)
	for k := range m.entries {
		sum := 0.0
		for _, v := range values[k*lanes.Narrow:][:w.count] {
			sum += v
		}
		if m.entries[k] = share * sum; !finite(sum) {
			m.entries[k] = math.NaN() // an infinite slope would give a zero step, and pass for convergence
		}
	}
	w.s.lu.Factor(m.factors, m.entries, m.work)
	m.factored = true
}

func (m *shared) iterate(ctx context.Context, w *worker, stages []stage, c int) {
	if !m.factored {
		m.factor(w, &stages[len(stages)/2])
	}
	if m.attempt(ctx, w, &stages[c]) {
		return
	}
	if !m.constant {
		copy(w.z, w.x)
		if m.factor(w, &stages[c]); m.attempt(ctx, w, &stages[c]) {
			return
		}
	}
	if m.forget(); m.fallback == nil {
		m.fallback = &newton{solver: newKrylov(w.s)}
	}
	m.fallback.restart(w)
	m.fallback.iterate(ctx, w, stages, c)
}

// attempt iterates with the present factors while that goes well, and reports whether it solved every lane.
func (m *shared) attempt(ctx context.Context, w *worker, at *stage) bool {
	exact := w.s.inputs&(graph.UsesState|graph.UsesControl) == 0
	clear(w.status[:])
	m.known = 0
	for step, slow := 0, 0; step < patience && slow < maxSlowSteps && ctx.Err() == nil; step++ {
		if m.advance(w, at); step == 0 {
			m.first = m.misfit
		}
		worst := w.judge(w.count, step == 0, exact, false)
		if m.mix(w); worst.lane < 0 {
			return m.confirmed(w, exact)
		}
		if slow++; worst.ratio < 0.5 {
			slow = 0
		}
	}
	return false
}

// confirmed reports whether all lanes are solved, with residuals that fell or are tiny. Small steps
// alone don't prove it, since factors that are far too steep for a lane make all its steps small.
func (m *shared) confirmed(w *worker, exact bool) bool {
	for l, status := range w.status[:w.count] {
		if status != solved || !exact && !(m.misfit[l] <= max(m.first[l]/100, 1e-12*w.xx[l])) {
			return false
		}
	}
	return true
}

// advance adds the step at z, and its image, to the rings. Solved lanes stay where they are.
func (m *shared) advance(w *worker, at *stage) {
	w.residual(at, 1)
	lanes.Dot(&m.misfit, w.step, w.step, lanes.Narrow)
	lanes.Substitute(w.step, w.s.lu, m.factors)
	i := (m.newest + 1) % depth
	m.newest, m.known = i, min(m.known+1, depth)
	m.steps[i], w.step = w.step, m.steps[i]
	for age := range m.known {
		j := m.slot(age)
		lanes.Dot(&m.gram[i][j], m.steps[i], m.steps[j], lanes.Narrow)
		m.gram[j][i] = m.gram[i][j]
	}
	for l := range lanes.Narrow {
		m.moving[l], w.ss[l] = 0, 0*m.gram[i][i][l]
		if w.status[l] == open {
			m.moving[l], w.ss[l] = 1, m.gram[i][i][l]
		}
	}
	lanes.LaneAxpy(m.images[i], &m.moving, m.steps[i], w.z, lanes.Narrow)
	lanes.Dot(&w.zz, m.images[i], m.images[i], lanes.Narrow)
}

// slot returns the place in the rings of the iterate that is so many steps old.
func (m *shared) slot(age int) int { return (m.newest + depth - age) % depth }

// mix sets z to the best combination of the images, in the lanes that moved.
func (m *shared) mix(w *worker) {
	for l := range lanes.Narrow {
		weights := [depth]float64{1}
		if m.moving[l] != 0 && l < w.count {
			weights = m.leastSquares(l)
		}
		for age, v := range weights {
			m.weights[age][l] = v
		}
		m.weights[0][l]--
	}
	sum := m.images[m.newest]
	for age := range m.known {
		lanes.LaneAxpy(w.z, &m.weights[age], m.images[m.slot(age)], sum, lanes.Narrow)
		sum = w.z
	}
}

// leastSquares returns weights by age that sum to 1 and make the combined step of a lane least.
// It solves the normal equations in the differences from the newest step, and leaves out a
// difference that adds nothing to those before it.
func (m *shared) leastSquares(l int) (weights [depth]float64) {
	product := func(a, b int) float64 { return m.gram[m.slot(a)][m.slot(b)][l] }
	var a [depth][depth]float64 // column 0 is the right side
	var scale [depth]float64
	for i := 1; i < m.known; i++ {
		a[i][0], scale[i] = product(0, 0)-product(0, i), product(0, 0)+product(i, i)
		for j := 1; j < m.known; j++ {
			a[i][j] = a[i][0] - product(0, j) + product(i, j)
		}
	}
	for p := 1; p < m.known; p++ {
		if !(a[p][p] > 1e-10*scale[p]) {
			a[p] = [depth]float64{}
			continue
		}
		for i := 1; i < m.known; i++ {
			if f := a[i][p] / a[p][p]; i != p {
				for j := range m.known {
					a[i][j] -= f * a[p][j]
				}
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
