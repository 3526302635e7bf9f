package graph

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// Op names an operation.
type Op uint8

// The operations. Neg to Abs are for Unary, and Add to NotEqual for Binary.
// Comparisons give 0 or 1. Mask(c, a) is a where c is not 0, and elsewhere 0 even if a is undefined there.
const (
	Neg Op = iota
	Sin
	Cos
	Tan
	Exp
	Log
	Sqrt
	Tanh
	Atan
	Asin
	Acos
	Erf
	Floor
	lookup
	Abs
	Add
	Sub
	Mul
	Div
	Pow
	Min
	Max
	Atan2
	Mask
	Less
	LessEqual
	Equal
	NotEqual
	constant
	clock
	control
	unknowns
	linear
	apply
	pairs
	concat
)

func (op Op) unary() bool     { return op <= Abs }
func (op Op) pointwise() bool { return op <= NotEqual }

var functions = [...]func(float64) float64{
	Sin: math.Sin, Cos: math.Cos, Tan: math.Tan, Exp: math.Exp,
	Log: math.Log, Sqrt: math.Sqrt, Tanh: math.Tanh, Abs: math.Abs,
	Atan: math.Atan, Asin: math.Asin, Acos: math.Acos, Erf: math.Erf, Floor: math.Floor,
}

// function returns what a unary node does to each element.
func (n *Node) function() func(float64) float64 {
	if n.op == lookup {
		return n.table.at
	}
	return functions[n.op]
}

var operators = [...]func(a, b float64) float64{
	Add:       func(a, b float64) float64 { return a + b },
	Sub:       func(a, b float64) float64 { return a - b },
	Mul:       func(a, b float64) float64 { return a * b },
	Div:       func(a, b float64) float64 { return a / b },
	Pow:       math.Pow,
	Min:       math.Min,
	Max:       math.Max,
	Atan2:     math.Atan2,
	Mask:      mask,
	Less:      func(a, b float64) float64 { return indicator(a < b) },
	LessEqual: func(a, b float64) float64 { return indicator(a <= b) },
	Equal:     func(a, b float64) float64 { return indicator(a == b) },
	NotEqual:  func(a, b float64) float64 { return indicator(a != b) },
}

func mask(condition, a float64) float64 {
	if condition == 0 {
		return 0
	}
	return a
}

func indicator(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// compute returns the value of an inner node from those of its arguments.
func (n *Node) compute(args [][]float64) []float64 {
	switch n.op {
	case linear:
		return n.matrix.MulVec(args[0])
	case concat:
		return slices.Concat(args...)
	}
	out := make([]float64, 0, n.length)
	switch {
	case n.op == apply:
		for row := range slices.Chunk(args[0], len(args[1])) {
			sum := 0.0
			for j, v := range args[1] {
				sum += row[j] * v
			}
			out = append(out, sum)
		}
	case n.op == pairs:
		for i, a := range args[0] {
			for _, b := range args[0][:i+1] {
				out = append(out, a*b)
			}
		}
	case n.op.unary():
		f := n.function()
		for _, v := range args[0] {
			out = append(out, f(v))
		}
	default:
		out = out[:n.length]
		computeBinary(n.op, out, args[0], args[1])
	}
	return out
}

// computeBinary applies an operator to vectors of out's length, or scalars. Sums and products are spared a call for each element.
func computeBinary(op Op, out, a, b []float64) {
	p := min(len(a)-1, 1)
	q := min(len(b)-1, 1)
	switch op {
	case Add:
		for i := range out {
			out[i] = a[i*p] + b[i*q]
		}
	case Mul:
		for i := range out {
			out[i] = a[i*p] * b[i*q]
		}
	default:
		for i := range out {
			out[i] = operators[op](a[i*p], b[i*q])
		}
	}
}

// point evaluates expressions at one state, time and control.
type point struct {
	x, u  []float64
	t     float64
	known map[key][]float64
}

func (p *point) eval(n *Node) []float64 {
	switch n.op {
	case constant:
		return n.values
	case clock:
		return []float64{p.t}
	case control:
		return []float64{p.u[n.index]}
	case unknowns:
		return p.x
	}
	if _, ok := p.known[n.key]; !ok {
		args := make([][]float64, len(n.args))
		for i, a := range n.args {
			args[i] = p.eval(a)
		}
		p.known[n.key] = n.compute(args)
	}
	return p.known[n.key]
}

// Eval returns the value of n at one state. To evaluate many states, use Compile.
func Eval(n *Node, x []float64, t float64, u []float64) []float64 {
	p := point{x: x, u: u, t: t, known: map[key][]float64{}}
	return slices.Clone(p.eval(n))
}

// pointwise applies a binary operator to two batches of one shape.
func pointwise(op Op, dst, a, b []float64) {
	switch op {
	case Add:
		lanes.Add(dst, a, b)
	case Mul:
		lanes.Mul(dst, a, b)
	case Div:
		lanes.Div(dst, a, b)
	default:
		f := operators[op]
		for i := range dst {
			dst[i] = f(a[i], b[i])
		}
	}
}
