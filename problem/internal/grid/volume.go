package grid

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Each point is the middle of a cell, which is cut in half at an edge. An axis of n points has n+1 faces, and cell i
// lies between the faces i and i+1. A divergence is what flows through a cell's faces, over its volume. So its
// quadrature is exactly what flows through the edges, and the centre of a sphere, which has no area, needs no case.

// face returns the place of face i.
func (a Axis) face(i int) float64 {
	return min(max(a.Low+(float64(i)-0.5)*a.Spacing(), a.Low), a.High)
}

// area returns that of face i: 1, 2 pi r or 4 pi r^2.
func (a Axis) area(i int) float64 {
	r := a.face(i)
	return [...]float64{1, 2 * math.Pi * r, 4 * math.Pi * r * r}[a.Curvature]
}

// cellVolume returns the integral of the area over cell i.
func (a Axis) cellVolume(i int) float64 {
	width := a.Spacing()
	if !a.Periodic && (i == 0 || i == a.Points-1) {
		width /= 2
	}
	inner := a.face(i)
	outer := a.face(i + 1)
	meanArea := [...]float64{1, math.Pi * (inner + outer), 4 * math.Pi * (inner*inner + inner*outer + outer*outer) / 3}
	return width * meanArea[a.Curvature]
}

// Quadrature returns the row that integrates a field by the volumes of the cells. On a box that is the trapezoid rule.
func (g Grid) Quadrature() *sparse.Matrix {
	factors := make([]*sparse.Matrix, len(g))
	for k, a := range g {
		volumes := make([]float64, a.Points)
		for i := range volumes {
			volumes[i] = a.cellVolume(i)
		}
		factors[k] = &sparse.Matrix{Rows: 1, Cols: a.Points, Start: []int32{0, int32(a.Points)}, Column: sparse.Range(a.Points), Value: volumes}
	}
	return kronecker(factors)
}

// along returns the matrix that acts on each line of an axis. Its row i, of rows, has two shares among cols.
func (g Grid) along(axis, rows, cols int, row func(i int) [2]share) *sparse.Matrix {
	entries := make([]sparse.Entry, 0, 2*rows)
	for i := range rows {
		for _, s := range row(i) {
			entries = append(entries, sparse.Entry{Row: int32(i), Col: int32(s.index), Value: s.weight})
		}
	}
	factors := make([]*sparse.Matrix, len(g))
	for k, a := range g {
		factors[k] = sparse.Identity(a.Points)
	}
	factors[axis] = sparse.New(rows, cols, entries)
	return kronecker(factors)
}

// Gradient returns the matrix that takes a field, with one ghost point at each end of an axis, to its derivative
// on the faces of that axis. At an edge this is the central difference, which the ghost point was made to give.
func (g Grid) Gradient(axis int) *sparse.Matrix {
	a := g[axis]
	return g.along(axis, a.Points+1, a.Points+2, func(i int) [2]share {
		from := i
		to := i + 1
		switch {
		case a.Periodic:
		case i == 0:
			to++
		case i == a.Points:
			from--
		}
		weight := 1 / (float64(to-from) * a.Spacing())
		return [2]share{{from, -weight}, {to, weight}}
	})
}

// FaceMean returns the matrix that takes a field to the faces of an axis, by the mean of the points beside each.
func (g Grid) FaceMean(axis int) *sparse.Matrix {
	a := g[axis]
	return g.along(axis, a.Points+1, a.Points, func(i int) [2]share {
		if a.Periodic {
			return [2]share{{(i + a.Points - 1) % a.Points, 0.5}, {i % a.Points, 0.5}}
		}
		return [2]share{{max(i-1, 0), 0.5}, {min(i, a.Points-1), 0.5}}
	})
}

// Divergence returns the matrix that takes a flux on the faces of an axis to its divergence.
func (g Grid) Divergence(axis int) *sparse.Matrix {
	a := g[axis]
	return g.along(axis, a.Points, a.Points+1, func(i int) [2]share {
		return [2]share{{i, -a.area(i) / a.cellVolume(i)}, {i + 1, a.area(i+1) / a.cellVolume(i)}}
	})
}

// Contains reports whether x is on the axis, but for round-off.
func (a Axis) Contains(x float64) bool {
	slack := 1e-12 * max(math.Abs(a.Low), math.Abs(a.High))
	return x >= a.Low-slack && x <= a.High+slack
}

// Interpolation returns the row that gives a field's value at a place in the grid, linearly along each axis.
func (g Grid) Interpolation(place []float64) *sparse.Matrix {
	factors := make([]*sparse.Matrix, len(g))
	for k, a := range g {
		position := min(max((place[k]-a.Low)/a.Spacing(), 0), a.cells())
		cell := min(math.Floor(position), a.cells()-1)
		factors[k] = sparse.New(1, a.Points, []sparse.Entry{
			{Col: int32(cell), Value: cell + 1 - position},
			{Col: int32((int(cell) + 1) % a.Points), Value: position - cell},
		})
	}
	return kronecker(factors)
}
