package graph

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Jacobian returns the derivatives of the value in the variables, at the point of the last Value.
// The result is valid until the next call, and must not be changed.
func (t *Tape) Jacobian() dense.Matrix {
	due := t.moving
	if !t.differentiated {
		due = t.actives
		for _, s := range t.slots {
			if s.active && s.op != pairs || s == t.result() {
				s.tangent = dense.New(s.length, t.variables)
			}
		}
	}
	for _, s := range due {
		switch {
		case s.scalar:
			s.differentiateScalar()
		case s.op != pairs:
			s.tangent.Zero()
			t.push(s)
		}
	}
	t.differentiated = true
	return t.result().tangent
}

// borrow returns a zeroed matrix that is valid until the next call.
func (t *Tape) borrow(rows, cols int) dense.Matrix {
	t.scratch = slices.Grow(t.scratch[:0], rows*cols)[:rows*cols]
	clear(t.scratch)
	return dense.Wrap(rows, cols, t.scratch)
}

// push adds up the tangents of a slot from those of its operands.
func (t *Tape) push(s *slot) {
	switch s.op {
	case unknowns:
		for i := range s.length {
			s.tangent.Set(i, i, 1)
		}
	case control:
		s.tangent.Set(0, t.firstControl+s.index, 1)
	case clock:
		s.tangent.Set(0, t.timeColumn, 1)
	case linear:
		for i := range s.length {
			columns, entries := s.matrix.Row(i)
			for k, j := range columns {
				dense.Axpy(s.tangent.Row(i), entries[k], s.operands[0].tangent.Row(int(j)))
			}
		}
	case concat:
		row := 0
		for _, part := range s.operands {
			if part.active {
				s.tangent.Slice(row, row+part.length, 0, t.variables).CopyFrom(part.tangent)
			}
			row += part.length
		}
	case apply:
		t.pushProduct(s)
	default:
		s.pushPointwise()
	}
}

func (t *Tape) pushProduct(s *slot) {
	matrix, vector := s.pair()
	switch {
	case !vector.active:
	case vector.op == pairs:
		// The products of pairs have no tangents of their own: the form's derivative in their factors is far smaller.
		a := vector.operands[0]
		slopes := t.borrow(s.length, a.length)
		for row := range s.length {
			coefficients, slope := s.denseMatrix(matrix.value).Row(row), slopes.Row(row)
			for i := range a.value {
				addPairSlopes(slope, coefficients[:i+1], a.value)
				coefficients = coefficients[i+1:]
			}
		}
		if a.op == unknowns { // whose tangents are the identity
			s.tangent.Slice(0, s.length, 0, a.length).CopyFrom(slopes)
		} else {
			dense.MulAdd(s.tangent, 1, slopes, a.tangent)
		}
	default:
		dense.MulAdd(s.tangent, 1, s.denseMatrix(matrix.value), vector.tangent)
	}
	for i := 0; i < s.length && matrix.active; i++ {
		dense.TransMulVecAdd(s.tangent.Row(i), 1, s.matrixRowTangents(i), vector.value)
	}
}

// matrixRowTangents returns the tangents of the entries in one row of the matrix of an Apply.
func (s *slot) matrixRowTangents(row int) dense.Matrix {
	matrix, vector := s.pair()
	return matrix.tangent.Slice(row*vector.length, (row+1)*vector.length, 0, matrix.tangent.Cols)
}

func (s *slot) pushPointwise() {
	a, b := s.pair()
	if s.op == Add && a.length == b.length {
		for _, operand := range s.operands {
			if operand.active {
				dense.Axpy(s.tangent.Data, 1, operand.tangent.Data)
			}
		}
		return
	}
	for i := range s.length {
		slopes := s.jetAt(i)
		a.addTangent(s.tangent.Row(i), slopes.a, i)
		b.addTangent(s.tangent.Row(i), slopes.b, i)
	}
}

// addTangent adds a multiple of the tangent of element i, or of the scalar, to sum.
func (s *slot) addTangent(sum []float64, factor float64, i int) {
	if s.active && factor != 0 {
		dense.Axpy(sum, factor, s.tangent.Row(i*s.stride()))
	}
}

// AddHessian adds the second derivatives of seed . value to h. It follows Jacobian, and Pull with that seed.
func (t *Tape) AddHessian(h dense.Matrix) {
	for _, s := range t.moving {
		switch {
		case s.op == Add:
		case s.scalar:
			s.addScalarHessian(h)
		case s.op == pairs:
			t.addPairsHessian(h, s)
		case s.op == apply && s.operands[0].active && s.operands[1].active:
			vector := s.operands[1]
			weighted := t.borrow(vector.length, t.variables)
			for i, weight := range s.adjoint {
				weighted.AddScaled(weight, s.matrixRowTangents(i))
			}
			dense.TransMulAdd(h, 1, weighted, vector.tangent)
			dense.TransMulAdd(h, 1, vector.tangent, weighted)
		case s.op.pointwise():
			t.addPointwiseHessian(h, s)
		}
	}
}

func (t *Tape) addPairsHessian(h dense.Matrix, s *slot) {
	a := s.operands[0]
	if a.op == unknowns { // whose tangents are the identity
		addForm(h, s.adjoint)
		return
	}
	both := t.borrow(a.length, a.length+t.variables)
	form := both.Slice(0, a.length, 0, a.length)
	weighted := both.Slice(0, a.length, a.length, both.Cols)
	addForm(form, s.adjoint)
	dense.MulAdd(weighted, 1, form, a.tangent)
	dense.TransMulAdd(h, 1, a.tangent, weighted)
}

// addForm adds the second derivatives of a weighted sum of Pairs to the leading rows and columns of h.
func addForm(h dense.Matrix, weights []float64) {
	for i := 0; len(weights) > 0; i++ {
		row := h.Row(i)
		for j, weight := range weights[:i+1] {
			row[j] += weight
			h.Data[j*h.Stride+i] += weight
		}
		weights = weights[i+1:]
	}
}

// addPointwiseHessian adds A' (aa A + ab B) + B' (ab A + bb B), for the operands' tangents A and B.
func (t *Tape) addPointwiseHessian(h dense.Matrix, s *slot) {
	a, b := s.pair()
	if s.op == Mul && (!a.active || !b.active) {
		return
	}
	weighted := t.borrow(a.length+b.length, t.variables)
	forA := weighted.Slice(0, a.length, 0, t.variables)
	forB := weighted.Slice(a.length, weighted.Rows, 0, t.variables)
	for i, weight := range s.adjoint {
		if weight == 0 {
			continue
		}
		curvature := s.jetAt(i)
		row := forA.Row(i * a.stride())
		a.addTangent(row, weight*curvature.aa, i)
		b.addTangent(row, weight*curvature.ab, i)
		row = forB.Row(i * b.stride())
		a.addTangent(row, weight*curvature.ab, i)
		b.addTangent(row, weight*curvature.bb, i)
	}
	if a.active {
		dense.TransMulAdd(h, 1, a.tangent, forA)
	}
	if b.active && !s.op.unary() {
		dense.TransMulAdd(h, 1, b.tangent, forB)
	}
}
