package stepper

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// compileMatrix prepares what the solvers need of the Newton matrix.
func (s *Stepper) compileMatrix(rate *graph.Node) {
	pattern, values := s.newtonMatrix(rate)
	s.pattern = pattern
	s.matrix = graph.Compile(values)
	for _, input := range []graph.Input{graph.UsesState, graph.UsesTime, graph.UsesControl} {
		if values.Uses(input) {
			s.matrixInputs |= input
		}
	}
	if s.width == lanes.Narrow {
		s.lu = sparse.NewLU(pattern, min(fillLimit*len(pattern.Column), math.MaxInt32/2))
	}
}

// newtonMatrix returns Mass - dt diagonal Jacobian, or Mass alone for an explicit scheme,
// as values on a pattern that holds the diagonal and is full for dense systems.
func (s *Stepper) newtonMatrix(rate *graph.Node) (*sparse.Matrix, *graph.Node) {
	n := s.unknowns
	var slopes []sparse.Entry
	jacobian := s.system.Jacobian
	if s.scheme.diagonal() != 0 && jacobian == nil {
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
	if s.scheme.diagonal() == 0 {
		return pattern, graph.Vector(fixed)
	}
	if slopes != nil && len(slopes) < size {
		for k, e := range slopes {
			slopes[k] = sparse.Entry{Row: locate(pattern, e.Row, e.Col), Col: int32(k), Value: 1}
		}
		jacobian = graph.Linear(sparse.New(size, len(slopes), slopes), jacobian)
	}
	// Gathering what doesn't depend on the state saves a pass over the batch for each term.
	stateFree, withState := graph.Separate(graph.Scale(-s.scheme.diagonal()*s.dt, jacobian), graph.UsesState)
	stateFree = graph.Binary(graph.Add, graph.Vector(fixed), stateFree)
	return pattern, graph.Spread(graph.Binary(graph.Add, stateFree, withState), size)
}

func (s *Stepper) mass() *sparse.Matrix {
	if s.system.Mass == nil {
		return sparse.Identity(s.unknowns)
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
