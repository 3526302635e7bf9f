// Package graph holds vector expressions in the unknowns x, the time t and the
// controls u. It simplifies, differentiates and splits them, and compiles them to
// programs that evaluate many states at once.
//
// Nodes are never changed once built. An operand of length 1 is broadcast; any
// other mismatch of lengths panics. The package imports only sparse and lanes.
package graph

import (
	"fmt"
	"hash/maphash"
	"math"
	"slices"
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Input is a set of the inputs that an expression may depend on.
type Input uint8

// The inputs of an expression.
const (
	UsesState Input = 1 << iota
	UsesTime
	UsesControl
)

// Node is an expression whose value is a vector.
type Node struct {
	op     Op
	length int
	args   []*Node
	values []float64      // of a constant
	matrix *sparse.Matrix // of a linear map
	table  *table         // of a lookup
	index  int            // of a control
	plain  *Node          // see Guarded
	inputs Input
	key    key
}

// key is a 128-bit digest that equal expressions share. It differs between
// processes, so nothing may be ordered by it.
type key [2]uint64

var seeds = [2]maphash.Seed{maphash.MakeSeed(), maphash.MakeSeed()}

func digest[T int | int32 | uint64 | float64](h *maphash.Hash, s []T) {
	var element T
	_, _ = h.Write(unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(element))))
}

func build(n Node) *Node {
	for i, seed := range seeds {
		var h maphash.Hash
		h.SetSeed(seed)
		digest(&h, []int{int(n.op), n.length, n.index})
		digest(&h, n.values)
		if m := n.matrix; m != nil {
			digest(&h, m.Start)
			digest(&h, m.Column)
			digest(&h, m.Value)
		}
		if t := n.table; t != nil {
			digest(&h, t.knots)
			digest(&h, t.values)
			digest(&h, t.slopes)
		}
		for _, a := range n.args {
			digest(&h, a.key[:])
			n.inputs |= a.inputs
		}
		n.key[i] = h.Sum64()
	}
	if n.inputs == 0 && n.op != constant {
		args := make([][]float64, len(n.args))
		for i, a := range n.args {
			args[i] = a.values
		}
		return Vector(n.compute(args))
	}
	return &n
}

// Scalar returns a constant of length 1.
func Scalar(v float64) *Node { return Vector([]float64{v}) }

// Vector returns a constant. It keeps the slice.
func Vector(v []float64) *Node { return build(Node{op: constant, length: len(v), values: v}) }

// Time returns t.
func Time() *Node { return build(Node{op: clock, length: 1, inputs: UsesTime}) }

// Control returns element i of u.
func Control(i int) *Node { return build(Node{op: control, length: 1, index: i, inputs: UsesControl}) }

// Unknowns returns x, which has n elements.
func Unknowns(n int) *Node { return build(Node{op: unknowns, length: n, inputs: UsesState}) }

// Guarded returns n, which must equal plain but within round-off of where that jumps. Format and Breaks look at plain.
func Guarded(n, plain *Node) *Node {
	guarded := *n
	guarded.plain = plain
	return &guarded
}

// Clone returns a node through whose methods n can't be changed. The clone of nil is nil.
func (n *Node) Clone() *Node {
	if n == nil {
		return nil
	}
	clone := *n
	clone.values = slices.Clone(n.values)
	return &clone
}

// Len returns the length of the expression's value.
func (n *Node) Len() int { return n.length }

// Constant returns the value of an expression that depends on no input.
func (n *Node) Constant() ([]float64, bool) { return n.values, n.op == constant }

// Uses reports whether the expression depends on any of the given inputs.
func (n *Node) Uses(inputs Input) bool { return n.inputs&inputs != 0 }

// is reports whether every element of n is the constant v.
func (n *Node) is(v float64) bool { return n.op == constant && all(n.values, v) }

func all(values []float64, v float64) bool {
	return !slices.ContainsFunc(values, func(e float64) bool { return e != v })
}

// Unary applies a function to each element.
func Unary(op Op, a *Node) *Node {
	if op == Neg {
		return Binary(Mul, Scalar(-1), a)
	}
	return build(Node{op: op, length: a.length, args: []*Node{a}})
}

// Binary applies an operator element by element.
func Binary(op Op, a, b *Node) *Node {
	length := a.length
	if length == 1 {
		length = b.length
	} else if b.length != 1 && b.length != length {
		panic(fmt.Sprintf("graph: lengths %d and %d differ", a.length, b.length))
	}
	if (op == Add || op == Mul) && b.op == constant {
		a, b = b, a
	}
	if a.inputs|b.inputs != 0 {
		if simpler := simplify(op, a, b); simpler != nil {
			return Spread(simpler, length)
		}
	}
	return build(Node{op: op, length: length, args: []*Node{a, b}})
}

// maxProduct is the highest whole power that is written out as a product.
const maxProduct = 8

// simplify returns a cheaper form of a op b, or nil. A constant term or factor is a.
func simplify(op Op, a, b *Node) *Node {
	switch {
	case op == Sub:
		return Binary(Add, a, Unary(Neg, b))
	case op == Div && b.op == constant:
		return Binary(Mul, Binary(Div, Scalar(1), b), a)
	case op == Add && a.is(0), op == Mul && a.is(1):
		return b
	case op == Mul && a.is(0):
		return a
	case op == Add && a.op == linear && b.op == linear && a.length == b.length && a.args[0].key == b.args[0].key:
		return Linear(a.matrix.Add(b.matrix), a.args[0])
	case op == Mul && a.op == constant && b.op == linear && a.length <= b.length:
		return Linear(b.matrix.ScaleRows(a.values), b.args[0])
	case op == Mul && a.op == constant && b.op == Mul && b.args[0].op == constant:
		return Binary(Mul, Binary(Mul, a, b.args[0]), b.args[1])
	case op == Mask && b.is(0):
		return b
	case op == Mask && a.op == constant:
		return fixedMask(a.values, b)
	case op == Pow && b.is(0):
		return Scalar(1)
	case op == Pow && b.op == constant && b.length == 1:
		if p := b.values[0]; p == math.Trunc(p) && p >= 1 && p <= maxProduct {
			return Binary(Mul, Binary(Pow, a, Scalar(p-1)), a)
		}
	}
	return nil
}

// fixedMask returns a where the condition is not 0, as an expression that computes no other element of a.
func fixedMask(condition []float64, a *Node) *Node {
	var kept []int32
	for i, c := range condition {
		if c != 0 {
			kept = append(kept, int32(i))
		}
	}
	switch len(kept) {
	case 0:
		return Scalar(0)
	case len(condition):
		return a
	}
	return Linear(sparse.Selection(kept, len(condition)).Transpose(), Rows(Spread(a, len(condition)), kept))
}

// Spread returns a with length n, repeating it if it is a scalar.
func Spread(a *Node, n int) *Node {
	if a.length == n {
		return a
	}
	if a.length != 1 {
		panic(fmt.Sprintf("graph: length %d where %d is needed", a.length, n))
	}
	return Linear(sparse.Selection(make([]int32, n), 1), a)
}

// Linear returns the product m a.
func Linear(m *sparse.Matrix, a *Node) *Node {
	a = Spread(a, m.Cols)
	switch {
	case len(m.Value) == 0:
		return Vector(make([]float64, m.Rows))
	case m.IsIdentity():
		return a
	case a.op == linear && staysSparse(m, a.matrix):
		return Linear(m.Mul(a.matrix), a.args[0])
	case a.op == Add && a.args[0].op == constant:
		return Binary(Add, Linear(m, a.args[0]), Linear(m, a.args[1]))
	}
	return build(Node{op: linear, length: m.Rows, matrix: m, args: []*Node{a}})
}

// staysSparse reports whether forming m b costs little more than applying both. It doesn't for
// dense factors, nor for a column times a row, as when an integral is added to a field.
func staysSparse(m, b *sparse.Matrix) bool {
	products := 0
	for _, j := range m.Column {
		products += int(b.Start[j+1] - b.Start[j])
	}
	return products <= 1<<12+16*(len(m.Value)+len(b.Value))
}

// Apply returns the product of a dense row-major matrix with a. The matrix must not depend on the state.
func Apply(matrix, a *Node) *Node {
	return build(Node{op: apply, length: matrix.length / a.length, args: []*Node{matrix, a}})
}

// Pairs returns the products a[i] a[j], for each i and then each j <= i.
func Pairs(a *Node) *Node {
	return build(Node{op: pairs, length: a.length * (a.length + 1) / 2, args: []*Node{a}})
}

// Concat joins expressions end to end.
func Concat(parts ...*Node) *Node {
	parts = slices.DeleteFunc(slices.Clone(parts), func(p *Node) bool { return p.length == 0 })
	if len(parts) == 1 {
		return parts[0]
	}
	length := 0
	for _, p := range parts {
		length += p.length
	}
	return build(Node{op: concat, length: length, args: parts})
}
