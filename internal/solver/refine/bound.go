package refine

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// LowerBound returns a cost that no control undercuts, up to the integration error, if the problem is convex.
// It is -Inf if a control is unbounded and free of cost.
//
// By weak duality, the Lagrangian with any multipliers that are not negative lies below every feasible cost. It is convex
// in the state and the control, so it lies above its tangent in the state, whose least value is the Lagrangian
// along the compared trajectory minus the Hamiltonian gap (O. Mangasarian, "Sufficient conditions for the optimal
// control of nonlinear systems", 1966).
func (s *Surrogate) LowerBound(ctx context.Context, p *Plant, c *Comparison, closed bool) (float64, error) {
	t, n, rows := c.Replayed, p.equations.Unknowns, p.equations.Watched()
	var densities [][]float64
	for _, interval := range t.intervals() {
		own, all := make([]float64, len(s.rows)), make([]float64, rows)
		setDensity(own, interval)
		for i, row := range s.rows {
			all[row] = own[i]
		}
		densities = append(densities, slices.Repeat([][]float64{all}, len(interval))...)
	}
	seeds := func(k int) []float64 {
		all := make([]float64, radau.Stages*rows)
		for i, weight := range radau.Weights {
			dense.Axpy(all[i*rows:][:rows], weight*t.Steps[k].Length(), densities[k])
		}
		return all
	}
	adjoints := c.adjoints
	if adjoints == nil || closed || len(s.rows) > 0 {
		var err error
		if adjoints, err = p.Adjoin(ctx, t, seeds, false, nil); err != nil {
			return 0, err
		}
	}
	h := newHamiltonian(p.equations, nil)
	for j, control := range p.Controls {
		h.low[j] = control.Low
		h.high[j] = control.High
	}
	bound := t.Cost + dense.Dot(t.Multipliers, t.Ending[1:])
	for k := range t.Steps {
		step := &t.Steps[k]
		bound += dense.Dot(seeds(k), step.Watched)
		copy(h.seed[n+1:], densities[k])
		for i, weight := range radau.Weights {
			clear(h.seed[:n])
			dense.Axpy(h.seed[:n], 1/weight, adjoints[k].Multipliers[i*n:][:n])
			bound -= weight * step.Length() * h.gap(step.Stage(i), p.equations.Time(&step.Step, i), step.Control)
		}
	}
	if math.IsNaN(bound) {
		return math.Inf(-1), nil
	}
	return bound, ctx.Err()
}
