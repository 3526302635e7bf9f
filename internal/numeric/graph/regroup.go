package graph

// Separate writes n as the sum of its terms that use none of the inputs, and the others. Either may be a scalar.
func Separate(n *Node, inputs Input) (without, with *Node) {
	switch {
	case !n.Uses(inputs):
		return n, Scalar(0)
	case n.op == Add:
		a, b := Separate(n.args[0], inputs)
		c, d := Separate(n.args[1], inputs)
		return Binary(Add, a, c), Binary(Add, b, d)
	case n.op == Mul && !n.args[0].Uses(inputs|UsesState):
		a, b := Separate(n.args[1], inputs)
		return Binary(Mul, n.args[0], a), Binary(Mul, n.args[0], b)
	}
	return Scalar(0), n
}

// Scale returns factor n, with the factor moved into the matrices of n's terms, where it costs nothing.
func Scale(factor float64, n *Node) *Node {
	switch {
	case n.op == Add && n.Uses(UsesState):
		return Binary(Add, Scale(factor, n.args[0]), Scale(factor, n.args[1]))
	case n.op == apply:
		return Apply(Scale(factor, n.args[0]), n.args[1])
	}
	return Binary(Mul, Scalar(factor), n)
}
