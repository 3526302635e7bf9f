package graph

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

const (
	// maxFormWork bounds the elements and entries that the quadratic forms of one proof may visit.
	maxFormWork = 1 << 26
	// maxFormFactoring bounds the multiplications of one factorisation.
	maxFormFactoring = 2e10
	// semidefiniteSlack is how far below 0 round-off may put an eigenvalue of a form that is scaled to a unit diagonal.
	semidefiniteSlack = 1e-12
)

// formProver proves a weighted sum of elements convex. It takes the sum apart into convex terms
// and a quadratic form z' Q z in z = (x, u), and shows that Q is positive semidefinite.
type formProver struct {
	shapes func(*Node) []shape
	// slopes returns the Jacobian in z of an affine expression if that is constant, and else nil.
	slopes func(*Node) *sparse.Matrix
	// unknowns and size are the lengths of x and z.
	unknowns, size int
	// work is what is left of maxFormWork.
	work int
}

func newFormProver(root *Node, shapes func(*Node) []shape) *formProver {
	f := &formProver{shapes: shapes, work: maxFormWork}
	controls := 0
	memoised(func(self func(*Node) bool, n *Node) bool {
		switch n.op {
		case unknowns:
			f.unknowns = n.length
		case control:
			controls = max(controls, n.index+1)
		}
		return slices.ContainsFunc(n.args, self)
	})(root)
	f.size = f.unknowns + controls
	f.slopes = memoised(f.slope)
	return f
}

func (f *formProver) slope(self func(*Node) *sparse.Matrix, n *Node) *sparse.Matrix {
	switch {
	case !n.Uses(UsesState | UsesControl):
		return sparse.New(n.length, f.size, nil)
	case n.op == unknowns:
		return sparse.Selection(sparse.Range(n.length), f.size)
	case n.op == control:
		return sparse.Selection([]int32{int32(f.unknowns + n.index)}, f.size)
	case n.op != Add && n.op != linear && n.op != concat && (n.op != Mul || n.args[0].op != constant):
		return nil
	}
	sum := sparse.New(n.length, f.size, nil)
	for i, a := range n.args {
		inner := self(a)
		if inner == nil {
			return nil
		}
		if len(inner.Value) == 0 {
			continue
		}
		outer := n.linearMap(i)
		if !f.afford(outer, inner) {
			return nil
		}
		sum = sum.Add(outer.Mul(inner))
	}
	return sum
}

// linearMap returns the matrix by which argument i adds to a sum, a linear map, a concatenation or a constant's multiple.
func (n *Node) linearMap(i int) *sparse.Matrix {
	switch n.op {
	case linear:
		return n.matrix
	case concat:
		offset := 0
		for _, before := range n.args[:i] {
			offset += before.length
		}
		return placement(offset, n.args[i].length, n.length)
	case Mul:
		return broadcast(n.args[i].length, n.length).ScaleRows(n.args[0].values)
	}
	return broadcast(n.args[i].length, n.length)
}

func broadcast(from, to int) *sparse.Matrix {
	if from == to {
		return sparse.Identity(to)
	}
	return sparse.Selection(make([]int32, to), 1)
}

// afford reports whether there is work left for the product a b.
func (f *formProver) afford(a, b *sparse.Matrix) bool {
	f.work -= a.Rows
	for _, j := range a.Column {
		f.work -= int(b.Start[j+1] - b.Start[j])
	}
	return f.work >= 0
}

func (f *formProver) convexElement(n *Node, i int) bool {
	weights := make([]float64, n.length)
	weights[i] = 1
	return f.convexSum(n, weights)
}

// convexSum first leaves out of the form all that is convex by itself, which keeps the square of a total from filling it.
func (f *formProver) convexSum(n *Node, weights []float64) bool {
	for _, withSquares := range []bool{false, true} {
		q := form{formProver: f, matrix: sparse.New(f.size, f.size, nil), withSquares: withSquares}
		if q.add(n, weights) && semidefinite(q.matrix.Add(q.matrix.Transpose())) {
			return true
		}
	}
	return false
}

// form gathers the quadratic terms of a sum.
type form struct {
	*formProver
	matrix      *sparse.Matrix
	withSquares bool
}

// add takes weights . n apart. It reports false if a term is neither convex nor quadratic.
func (q *form) add(n *Node, weights []float64) bool {
	q.work -= nodeWork + n.length
	if q.work < 0 {
		return false
	}
	convex := true
	affine := true
	for i, s := range q.shapes(n) {
		convex = convex && (weights[i] == 0 || s.scaled(hull(weights[i])).convex)
		affine = affine && (weights[i] == 0 || s.affine())
	}
	switch {
	case affine || convex && !q.withSquares:
		return true
	case n.op == Add || n.op == linear || n.op == concat || n.op == Mul && n.args[0].op == constant:
		for i, a := range n.args {
			if a.op != constant && !q.add(a, n.linearMap(i).MulTransposed(weights)) {
				return false
			}
		}
		return true
	case n.op == Mul:
		return q.addProduct(n, weights) || convex
	}
	return convex
}

func (q *form) addProduct(n *Node, weights []float64) bool {
	for i, factor := range n.args {
		if factor.length == 1 && !factor.Uses(UsesState|UsesControl) {
			// A factor in t can't join the matrix, so what it multiplies must be convex alone.
			return q.shapes(factor)[0].low >= 0 && q.convexSum(n.args[1-i], weights)
		}
	}
	a := q.slopes(Spread(n.args[0], n.length))
	b := q.slopes(Spread(n.args[1], n.length))
	if a == nil || b == nil {
		return false
	}
	left := a.ScaleRows(weights).Transpose()
	q.work -= q.size + len(q.matrix.Value)
	if !q.afford(left, b) {
		return false
	}
	q.matrix = q.matrix.Add(left.Mul(b))
	return true
}

// semidefinite reports whether a symmetric matrix is positive semidefinite, but for round-off. That holds
// if its diagonal dominates, or else if its elimination without exchanges meets only positive pivots.
func semidefinite(m *sparse.Matrix) bool {
	diagonal := make([]float64, m.Rows)
	margin := make([]float64, m.Rows)
	entries := m.Entries()
	for _, e := range entries {
		if e.Row == e.Col {
			diagonal[e.Row] = e.Value
			margin[e.Row] += e.Value * (1 + semidefiniteSlack)
		} else {
			margin[e.Row] -= math.Abs(e.Value)
		}
	}
	if slices.Min(margin) >= 0 {
		return true
	}
	for k, e := range entries {
		if !(diagonal[e.Row] > 0) {
			return false
		}
		entries[k].Value /= math.Sqrt(diagonal[e.Row]) * math.Sqrt(diagonal[e.Col])
	}
	for i := range int32(m.Rows) {
		entries = append(entries, sparse.Entry{Row: i, Col: i, Value: semidefiniteSlack})
	}
	scaled := sparse.New(m.Rows, m.Rows, entries)
	lu := sparse.NewLU(scaled, maxFormWork)
	if lu == nil || lu.Work > maxFormFactoring {
		return false
	}
	factors := make([]float64, len(lu.Column))
	lu.Factor(factors, scaled.Value, make([]float64, m.Rows))
	for _, at := range lu.Start[:m.Rows] {
		if inverse := factors[at]; !(inverse > 0) || math.IsInf(inverse, 0) {
			return false
		}
	}
	return true
}
