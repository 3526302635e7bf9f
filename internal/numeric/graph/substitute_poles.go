package graph

// GuardPoles returns n with each quotient undefined beyond its pole: wherever its denominator has the other sign
// than at the given state and control. No solution passes a pole, but a long implicit step may leap over one, as
// that of s/(K + s) at s = -K, and land on a root that means nothing.
//
// A singularity that may be removable is left alone: one whose denominator is no polynomial, or stands in the
// numerator too. So is one under a condition.
func GuardPoles(n *Node, x, u []float64) *Node {
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		if !n.Uses(UsesState) || n.op == Mask {
			return n
		}
		if n.op != Div || !n.args[1].Uses(UsesState) || !n.args[1].isPolynomial() || n.args[0].contains(n.args[1]) {
			return n.mapArgs(self)
		}
		signs := Eval(n.args[1], x, 0, u)
		for i, denominator := range signs {
			if signs[i] = indicator(denominator > 0) - indicator(denominator < 0); signs[i] == 0 {
				return n.mapArgs(self)
			}
		}
		// The logarithm is undefined beyond the pole.
		inverse := Unary(Exp, Unary(Neg, Unary(Log, Binary(Mul, Vector(signs), n.args[1]))))
		return Binary(Mul, self(n.args[0]), Binary(Mul, Vector(signs), inverse))
	})(n)
}

// isPolynomial reports whether n is one in the state.
func (n *Node) isPolynomial() bool {
	return !n.has(func(part *Node) bool {
		return part.Uses(UsesState) && part.op.pointwise() && part.op != Add && part.op != Mul
	})
}

func (n *Node) contains(other *Node) bool {
	return n.has(func(part *Node) bool { return part.key == other.key })
}

// has reports whether the test holds of n or of any of its parts.
func (n *Node) has(test func(part *Node) bool) bool {
	return memoised(func(self func(*Node) int, n *Node) int {
		found := int(indicator(test(n)))
		for _, a := range n.args {
			found |= self(a)
		}
		return found
	})(n) != 0
}
