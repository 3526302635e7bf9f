package graph

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Block is the matrix Left diag(Weights) Right. A Jacobian is a sum of blocks.
type Block struct {
	Left    *sparse.Matrix
	Weights *Node
	Right   *sparse.Matrix
}

// Derivative returns the exact Jacobian of n with respect to x. n must be free of Apply and Pairs.
func Derivative(n *Node) []Block {
	return memoised(func(self func(*Node) []Block, n *Node) []Block {
		leaf := func(m *sparse.Matrix) []Block {
			return []Block{{sparse.Identity(n.length), Spread(Scalar(1), n.length), m}}
		}
		switch {
		case !n.Uses(UsesState):
			return nil
		case n.op == unknowns:
			return leaf(sparse.Identity(n.length))
		case n.op == linear && n.args[0].op == unknowns:
			return leaf(n.matrix)
		}
		var sum []Block
		offset := 0
		for i, a := range n.args {
			for _, b := range self(a) {
				switch {
				case n.op == linear:
					b.Left = n.matrix.Mul(b.Left)
				case n.op == concat:
					b.Left = placement(offset, a.length, n.length).Mul(b.Left)
				case a.length != n.length:
					b.Left = sparse.Selection(make([]int32, n.length), 1).Mul(b.Left)
				}
				switch {
				case n.op == Mask && i == 1:
					b = b.scaled(Mask, n.args[0])
				case n.op.pointwise():
					b = b.scaled(Mul, partial(n, i))
				}
				sum = addBlock(sum, b)
			}
			offset += a.length
		}
		return sum
	})(n)
}

// placement returns the matrix that puts a vector of the given length at an offset in a longer one.
func placement(offset, length, total int) *sparse.Matrix {
	return sparse.Selection(sparse.Range(offset + length)[offset:], total).Transpose()
}

func equal(a, b *sparse.Matrix) bool {
	return a.Cols == b.Cols && slices.Equal(a.Start, b.Start) && slices.Equal(a.Column, b.Column) && slices.Equal(a.Value, b.Value)
}

func addBlock(sum []Block, b Block) []Block {
	if b.Weights.is(0) {
		return sum
	}
	for i, other := range sum {
		if equal(other.Left, b.Left) && equal(other.Right, b.Right) {
			sum[i].Weights = Binary(Add, other.Weights, b.Weights)
			return sum
		}
	}
	return append(sum, b)
}

// scaled returns diag(factors) b if op is Mul. If it is Mask, it returns the rows of b whose factor is not 0.
func (b Block) scaled(op Op, factors *Node) Block {
	if factors.length == 1 || b.Left.IsIdentity() {
		return Block{b.Left, Binary(op, factors, b.Weights), b.Right}
	}
	// Each entry of Left gets a weight of its own, which can then take its row's factor.
	entries := b.Left.Entries()
	rows, cols := make([]int32, len(entries)), make([]int32, len(entries))
	for k, e := range entries {
		rows[k], cols[k], entries[k].Col = e.Row, e.Col, int32(k)
	}
	pick := sparse.Selection(cols, b.Left.Cols)
	weights := Binary(op, Linear(sparse.Selection(rows, factors.length), factors), Linear(pick, b.Weights))
	return Block{sparse.New(b.Left.Rows, len(entries), entries), weights, pick.Mul(b.Right)}
}

// partial returns the derivative of a pointwise node with respect to its argument i.
func partial(n *Node, i int) *Node {
	one, a, b := Scalar(1), n.args[0], n.args[len(n.args)-1]
	choose := func(first, second *Node) *Node { return [2]*Node{first, second}[i] }
	switch n.op {
	case Sin:
		return Unary(Cos, a)
	case Cos:
		return Unary(Neg, Unary(Sin, a))
	case Tan:
		return Binary(Add, one, Binary(Mul, n, n))
	case Exp:
		return n
	case Log:
		return Binary(Div, one, a)
	case Sqrt:
		// The slope at 0 is taken as finite, so that Newton's method can leave that point.
		return Binary(Div, Scalar(0.5), Binary(Add, n, Binary(Equal, n, Scalar(0))))
	case Tanh:
		return Binary(Sub, one, Binary(Mul, n, n))
	case Atan:
		return Binary(Div, one, Binary(Add, one, Binary(Mul, a, a)))
	case Asin, Acos:
		root := Unary(Sqrt, Binary(Sub, one, Binary(Mul, a, a)))
		return Binary(Div, Scalar(arcSign(n.op)), Binary(Add, root, Binary(Equal, root, Scalar(0))))
	case Erf:
		return Binary(Mul, Scalar(2/math.SqrtPi), Unary(Exp, Unary(Neg, Binary(Mul, a, a))))
	case lookup:
		return n.table.derivative().of(a)
	case Atan2:
		square := Binary(Add, Binary(Mul, a, a), Binary(Mul, b, b))
		return Binary(Div, choose(b, Unary(Neg, a)), Binary(Add, square, Binary(Equal, square, Scalar(0))))
	case Mask:
		return choose(Scalar(0), Binary(NotEqual, a, Scalar(0)))
	case Abs:
		return Binary(Sub, Binary(Less, Scalar(0), a), Binary(Less, a, Scalar(0)))
	case Add:
		return one
	case Mul:
		return choose(b, a)
	case Div:
		return Binary(Div, choose(one, Unary(Neg, n)), b)
	case Pow:
		return choose(Binary(Mul, b, Binary(Pow, a, Binary(Sub, b, one))), Binary(Mul, n, Unary(Log, a)))
	case Min:
		return choose(Binary(LessEqual, a, b), Binary(Less, b, a))
	case Max:
		return choose(Binary(LessEqual, b, a), Binary(Less, a, b))
	}
	return Scalar(0)
}

// Jacobian returns the sparsity pattern of n's Jacobian, with its whole diagonal,
// and the expression of its entries in the pattern's order.
func Jacobian(n *Node, unknowns int) (pattern *sparse.Matrix, values *Node) {
	blocks := Derivative(n)
	each := func(b Block, visit func(row, col, weight int32, value float64)) {
		for row := range b.Left.Rows {
			weights, left := b.Left.Row(row)
			for p, weight := range weights {
				cols, right := b.Right.Row(int(weight))
				for q, col := range cols {
					visit(int32(row), col, weight, left[p]*right[q])
				}
			}
		}
	}
	products := 0
	for _, b := range blocks {
		for _, weight := range b.Left.Column {
			products += int(b.Right.Start[weight+1] - b.Right.Start[weight])
		}
	}
	cells := slices.Grow(sparse.Identity(min(n.length, unknowns)).Entries(), products)
	for _, b := range blocks {
		each(b, func(row, col, _ int32, _ float64) { cells = append(cells, sparse.Entry{Row: row, Col: col, Value: 1}) })
	}
	pattern = sparse.New(n.length, unknowns, cells)
	values = Vector(make([]float64, len(pattern.Value)))
	var moving []*Node
	for _, b := range blocks {
		scatter := cells[:0]
		each(b, func(row, col, weight int32, value float64) {
			cols, _ := pattern.Row(int(row))
			k, _ := slices.BinarySearch(cols, col)
			scatter = append(scatter, sparse.Entry{Row: pattern.Start[row] + int32(k), Col: weight, Value: value})
		})
		if part := Linear(sparse.New(values.length, b.Weights.length, scatter), b.Weights); part.Uses(UsesState) {
			moving = append(moving, part)
		} else {
			values = Binary(Add, values, part)
		}
	}
	for _, part := range moving {
		values = Binary(Add, values, part)
	}
	return pattern, values
}
