package refine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Steady is a steady state that is optimal for ever, and the linear-quadratic regulator around it.
// Its Value is Running over the discount, or 0 if there is no discount.
type Steady struct {
	Anchor
	Running float64
}

// SteadyState solves the conditions of an optimal steady state of a problem that does not depend on the time,
//
//	rate = 0,   H_z = discount slope,   H_u = 0 or u on a bound,
//
// by Newton's method from a state and a control, and then the algebraic Riccati equation there. It returns nil
// if either has no solution, or if the state violates a path constraint.
func (s *Surrogate) SteadyState(z, u []float64) *Steady {
	const maxIterations, settled = 60, 1e-11
	h := s.newPontryagin()
	if h == nil {
		return nil
	}
	n := len(z)
	variables := slices.Concat(z, u)
	z = variables[:n]
	u = variables[n:]
	steady := &Steady{Anchor: Anchor{Point: z, Slope: make([]float64, n)}}
	for moved, iteration := 1.0, 0; moved > settled*(1+floats.Norm(variables, 2)); iteration++ {
		step := h.steadyStep(z, u, steady.Slope)
		if step == nil || iteration == maxIterations {
			return nil
		}
		moved = floats.Norm(step[:len(variables)], 2)
		share := min(1, (1+floats.Norm(variables, 2))/moved)
		dense.Axpy(variables, share, step[:len(variables)])
		dense.Axpy(steady.Slope, share, step[len(variables):])
		copy(u, s.inside(u, 0))
		if iteration == 0 {
			moved = math.Inf(1) // the slope is new
		}
	}
	var velocity []float64
	velocity, steady.Running = h.at(z, 0, u, steady.Slope)
	if !(floats.Norm(velocity, 2)*s.Horizon < 1e-6) || s.allRows != nil && floats.Max(s.allRows.Value(z, 0, u)) > 1e-9 {
		return nil
	}
	if s.Discount > 0 {
		steady.Value = steady.Running / s.Discount
	}
	var ok bool
	steady.Curvature, ok = h.riccati(u)
	if !ok {
		return nil
	}
	steady.Instant = h.feedback(&steady.Anchor, 0, u)
	if steady.Instant == nil {
		return nil
	}
	steady.Held = *steady.Instant
	return steady
}

// onBound reports whether the last derivative of H pushes control j against a bound that it lies on.
func (h *pontryagin) onBound(j int, u []float64) bool {
	c := h.Controls[j]
	slope := h.gradient[len(h.Initial)+j]
	return !isFree(c) || u[j] <= c.Low && slope > 0 || u[j] >= c.High && slope < 0
}

// steadyStep returns Newton's step in the state, the control and the slope, or nil. It is the shortest one, if the
// steady state is not isolated.
func (h *pontryagin) steadyStep(z, u, slope []float64) []float64 {
	n, size := len(z), len(z)+len(u)
	velocity, _ := h.at(z, 0, u, slope)
	// The rows are made free of the units of the cost and the time.
	cost := max(floats.Norm(h.hessian.Data, math.Inf(1)), floats.Norm(h.gradient, math.Inf(1)), 1e-300)
	time := h.Horizon
	matrix := mat.NewDense(size+n, size+n, nil)
	residual := make([]float64, size+n)
	for i := range size {
		if i >= n && h.onBound(i-n, u) {
			matrix.Set(i, i, 1)
			continue
		}
		row := matrix.RawRowView(i)
		dense.Axpy(row[:size], 1/cost, h.hessian.Row(i))
		for k := range n {
			row[size+k] = time * h.flow.At(k, i)
		}
		residual[i] = -h.gradient[i] / cost
		if i < n {
			row[size+i] -= time * h.Discount
			residual[i] += h.Discount * slope[i] / cost
		}
	}
	for k := range n {
		dense.Axpy(matrix.RawRowView(size + k)[:size], time, h.flow.Row(k))
		residual[size+k] = -time * velocity[k]
	}
	if !dense.Finite(floats.Sum(residual) + mat.Sum(matrix)) {
		return nil
	}
	var step mat.VecDense
	if step.SolveVec(matrix, mat.NewVecDense(size+n, residual)) != nil {
		var svd mat.SVD
		if !svd.Factorize(matrix, mat.SVDThin) || svd.Rank(1e-12) == 0 {
			return nil
		}
		svd.SolveVecTo(&step, mat.NewVecDense(size+n, residual), svd.Rank(1e-12))
	}
	floats.Scale(cost*time, step.RawVector().Data[size:])
	return step.RawVector().Data
}

// riccati returns the stabilising solution P of
//
//	A' P + P A - (P B + N) R^-1 (P B + N)' + Q = 0,
//
// where Q, N and R are the parts of the last Hessian of H, A has half the discount taken off its diagonal, and B
// leaves out the controls on their bounds.
func (h *pontryagin) riccati(u []float64) (dense.Matrix, bool) {
	n, m := len(h.Initial), len(u)
	weight := h.hessian.Slice(n, n+m, n, n+m).Clone()
	// both holds B' and N' side by side.
	both := dense.New(m, 2*n)
	for j := range m {
		if h.onBound(j, u) {
			for i := range m {
				weight.Set(i, j, 0)
				weight.Set(j, i, 0)
			}
			weight.Set(j, j, 1)
			continue
		}
		for i := range n {
			both.Set(j, i, h.flow.At(i, n+j))
			both.Set(j, n+i, h.hessian.At(n+j, i))
		}
	}
	if !dense.Cholesky(weight) {
		return dense.Matrix{}, false
	}
	solved := both.Clone()
	dense.CholeskySolve(weight, solved)
	products := dense.New(2*n, 2*n)
	dense.TransMulAdd(products, 1, both, solved)
	// The unit of the cost balances the two blocks off the diagonal.
	unit := math.Sqrt(floats.Norm(h.hessian.Slice(0, n, 0, n).Clone().Data, 2) / floats.Norm(products.Slice(0, n, 0, n).Clone().Data, 2))
	if !(unit > 0 && dense.Finite(unit)) {
		unit = 1
	}
	hamiltonian := mat.NewDense(2*n, 2*n, nil)
	for i := range n {
		for k := range n {
			a := h.flow.At(i, k) - products.At(i, n+k)
			if i == k {
				a -= h.Discount / 2
			}
			hamiltonian.Set(i, k, a)
			hamiltonian.Set(n+k, n+i, -a)
			hamiltonian.Set(i, n+k, -products.At(i, k)*unit)
			hamiltonian.Set(n+i, k, (products.At(n+i, n+k)-h.hessian.At(i, k))/unit)
		}
	}
	graph := stableGraph(hamiltonian)
	if graph == nil {
		return dense.Matrix{}, false
	}
	p := dense.New(n, n)
	for i := range n {
		for k := range n {
			p.Set(i, k, unit*(graph.At(i, k)+graph.At(k, i))/2)
		}
	}
	return p, true
}

// stableGraph returns the X for which the columns of [I; X] span a matrix's stable subspace, or nil. That is the
// null space of sign(matrix) + I, and the sign is found by Newton's iteration with determinant scaling
// (R. Byers, "Solving the algebraic Riccati equation with the matrix sign function", 1987). It overwrites the matrix.
func stableGraph(matrix *mat.Dense) *mat.Dense {
	const maxIterations, settled = 60, 1e-9
	size, _ := matrix.Dims()
	var inverse, change mat.Dense
	for iteration := 0; iteration == 0 || mat.Norm(&change, 1) > settled*mat.Norm(matrix, 1); iteration++ {
		logarithm, _ := mat.LogDet(matrix)
		if iteration == maxIterations || !dense.Finite(logarithm) {
			return nil
		}
		matrix.Scale(math.Exp(-logarithm/float64(size)), matrix)
		if inverse.Inverse(matrix) != nil {
			return nil
		}
		change.Sub(&inverse, matrix)
		change.Scale(0.5, &change)
		matrix.Add(matrix, &change)
	}
	for i := range size {
		matrix.Set(i, i, matrix.At(i, i)+1)
	}
	var x, residual mat.Dense
	left := matrix.Slice(0, size, 0, size/2)
	right := matrix.Slice(0, size, size/2, size)
	if x.Solve(right, left) != nil {
		return nil
	}
	residual.Mul(right, &x)
	residual.Sub(&residual, left)
	if !(mat.Norm(&residual, 1) < 1e-6*mat.Norm(matrix, 1)) {
		return nil
	}
	x.Scale(-1, &x)
	return &x
}
