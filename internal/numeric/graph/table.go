package graph

import (
	"math"
	"sort"
)

// table is a piecewise linear function. Piece i lies from knots[i-1], inclusive, to knots[i], and is
// values[i] + slopes[i] (x - knots[i-1]). The first and the last piece are unbounded and constant.
type table struct{ knots, values, slopes []float64 }

// Hold returns the step function of a that is ys[i] from xs[i] on, and ys[0] before. xs must ascend.
func Hold(xs, ys []float64, a *Node) *Node { return steps(xs, ys).of(a) }

// Interpolate returns the function of a that joins the points (xs[i], ys[i]) by lines, and is constant
// beyond them. xs must ascend; where two are equal, the function jumps.
func Interpolate(xs, ys []float64, a *Node) *Node {
	t := steps(xs, ys)
	for i := 1; i < len(xs); i++ {
		if xs[i] > xs[i-1] {
			t.slopes[i] = (ys[i] - ys[i-1]) / (xs[i] - xs[i-1])
		}
	}
	return t.of(a)
}

func steps(xs, ys []float64) *table {
	return &table{knots: xs, values: append([]float64{ys[0]}, ys...), slopes: make([]float64, len(xs)+1)}
}

// of returns the table's function of each element of a.
func (t *table) of(a *Node) *Node {
	if t.zero() {
		return Vector(make([]float64, a.length))
	}
	return build(Node{op: lookup, length: a.length, table: t, args: []*Node{a}})
}

func (t *table) zero() bool { return all(t.values, 0) && all(t.slopes, 0) }

func (t *table) piece(x float64) int {
	return sort.Search(len(t.knots), func(i int) bool { return t.knots[i] > x })
}

func (t *table) at(x float64) float64 {
	if math.IsNaN(x) {
		return x
	}
	i := t.piece(x)
	if t.slopes[i] == 0 {
		return t.values[i]
	}
	return t.values[i] + t.slopes[i]*(x-t.knots[i-1])
}

// derivative returns the slope, which at a knot is that to its right.
func (t *table) derivative() *table {
	return &table{knots: t.knots, values: t.slopes, slopes: make([]float64, len(t.slopes))}
}
