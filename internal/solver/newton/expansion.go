package newton

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Expansion is the second-order model of the cost from a stage on.
type Expansion struct {
	// Gradient and Hessian are those of the least cost, by the stage's state.
	Gradient []float64
	Hessian  dense.Matrix
	// Slopes and Rows are the inputs' parts of the sweep's q and Q, without the barriers of the stage's own bounds.
	// Rows has a column for each variable.
	Slopes []float64
	Rows   dense.Matrix
	// Barriers holds the curvature that those add for each input.
	Barriers []float64
}

// Expansions returns one for each stage, from one more sweep with the least damping, or nil if that fails.
// Those of the stages that are not Expanded are empty.
func (r *Result) Expansions() []Expansion {
	s := r.solver
	s.expanded = make([]Expansion, len(s.stages))
	s.damping = 0
	s.lastDamping = 0
	if _, ok := s.direct(); !ok {
		return nil
	}
	return s.expanded
}

func (s *solver) keepInputs(k int, hessian dense.Matrix, gradient []float64) {
	n := s.states
	if s.expanded == nil || !s.stages[k].Expanded || len(gradient) == n {
		return
	}
	at := &s.stages[k]
	e := &s.expanded[k]
	e.Slopes = slices.Clone(gradient[n:])
	e.Rows = hessian.Slice(n, hessian.Rows, 0, hessian.Cols).Clone()
	e.Barriers = make([]float64, len(e.Slopes))
	for i, b := range at.bounds {
		model := at.boundModels[i]
		e.Slopes[b.input] -= b.side * model.slope
		e.Rows.Add(b.input, n+b.input, -model.curvature)
		e.Barriers[b.input] += model.curvature
	}
}

func (s *solver) keepValue(k int) {
	if s.expanded != nil && s.stages[k].Expanded {
		s.expanded[k].Gradient = slices.Clone(s.valueGradient)
		s.expanded[k].Hessian = s.valueHessian.Clone()
	}
}
