package main

import "math"

// opcode is an operation on each number of a vector that every instruction set has.
type opcode int

const (
	opInput opcode = iota
	opConstant
	opAdd
	opSub
	opMul
	opDiv
	opSqrt
	// opMulAdd is c + a b and opMulSub is c - a b, each rounded once.
	opMulAdd
	opMulSub
	// opMin and opMax return their second operand if it is NaN.
	opMin
	opMax
	// The rest take their operands as 64-bit integers.
	opAnd
	opOr
	opXor
	opAddBits
	opSubBits
	opShiftLeft
	opShiftRight
)

// term is a node of a formula. Each instruction set translates formulas in its own way.
type term struct {
	op   opcode
	args []*term
	// bits is a constant's value or a shift's count.
	bits uint64
}

func operation(op opcode, args ...*term) *term { return &term{op: op, args: args} }

func word(bits uint64) *term   { return &term{op: opConstant, bits: bits} }
func number(v float64) *term   { return word(math.Float64bits(v)) }
func add(a, b *term) *term     { return operation(opAdd, a, b) }
func sub(a, b *term) *term     { return operation(opSub, a, b) }
func mul(a, b *term) *term     { return operation(opMul, a, b) }
func div(a, b *term) *term     { return operation(opDiv, a, b) }
func and(a, b *term) *term     { return operation(opAnd, a, b) }
func or(a, b *term) *term      { return operation(opOr, a, b) }
func xor(a, b *term) *term     { return operation(opXor, a, b) }
func addBits(a, b *term) *term { return operation(opAddBits, a, b) }
func subBits(a, b *term) *term { return operation(opSubBits, a, b) }

// mulAdd is c + a b.
func mulAdd(c, a, b *term) *term { return operation(opMulAdd, c, a, b) }

// mulSub is c - a b.
func mulSub(c, a, b *term) *term { return operation(opMulSub, c, a, b) }

func atMost(x *term, limit float64) *term  { return operation(opMin, number(limit), x) }
func atLeast(x *term, limit float64) *term { return operation(opMax, number(limit), x) }

func shiftLeft(a *term, count uint64) *term {
	return &term{op: opShiftLeft, args: []*term{a}, bits: count}
}

func shiftRight(a *term, count uint64) *term {
	return &term{op: opShiftRight, args: []*term{a}, bits: count}
}

// polynomial is the sum of coefficient(j) x^j for j up to the degree, by Horner's rule.
func polynomial(x *term, degree int, coefficient func(j int) float64) *term {
	sum := number(coefficient(degree))
	for j := degree - 1; j >= 0; j-- {
		sum = mulAdd(number(coefficient(j)), sum, x)
	}
	return sum
}

// schedule lists the terms of the given formulas, each once and after its operands. Constants come last among those.
func schedule(formulas ...*term) []*term {
	var order []*term
	seen := map[*term]bool{}
	var visit func(*term)
	visit = func(t *term) {
		if t == nil || seen[t] {
			return
		}
		seen[t] = true
		for _, constants := range []bool{false, true} {
			for _, operand := range t.args {
				if (operand.op == opConstant) == constants {
					visit(operand)
				}
			}
		}
		order = append(order, t)
	}
	for _, formula := range formulas {
		visit(formula)
	}
	return order
}
