package newton

import "github.com/hjbdb/hjbdb/internal/numeric/dense"

// SoftExpansions are Expansions in which the constraints give way. A constraint's curvature is at most the cost's size
// times the stage's share times a stiffness: ending in the last stage, and else path. The multipliers stay those of
// the optimum, so the gradients do too. Where the model then has no minimum, the stiffnesses are raised.
//
// An active constraint makes the exact gains restore it within one stage, at any cost, and hold only within
// the tiny range in which the active set stays the same. The soft ones serve over a finite range.
func (r *Result) SoftExpansions(path, ending float64) []Expansion {
	const raise, attempts = 10, 6
	exact := r.Expansions()
	if exact == nil {
		return nil
	}
	s := r.solver
	s.expanded = make([]Expansion, len(s.stages))
	for range attempts {
		for k := range s.stages[:len(s.stages)-1] {
			s.soften(k, path)
		}
		s.soften(len(s.stages)-1, ending)
		if s.sweep() {
			return s.expanded
		}
		path *= raise
		ending *= raise
	}
	return exact
}

// soften is expand with the multipliers that the last Newton step predicted, and with bounded curvatures.
func (s *solver) soften(k int, stiffness float64) {
	s.expand(k)
	at := &s.stages[k]
	for i := range at.models {
		model := &at.models[i]
		dense.Axpy(at.meritGradient[at.Passed:], at.predicted[i]-model.slope, at.Excess.Row(i))
		model.curvature = min(model.curvature, stiffness*at.Share*s.unit())
	}
	for i, b := range at.bounds {
		model := &at.boundModels[i]
		at.meritGradient[s.states+b.input] += b.side * (at.predictedBounds[i] - model.slope)
		model.slope = at.predictedBounds[i]
	}
}
