package problem

import (
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// matrix is known by what it does to a vector, so that its factors may depend on anything, as in u*A.
type matrix struct {
	rows, cols int
	times      func(*graph.Node) *graph.Node
}

func matrixValue(m *sparse.Matrix) value {
	return value{id: digestMatrix(m), matrix: &matrix{m.Rows, m.Cols, func(x *graph.Node) *graph.Node { return graph.Linear(m, x) }}}
}

// scaled returns the matrix whose products are combined with a factor, element by element.
func (m *matrix) scaled(op graph.Op, factor *graph.Node) value {
	return value{matrix: &matrix{m.rows, m.cols, func(x *graph.Node) *graph.Node { return graph.Binary(op, m.times(x), factor) }}}
}

// matrixOperation applies the operator of e where a or b is a matrix.
func matrixOperation(e *formula.Expr, a, b value) (value, error) {
	left, right := a.matrix, b.matrix
	switch {
	case e.Name == "*" && left == nil:
		// k*A*y is k times A*y, element by element.
		if a.scalar() || a.node.Len() == right.rows {
			return right.scaled(graph.Mul, a.node), nil
		}
	case (e.Name == "*" || e.Name == "/") && b.scalar():
		return left.scaled(operators[e.Name], b.node), nil
	case e.Name == "*" && right == nil:
		if b.node.Len() == left.cols {
			product := value{node: left.times(b.node)}
			if left.rows == left.cols {
				product.edges = b.edges.opaque()
			}
			return product, nil
		}
	case e.Name == "*":
		if left.cols == right.rows {
			return value{matrix: &matrix{left.rows, right.cols, func(x *graph.Node) *graph.Node { return left.times(right.times(x)) }}}, nil
		}
	case (e.Name == "+" || e.Name == "-") && left != nil && right != nil:
		if left.rows == right.rows && left.cols == right.cols {
			return value{matrix: &matrix{left.rows, left.cols, func(x *graph.Node) *graph.Node {
				return graph.Binary(operators[e.Name], left.times(x), right.times(x))
			}}}, nil
		}
	case left != nil:
		return value{}, needVector(e.Args[0], a)
	default:
		return value{}, needVector(e.Args[1], b)
	}
	return value{}, mismatch(e, a, b)
}

// mismatch describes two of the operands of e whose shapes don't go together.
func mismatch(e *formula.Expr, args ...value) error {
	i, j := 0, 1
	if len(args) > 2 {
		i = slices.IndexFunc(args, func(v value) bool { return !v.scalar() })
		j = slices.IndexFunc(args, func(v value) bool { return !broadcastable(args[i], v) })
	}
	return fmt.Errorf("the shapes in %s don't match: %s is %v and %s is %v; check the sizes of the data, the grid and the states",
		e, e.Args[i], args[i], e.Args[j], args[j])
}
