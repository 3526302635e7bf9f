package graph

import "slices"

// ElementInputs returns the inputs that each element of n may depend on.
func ElementInputs(n *Node) []Input {
	return memoised(func(self func(*Node) []Input, n *Node) []Input {
		uses := make([]Input, 0, n.length)
		switch {
		case n.op == linear:
			of := self(n.args[0])
			for i := range n.length {
				var row Input
				columns, _ := n.matrix.Row(i)
				for _, j := range columns {
					row |= of[j]
				}
				uses = append(uses, row)
			}
		case n.op == concat:
			for _, a := range n.args {
				uses = append(uses, self(a)...)
			}
		case n.op.pointwise():
			a := self(n.args[0])
			b := self(n.args[len(n.args)-1])
			for i := range n.length {
				uses = append(uses, a[min(i, len(a)-1)]|b[min(i, len(b)-1)])
			}
		default:
			return slices.Repeat([]Input{n.inputs}, n.length)
		}
		return uses
	})(n)
}
