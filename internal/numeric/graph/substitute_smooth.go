package graph

// moving are the inputs that an optimiser changes.
const moving = UsesState | UsesControl

// switching returns the expression at whose zeros n has a kink or a jump in the state or the controls, or nil.
func (n *Node) switching() *Node {
	switch {
	case !n.Uses(moving):
		return nil
	case n.op == Abs:
		return n.args[0]
	case n.op == Min || n.op == Max || n.op == Less || n.op == LessEqual:
		return Binary(Sub, n.args[1], n.args[0])
	}
	return nil
}

// Switchings lists the expressions at whose zeros n has a kink or a jump in the state or the controls. blind
// reports whether it also has jumps that Smooth can't round off, as floor and hold of a state have.
func Switchings(n *Node) (list []*Node, blind bool) {
	memoised(func(self func(*Node) int, n *Node) int {
		for _, a := range n.args {
			self(a)
		}
		if s := n.switching(); s != nil {
			list = append(list, s)
		}
		blind = blind || n.Uses(moving) && (n.op == Floor || n.op == lookup && all(n.table.slopes, 0))
		return 0
	})(n)
	return list, blind
}

// Smooth rounds off the kinks and jumps of n, each over about widths[k] of the expression s = Switchings(n)[k]:
//
//	abs(s) becomes sqrt(s^2 + width^2), with min and max to match, and (s > 0) becomes (1 + tanh(s/width)) / 2.
//
// With kinks false, only the jumps are rounded off.
func Smooth(n *Node, widths []float64, kinks bool) *Node {
	add := func(a, b *Node) *Node { return Binary(Add, a, b) }
	mul := func(a, b *Node) *Node { return Binary(Mul, a, b) }
	half, one := Scalar(0.5), Scalar(1)
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		args := make([]*Node, len(n.args))
		for i, a := range n.args {
			args[i] = self(a)
		}
		switch {
		case n.op == Equal && n.args[0].isCondition() && n.args[1].is(0):
			return Binary(Sub, one, args[0])
		case n.op == NotEqual && n.args[0].isCondition() && n.args[1].is(0):
			return args[0]
		case n.op == Mask && n.args[0].isCondition():
			defined := Binary(Equal, args[1], args[1]) // false of NaN alone
			return mul(args[0], Binary(Mask, defined, args[1]))
		case n.switching() == nil:
			return n.mapArgs(self)
		}
		width := widths[0]
		widths = widths[1:]
		s := args[0]
		if n.op != Abs {
			s = Binary(Sub, args[1], args[0])
		}
		rounded := Unary(Sqrt, add(mul(s, s), Scalar(width*width)))
		switch {
		case n.op == Less || n.op == LessEqual:
			return mul(half, add(one, Unary(Tanh, mul(Scalar(1/width), s))))
		case !kinks:
			return n.mapArgs(self)
		case n.op == Abs:
			return rounded
		case n.op == Min:
			rounded = Unary(Neg, rounded)
		}
		return mul(half, add(add(args[0], args[1]), rounded))
	})(n)
}

// isCondition reports whether n is 0 or 1 by inequalities in the state or the controls.
func (n *Node) isCondition() bool {
	switch n.op {
	case Less, LessEqual:
		return n.Uses(moving)
	case Equal, NotEqual:
		return n.args[0].isCondition() && n.args[1].is(0)
	case Mul:
		return n.args[0].isCondition() && n.args[1].isCondition()
	}
	return false
}
