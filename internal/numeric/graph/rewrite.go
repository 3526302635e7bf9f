package graph

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// memoised returns f with its results kept for equal expressions. f recurses through self.
func memoised[T *Node | []Block | []Term | []Input | []shape | *sparse.Matrix | []float64 | int | bool](f func(self func(*Node) T, n *Node) T) func(*Node) T {
	known := map[key]T{}
	var self func(*Node) T
	self = func(n *Node) T {
		if _, ok := known[n.key]; !ok {
			known[n.key] = f(self, n)
		}
		return known[n.key]
	}
	return self
}

// mapArgs returns n with f applied to each of its arguments.
func (n *Node) mapArgs(f func(*Node) *Node) *Node {
	if len(n.args) == 0 {
		return n
	}
	if n.plain != nil {
		return Guarded(Guarded(n, nil).mapArgs(f), f(n.plain))
	}
	args := make([]*Node, len(n.args))
	for i, a := range n.args {
		args[i] = f(a)
	}
	switch {
	case n.op == linear:
		return Linear(n.matrix, args[0])
	case n.op == lookup:
		return n.table.of(args[0])
	case n.op.unary():
		return Unary(n.op, args[0])
	case n.op.pointwise():
		return Binary(n.op, args[0], args[1])
	}
	return build(Node{op: n.op, length: n.length, args: args})
}

// Rows returns the given elements of a, as an expression that computes only what they need.
func Rows(a *Node, rows []int32) *Node {
	if slices.Equal(rows, sparse.Range(a.length)) {
		return a
	}
	return Spread(memoised(func(self func(*Node) *Node, n *Node) *Node {
		switch {
		case n.length == 1:
			return n
		case n.op.pointwise():
			return n.mapArgs(self)
		case n.op == linear && n.args[0].op != unknowns:
			picked := sparse.Selection(rows, n.length).Mul(n.matrix)
			needed := slices.Compact(slices.Sorted(slices.Values(picked.Column)))
			if len(needed) == 0 {
				return Scalar(0)
			}
			return Linear(picked.Mul(sparse.Selection(needed, picked.Cols).Transpose()), Rows(n.args[0], needed))
		case n.op == concat:
			return concatRows(n, rows)
		}
		return Linear(sparse.Selection(rows, n.length), n)
	})(a), len(rows))
}

func concatRows(n *Node, rows []int32) *Node {
	var parts []*Node
	order := make([]int32, len(rows))
	var from, placed int32
	for _, part := range n.args {
		var own []int32
		for k, row := range rows {
			if row >= from && row < from+int32(part.length) {
				own, order[k] = append(own, row-from), placed
				placed++
			}
		}
		if len(own) > 0 {
			parts = append(parts, Rows(part, own))
		}
		from += int32(part.length)
	}
	return Linear(sparse.Selection(order, len(rows)), Concat(parts...))
}

// Restrict returns n as an expression in z, where x = basis z for a row-major
// basis of the given rank. Matrices that act on x are multiplied out.
func Restrict(n *Node, basis []float64, rank int) *Node {
	z := Unknowns(rank)
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		switch {
		case !n.Uses(UsesState):
			return n
		case n.op == unknowns:
			return Apply(Vector(basis), z)
		case n.op == linear && n.args[0].op == unknowns:
			return Apply(Vector(n.matrix.MulDense(basis, rank)), z)
		}
		return n.mapArgs(self)
	})(n)
}

// Width returns the length of the longest vector that n computes for each state.
func Width(n *Node) int {
	return memoised(func(self func(*Node) int, n *Node) int {
		if !n.Uses(UsesState) {
			return 0
		}
		width := n.length
		for _, a := range n.args {
			width = max(width, self(a))
		}
		return width
	})(n)
}

// MapSums replaces each outermost sum over a field of the state, weights . field,
// in the scalar n, and each scalar that is not built from such sums.
func MapSums(n *Node, replace func(sum *Node) *Node) *Node {
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		switch {
		case !n.Uses(UsesState):
			return n
		case n.op.pointwise():
			return n.mapArgs(self)
		}
		return replace(n)
	})(n)
}
