package grid

import "github.com/hjbdb/hjbdb/internal/numeric/sparse"

// Rule says how a field goes on beyond an edge. A periodic axis wraps, whatever the rule.
type Rule uint8

const (
	// Even mirrors the field: y(-1) = y(1). It is the rule of a Neumann edge.
	Even Rule = iota
	// Odd mirrors it about its edge value: y(-1) = 2 y(0) - y(1). It is the rule of a Dirichlet edge.
	Odd
	// Smooth continues the parabola through the last three points.
	Smooth
)

// Rules has a rule for the low and the high side of each axis.
type Rules [MaxAxes][2]Rule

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

// share is the weight of one real point in a ghost value.
type share struct {
	index  int
	weight float64
}

// shares adds to sum the real points that make up weight times the value at index j.
func (a Axis) shares(sum []share, j int, weight float64, rules [2]Rule, face int) []share {
	last := a.Points - 1
	if a.Periodic {
		return append(sum, share{(j%a.Points + a.Points) % a.Points, weight})
	}
	rule, edge, inward := rules[0], 0, 1
	if 2*j > last {
		rule, edge, inward = rules[1], last, -1
	}
	switch depth := (j - edge) * inward; {
	case rule == Even && 2*depth+face*inward < 0:
		return a.shares(sum, 2*edge-j-face, weight, rules, face)
	case depth >= 0:
		return append(sum, share{j, weight})
	case rule == Odd:
		return a.shares(append(sum, share{edge, 2 * weight}), 2*edge-j, -weight, rules, face)
	default:
		s := float64(depth) // Lagrange's weights at s, for the nodes 0, 1 and 2
		return append(sum, share{edge, weight * (s - 1) * (s - 2) / 2},
			share{edge + inward, weight * s * (2 - s)}, share{edge + 2*inward, weight * s * (s - 1) / 2})
	}
}

// Extension returns the matrix that takes a field to the grid with a margin.
func (g Grid) Extension(rules Rules, m Margin) *sparse.Matrix {
	shape := g.padded(m)
	lines := make([][][]share, len(g))
	for k, a := range g {
		for i := range shape[k] {
			lines[k] = append(lines[k], a.shares(nil, i-m.Width[k], 1, rules[k], m.Face[k]))
		}
	}
	entries := make([]sparse.Entry, 0, volume(shape))
	var row, wider []share
	each(shape, func(point int, index [MaxAxes]int) {
		// A row is the tensor product of one row of each axis.
		row = append(row[:0], share{0, 1})
		for k, a := range g {
			wider = wider[:0]
			for _, outer := range row {
				for _, inner := range lines[k][index[k]] {
					wider = append(wider, share{outer.index*a.Points + inner.index, outer.weight * inner.weight})
				}
			}
			row, wider = wider, row
		}
		for _, s := range row {
			entries = append(entries, sparse.Entry{Row: int32(point), Col: int32(s.index), Value: s.weight})
		}
	})
	return sparse.New(volume(shape), g.Size(), entries)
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
	entries := make([]sparse.Entry, 0, volume(to)*3*len(g))
	each(to, func(point int, index [MaxAxes]int) {
		centre := 0
		for k := range g {
			centre += (index[k] + (from[k]-to[k])/2) * strides[k]
		}
		for k := range g {
			for i, weight := range s[k] {
				if weight != 0 {
					entries = append(entries, sparse.Entry{Row: int32(point), Col: int32(centre + (i-1)*strides[k]), Value: weight})
				}
			}
		}
	})
	return sparse.New(volume(to), volume(from), entries)
}
