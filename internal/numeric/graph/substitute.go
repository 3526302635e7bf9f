package graph

// Substitute returns n with x, unless nil, in place of the unknowns, and with u[i], unless nil or absent, in place of control i.
func Substitute(n, x *Node, u []*Node) *Node {
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		switch {
		case !n.Uses(UsesState | UsesControl):
			return n
		case n.op == unknowns && x != nil:
			return x
		case n.op == control && n.index < len(u) && u[n.index] != nil:
			return u[n.index]
		}
		return n.mapArgs(self)
	})(n)
}

// DegreeIn returns n's degree as a polynomial in control i: 0, 1, or 2 for anything else.
func DegreeIn(n *Node, i int) int {
	return memoised(func(self func(*Node) int, n *Node) int {
		switch {
		case !n.Uses(UsesControl):
			return 0
		case n.op == control && n.index == i:
			return 1
		}
		highest, total := 0, 0
		for _, a := range n.args {
			highest = max(highest, self(a))
			total += self(a)
		}
		switch {
		case n.op == Add || n.op == linear || n.op == concat:
			return highest
		case n.op == Mul || n.op == apply || n.op == Div && self(n.args[1]) == 0:
			return min(total, 2)
		}
		return min(2*total, 2)
	})(n)
}

// Advanced returns n with t + time in the place of t.
func Advanced(n *Node, time float64) *Node {
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		switch {
		case !n.Uses(UsesTime):
			return n
		case n.op == clock:
			return Binary(Add, n, Scalar(time))
		}
		return n.mapArgs(self)
	})(n)
}
