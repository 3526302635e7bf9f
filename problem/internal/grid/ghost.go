package grid

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Rule says how a field goes on beyond an edge. A periodic axis wraps, whatever the rule.
type Rule uint8

const (
	// Even mirrors the field: y(-1) = y(1). It is the rule of a Neumann edge.
	Even Rule = iota
	// Odd mirrors it about its edge value: y(-1) = 2 y(0) - y(1). It is the rule of a Dirichlet edge.
	Odd
	// Smooth continues the parabola through the last three points.
	Smooth
	// Sloped is Even with an outward derivative g: y(-1) = y(1) + 2 h g. Extension leaves the part of g to Inflow.
	Sloped
)

// Rules has a rule for the low and the high side of each axis.
type Rules [MaxAxes][2]Rule

// Everywhere returns the same rule for all sides.
func Everywhere(rule Rule) Rules { return Rules{{rule, rule}, {rule, rule}, {rule, rule}} }

// WhereSloped returns r with the given rule on each side where other is Sloped.
func (r Rules) WhereSloped(other Rules, rule Rule) Rules {
	for k := range r {
		for side, own := range other[k] {
			if own == Sloped {
				r[k][side] = rule
			}
		}
	}
	return r
}

// HasSlope reports whether any side is Sloped.
func (r Rules) HasSlope() bool { return r != r.WhereSloped(r, Even) }

// Margin describes a grid with ghost points.
type Margin struct {
	// Width is the number of ghost points on each side of an axis.
	Width [MaxAxes]int
	// Face is 1 or -1 where a field's values belong half a cell after or before their
	// points, as the factors of a one-sided flux do. It moves the mirror of the Even rule.
	Face [MaxAxes]int
}

func (g Grid) padded(m Margin) []int {
	shape := make([]int, len(g))
	for k, a := range g {
		shape[k] = a.Points + 2*m.Width[k]
	}
	return shape
}

// share is the weight of one real point in a ghost value, or of an outward derivative.
type share struct {
	index  int
	weight float64
}

// slopeIndex is the index of the share of the outward derivative on the low (0) or high (1) side. It is its own inverse.
func slopeIndex(side int) int { return -1 - side }

// shares adds to sum the real points that make up weight times the value at index j.
func (a Axis) shares(sum []share, j int, weight float64, rules [2]Rule, face int) []share {
	last := a.Points - 1
	if a.Periodic {
		return append(sum, share{(j%a.Points + a.Points) % a.Points, weight})
	}
	side := 0
	if 2*j > last {
		side = 1
	}
	rule := rules[side]
	edge := side * last
	inward := 1 - 2*side
	switch depth := (j - edge) * inward; {
	case rule == Even && 2*depth+face*inward < 0:
		return a.shares(sum, 2*edge-j-face, weight, rules, face)
	case depth >= 0:
		return append(sum, share{j, weight})
	case rule == Sloped:
		sum = append(sum, share{slopeIndex(side), weight * float64(-2*depth) * a.Spacing()})
		return a.shares(sum, 2*edge-j, weight, rules, face)
	case rule == Odd:
		return a.shares(append(sum, share{edge, 2 * weight}), 2*edge-j, -weight, rules, face)
	default:
		s := float64(depth) // Lagrange's weights at s, for the nodes 0, 1 and 2
		return append(sum, share{edge, weight * (s - 1) * (s - 2) / 2},
			share{edge + inward, weight * s * (2 - s)}, share{edge + 2*inward, weight * s * (s - 1) / 2})
	}
}

// extension returns the matrix that takes the points of an axis to those with width ghosts on each side.
// slopes are the columns by which the outward derivative of each side adds to that.
func (a Axis) extension(rules [2]Rule, width, face int) (points *sparse.Matrix, slopes [2]*sparse.Matrix) {
	rows := a.Points + 2*width
	var ofPoints []sparse.Entry
	var ofSlopes [2][]sparse.Entry
	var shares []share
	for i := range rows {
		shares = a.shares(shares[:0], i-width, 1, rules, face)
		for _, s := range shares {
			if s.index >= 0 {
				ofPoints = append(ofPoints, sparse.Entry{Row: int32(i), Col: int32(s.index), Value: s.weight})
				continue
			}
			side := slopeIndex(s.index)
			ofSlopes[side] = append(ofSlopes[side], sparse.Entry{Row: int32(i), Value: s.weight})
		}
	}
	for side, entries := range ofSlopes {
		slopes[side] = sparse.New(rows, 1, entries)
	}
	return sparse.New(rows, a.Points, ofPoints), slopes
}

// Extension returns the matrix that takes a field to the grid with a margin.
func (g Grid) Extension(rules Rules, m Margin) *sparse.Matrix {
	factors := make([]*sparse.Matrix, len(g))
	for k, a := range g {
		factors[k], _ = a.extension(rules[k], m.Width[k], m.Face[k])
	}
	return kronecker(factors)
}

// Inflow returns the matrix that takes the outward derivative at the points of an Edge to its part in the
// field with a margin. The axes are extended in turn, so the derivative must go on along the earlier ones.
func (g Grid) Inflow(rules Rules, m Margin, axis, side int) *sparse.Matrix {
	factors := make([]*sparse.Matrix, len(g))
	for k, a := range g {
		if k < axis {
			rules[k] = [2]Rule{Smooth, Smooth}
		}
		points, slopes := a.extension(rules[k], m.Width[k], m.Face[k])
		factors[k] = points
		if k == axis {
			factors[k] = slopes[side]
		}
	}
	return kronecker(factors)
}

// kronecker returns the matrix that applies one factor along each axis of a field.
func kronecker(factors []*sparse.Matrix) *sparse.Matrix {
	a := factors[0]
	for _, b := range factors[1:] {
		count := len(a.Value) * len(b.Value)
		product := &sparse.Matrix{
			Rows: a.Rows * b.Rows, Cols: a.Cols * b.Cols, Start: make([]int32, 1, a.Rows*b.Rows+1),
			Column: make([]int32, 0, count), Value: make([]float64, 0, count),
		}
		for row := range product.Rows {
			outer, outerValues := a.Row(row / b.Rows)
			inner, innerValues := b.Row(row % b.Rows)
			for p, i := range outer {
				for q, j := range inner {
					product.Column = append(product.Column, i*int32(b.Cols)+j)
					product.Value = append(product.Value, outerValues[p]*innerValues[q])
				}
			}
			product.Start = append(product.Start, int32(len(product.Column)))
		}
		a = product
	}
	return a
}

// Stencil has the weights of the previous, own and next point along each axis.
type Stencil [MaxAxes][3]float64

// Reach returns the margin that a field needs, for the stencil to give values on the margin m.
func (s Stencil) Reach(m Margin) Margin {
	for k, weights := range s {
		if weights != [3]float64{} {
			m.Width[k]++
			m.Face[k] = 0
		}
	}
	return m
}

// Apply returns the matrix of a stencil, from the grid with the margin s.Reach(m) to that with m.
func (g Grid) Apply(s Stencil, m Margin) *sparse.Matrix {
	from, to := g.padded(s.Reach(m)), g.padded(m)
	var strides [MaxAxes]int
	for k := range g {
		strides[k] = volume(from[k+1:])
	}
	// Every row has the same entries, at the same offsets from its centre.
	var entries []sparse.Entry
	reach := strides[0]
	for k := range g {
		for i, weight := range s[k] {
			entries = append(entries, sparse.Entry{Col: int32(reach + (i-1)*strides[k]), Value: weight})
		}
	}
	row := sparse.New(1, 2*reach+1, entries)
	rows := volume(to)
	matrix := &sparse.Matrix{
		Rows: rows, Cols: volume(from), Start: make([]int32, 1, rows+1),
		Column: make([]int32, 0, rows*len(row.Column)), Value: slices.Repeat(row.Value, rows),
	}
	each(to, func(_ int, index [MaxAxes]int) {
		first := -reach
		for k := range g {
			first += (index[k] + (from[k]-to[k])/2) * strides[k]
		}
		for _, offset := range row.Column {
			matrix.Column = append(matrix.Column, int32(first)+offset)
		}
		matrix.Start = append(matrix.Start, int32(len(matrix.Column)))
	})
	return matrix
}
