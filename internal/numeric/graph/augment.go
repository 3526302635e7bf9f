package graph

import "github.com/hjbdb/hjbdb/internal/numeric/sparse"

// ControlsAsUnknowns returns n as an expression in one vector, which holds the unknowns and then the controls.
// A Program of it gives each lane a control of its own.
func ControlsAsUnknowns(n *Node, unknowns, controls int) *Node {
	joint := Unknowns(unknowns + controls)
	u := make([]*Node, controls)
	for j := range u {
		u[j] = Rows(joint, []int32{int32(unknowns + j)})
	}
	return Substitute(withoutControlledMatrices(withConstantMatrices(n)), Rows(joint, sparse.Range(unknowns)), u)
}

// withoutControlledMatrices writes out, entry by entry, each product whose dense matrix depends on the controls.
func withoutControlledMatrices(n *Node) *Node {
	return memoised(func(self func(*Node) *Node, n *Node) *Node {
		if n.op != apply || !n.args[0].Uses(UsesControl) {
			return n.mapArgs(self)
		}
		matrix := self(n.args[0])
		vector := self(n.args[1])
		rows := make([]int32, matrix.length)
		columns := make([]int32, matrix.length)
		for k := range rows {
			rows[k] = int32(k / vector.length)
			columns[k] = int32(k % vector.length)
		}
		products := Binary(Mul, matrix, Linear(sparse.Selection(columns, vector.length), vector))
		return Linear(sparse.Selection(rows, n.length).Transpose(), products)
	})(n)
}
