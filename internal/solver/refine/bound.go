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
func (s *Surrogate) LowerBound(ctx context.Context, p *Plant, c *Comparison) (float64, error) {
	d := c.duality
	if d == nil {
		d = s.newDuality(p, c.Replayed)
		if err := p.adjoin(ctx, c.Replayed, d.seeds, false, nil, d.subtractGap); err != nil {
			return 0, err
		}
	}
	if math.IsNaN(d.bound) {
		return math.Inf(-1), nil
	}
	return d.bound, nil
}

// duality sums up the lower bound.
type duality struct {
	plant      *Plant
	trajectory *Trajectory
	rows       []int32
	// densities holds, for each step, the multiplier of each watched row for a unit of time.
	densities [][]float64
	h         *hamiltonian
	bound     float64
}

// newDuality starts the bound at the Lagrangian of a replayed trajectory.
func (s *Surrogate) newDuality(p *Plant, t *Trajectory) *duality {
	d := &duality{plant: p, trajectory: t, rows: s.rows, h: newHamiltonian(p.equations, nil), bound: t.Cost + dense.Dot(t.Multipliers, t.Ending[1:])}
	for _, interval := range t.intervals() {
		density := make([]float64, len(s.rows))
		setDensity(density, interval)
		d.densities = append(d.densities, slices.Repeat([][]float64{density}, len(interval))...)
	}
	for k, step := range t.Steps {
		d.bound += dense.Dot(d.seeds(k), step.Watched)
	}
	for j, control := range p.Controls {
		d.h.low[j] = control.Low
		d.h.high[j] = control.High
	}
	return d
}

// seeds returns the weights of a step's watched values in the Lagrangian.
func (d *duality) seeds(k int) []float64 {
	rows := d.plant.equations.Watched()
	all := make([]float64, radau.Stages*rows)
	for i, weight := range radau.Weights {
		for place, row := range d.rows {
			all[i*rows+int(row)] = weight * d.trajectory.Steps[k].Length() * d.densities[k][place]
		}
	}
	return all
}

func (d *duality) subtractGap(k int, a *radau.Adjoint) {
	e, step := d.plant.equations, &d.trajectory.Steps[k]
	n := e.Unknowns
	for place, row := range d.rows {
		d.h.seed[n+1+int(row)] = d.densities[k][place]
	}
	for i, weight := range radau.Weights {
		d.h.setCostate(a.Multipliers[i*n:][:n], weight)
		d.bound -= weight * step.Length() * d.h.gap(step.Stage(i), e.Time(&step.Step, i), step.Control)
	}
}
