package refine

import (
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
)

// FreeEnd lets each decision of an optimised trajectory choose the final time anew. In the optimiser's expansions that
// time is part of the state after the last knot, so their gains would slow down a state that is ahead of schedule.
// Nothing changes if a bound holds the final time.
func (s *Surrogate) FreeEnd(t *Trajectory, expansions []newton.Expansion) {
	const near = 1e-3
	low, high := s.FinalRoom(t)
	if expansions == nil || min(t.Horizon()-low, high-t.Horizon()) < near*t.Horizon() {
		return
	}
	c := s.transcribe(t)
	for k := len(c.stages) - 3; k >= 0; k-- {
		after, isFlow := c.stages[k+1].(*flow)
		if isFlow && after.begin == 0 { // the segment's first decision has the time among its inputs
			return
		}
		if _, isDecision := c.stages[k].(*decision); !isDecision {
			continue
		}
		// The segment's start moves back as its end moves on, so that the present time stays.
		stretch := make([]float64, c.size)
		stretch[c.knotAfter()] = 1
		stretch[c.knotBefore()] = -after.begin / (1 - after.begin)
		minimiseAlong(&expansions[k], stretch)
	}
}

// minimiseAlong replaces a stage's Q by its minimum over a direction w of the state, Q - Q w w' Q / (w' Q w), if there is one.
func minimiseAlong(e *newton.Expansion, w []float64) {
	n := len(w)
	inputs := e.Rows.Rows
	if inputs == 0 {
		return
	}
	coupling := e.Rows.Slice(0, inputs, 0, n)
	// Q w has a part for the inputs, and one for the state. The latter is P w + Q_zv (Q_vv + barriers)^-1 Q_vz w.
	qw := make([]float64, n+inputs)
	dense.MulVecAdd(qw[n:], 1, coupling, w)
	factor := e.Rows.Slice(0, inputs, n, n+inputs).Clone()
	for i, barrier := range e.Barriers {
		factor.Add(i, i, barrier)
	}
	if !dense.Cholesky(factor) {
		return
	}
	response := dense.Wrap(inputs, 1, qw[n:]).Clone()
	dense.CholeskySolve(factor, response)
	dense.MulVecAdd(qw[:n], 1, e.Hessian, w)
	dense.TransMulVecAdd(qw[:n], 1, coupling, response.Data)
	curvature := dense.Dot(qw[:n], w)
	for i := 0; i < inputs && curvature > 0; i++ {
		dense.Axpy(e.Rows.Row(i), -qw[n+i]/curvature, qw)
	}
}
