package graph

import "github.com/hjbdb/hjbdb/internal/numeric/dense"

// A small system is mostly pointwise operations on single numbers. These functions spare them the loops and the
// calls that vectors need, and follow the same rules for undefined values.

// instruction is a slot to evaluate. If it is a sum or a product of single numbers, op and the pointers say all.
type instruction struct {
	op           Op
	result, a, b *float64
	slot         *slot
}

func newInstruction(s *slot) instruction {
	if !s.scalar || s.op != Add && s.op != Mul {
		return instruction{slot: s}
	}
	a, b := s.pair()
	return instruction{op: s.op, result: &s.value[0], a: &a.value[0], b: &b.value[0]}
}

func execute(program []instruction, x []float64, time float64, u []float64) {
	for i := range program {
		next := &program[i]
		switch next.op {
		case Add:
			*next.result = *next.a + *next.b
		case Mul:
			*next.result = *next.a * *next.b
		default:
			next.slot.evaluate(x, time, u)
		}
	}
}

// differentiateScalar sets a scalar's jet and its tangent.
func (s *slot) differentiateScalar() {
	a, b := s.pair()
	switch {
	case s.op == Add:
		s.slopes = jet{a: 1, b: 1}
	case s.op == Mul && s.value[0]-s.value[0] == 0:
		s.slopes = jet{a: b.value[0], b: a.value[0], ab: 1}
	default:
		s.slopes = s.jetAt(0)
	}
	tangent := s.tangent.Data
	byA := s.slopes.a
	byB := s.slopes.b
	usesA := a.active && byA != 0
	usesB := b.active && byB != 0
	switch {
	case usesA && usesB:
		ofA := a.tangent.Data[:len(tangent)]
		ofB := b.tangent.Data[:len(tangent)]
		for k := range tangent {
			tangent[k] = byA*ofA[k] + byB*ofB[k]
		}
	case usesA:
		for k, v := range a.tangent.Data[:len(tangent)] {
			tangent[k] = byA * v
		}
	case usesB:
		for k, v := range b.tangent.Data[:len(tangent)] {
			tangent[k] = byB * v
		}
	default:
		clear(tangent)
	}
}

// pullScalar passes a scalar's adjoint on to its operands.
func (s *slot) pullScalar() {
	weight := s.adjoint[0]
	if weight == 0 {
		return
	}
	a, b := s.pair()
	byA, byB := 1.0, 1.0
	switch s.op {
	case Add:
	case Mul:
		byA = b.value[0]
		byB = a.value[0]
	default:
		slopes := s.jetAt(0)
		byA = slopes.a
		byB = slopes.b
	}
	if a.active {
		a.adjoint[0] += weight * byA
	}
	if b.active {
		b.adjoint[0] += weight * byB
	}
}

// addScalarHessian is addPointwiseHessian for a scalar, after differentiateScalar.
func (s *slot) addScalarHessian(h dense.Matrix) {
	weight := s.adjoint[0]
	if weight == 0 {
		return
	}
	a, b := s.pair()
	addOuter(h, weight*s.slopes.aa, a, a)
	if !s.op.unary() {
		addOuter(h, weight*s.slopes.ab, a, b)
		addOuter(h, weight*s.slopes.ab, b, a)
		addOuter(h, weight*s.slopes.bb, b, b)
	}
}

// addOuter adds a multiple of the outer product of two scalars' tangents to h.
func addOuter(h dense.Matrix, factor float64, left, right *slot) {
	if factor == 0 || !left.active || !right.active {
		return
	}
	for i, v := range left.tangent.Data {
		if v != 0 {
			dense.Axpy(h.Row(i), factor*v, right.tangent.Data)
		}
	}
}
