package graph

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// Pull sets gradient to that of seed . value in the variables, at the point of the last Value.
func (t *Tape) Pull(seed, gradient []float64) {
	clear(gradient)
	for _, s := range t.actives {
		switch len(s.adjoint) {
		case 0:
			s.adjoint = newVector(s.length)
		case 1:
			s.adjoint[0] = 0
		default:
			clear(s.adjoint)
		}
	}
	copy(t.result().adjoint, seed)
	for _, s := range slices.Backward(t.actives) {
		switch {
		case s.scalar:
			s.pullScalar()
		case s.op == unknowns:
			copy(gradient, s.adjoint)
		case s.op == control:
			gradient[t.firstControl+s.index] = s.adjoint[0]
		case s.op == clock:
			gradient[t.timeColumn] = s.adjoint[0]
		default:
			s.pull()
		}
	}
}

// pull passes the adjoint on to the operands.
func (s *slot) pull() {
	switch s.op {
	case linear:
		s.operator.TransMulVecAdd(s.operands[0].adjoint, s.adjoint)
	case concat:
		rest := s.adjoint
		for _, part := range s.operands {
			if part.active {
				dense.Axpy(part.adjoint, 1, rest[:part.length])
			}
			rest = rest[part.length:]
		}
	case apply:
		matrix, vector := s.pair()
		if vector.active {
			dense.TransMulVecAdd(vector.adjoint, 1, s.denseMatrix(matrix.value), s.adjoint)
		}
		for i := 0; i < s.length && matrix.active; i++ {
			dense.Axpy(s.denseMatrix(matrix.adjoint).Row(i), s.adjoint[i], vector.value)
		}
	case pairs:
		a := s.operands[0]
		rest := s.adjoint
		for i := range a.value {
			addPairSlopes(a.adjoint, rest[:i+1], a.value)
			rest = rest[i+1:]
		}
	default:
		s.pullPointwise()
	}
}

// addPairSlopes adds the gradient of the sum of weights[j] a[i] a[j] to slopes, where i is the last of the j.
func addPairSlopes(slopes, weights, a []float64) {
	i := len(weights) - 1
	slopes = slopes[:i+1]
	a = a[:i+1]
	factor := a[i]
	sum := 0.0
	for j, weight := range weights {
		sum += weight * a[j]
		slopes[j] += weight * factor
	}
	slopes[i] += sum
}

func (s *slot) pullPointwise() {
	a, b := s.pair()
	if s.op == Add || s.op == Mul {
		s.pullOperand(a, b)
		s.pullOperand(b, a)
		return
	}
	for i, weight := range s.adjoint {
		if weight == 0 {
			continue
		}
		slopes := s.jetAt(i)
		if a.active {
			a.adjoint[i*a.stride()] += weight * slopes.a
		}
		if b.active {
			b.adjoint[i*b.stride()] += weight * slopes.b
		}
	}
}

// pullOperand passes the adjoint of a sum or a product to one operand.
func (s *slot) pullOperand(to, other *slot) {
	p, q := to.stride(), other.stride()
	switch {
	case !to.active:
	case s.op == Add && to.length == s.length:
		dense.Axpy(to.adjoint, 1, s.adjoint)
	case s.op == Add:
		for _, weight := range s.adjoint {
			to.adjoint[0] += weight
		}
	case to.length == s.length && other.length == s.length:
		lanes.AddWeighted(to.adjoint, s.adjoint, other.value)
	case to.length == s.length && math.Abs(other.value[0]) <= math.MaxFloat64:
		dense.Axpy(to.adjoint, other.value[0], s.adjoint)
	default:
		for i, weight := range s.adjoint {
			if weight != 0 {
				to.adjoint[i*p] += weight * other.value[i*q]
			}
		}
	}
}
