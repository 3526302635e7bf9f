package stepper

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// newtonMatrix returns Mass - theta dt Jacobian, or Mass alone for the explicit scheme,
// as values on a pattern that holds the diagonal and is full for dense systems.
func (s *Stepper) newtonMatrix(rate *graph.Node) (*sparse.Matrix, *graph.Node) {
	n := s.Dimension()
	var slopes []sparse.Entry
	jacobian := s.system.Jacobian
	if s.theta > 0 && jacobian == nil {
		var own *sparse.Matrix
		own, jacobian = graph.Jacobian(rate, n)
		slopes = own.Entries()
	}
	cells := slices.Concat(sparse.Identity(n).Entries(), s.mass().Entries(), slopes)
	if s.width == lanes.Wide {
		for k := range n * n {
			cells = append(cells, sparse.Entry{Row: int32(k / n), Col: int32(k % n)})
		}
	}
	for k := range cells {
		cells[k].Value = 1
	}
	pattern := sparse.New(n, n, cells)
	size := len(pattern.Column)

	fixed := s.massOn(pattern)
	if s.theta == 0 {
		return pattern, graph.Vector(fixed)
	}
	if slopes != nil && len(slopes) < size {
		for k, e := range slopes {
			slopes[k] = sparse.Entry{Row: locate(pattern, e.Row, e.Col), Col: int32(k), Value: 1}
		}
		jacobian = graph.Linear(sparse.New(size, len(slopes), slopes), jacobian)
	}
	// Gathering what doesn't depend on the state saves a pass over the batch for each term.
	still, moving := graph.Separate(graph.Scale(-s.theta*s.dt, jacobian), graph.UsesState)
	return pattern, graph.Spread(graph.Binary(graph.Add, graph.Binary(graph.Add, graph.Vector(fixed), still), moving), size)
}

func (s *Stepper) mass() *sparse.Matrix {
	if s.system.Mass == nil {
		return sparse.Identity(s.Dimension())
	}
	return s.system.Mass
}

// massOn returns the mass matrix's values on a pattern that holds it.
func (s *Stepper) massOn(pattern *sparse.Matrix) []float64 {
	values := make([]float64, len(pattern.Column))
	for _, e := range s.mass().Entries() {
		values[locate(pattern, e.Row, e.Col)] = e.Value
	}
	return values
}

// locate returns the index of an entry of the pattern.
func locate(pattern *sparse.Matrix, row, col int32) int32 {
	cols, _ := pattern.Row(int(row))
	k, _ := slices.BinarySearch(cols, col)
	return pattern.Start[row] + int32(k)
}
