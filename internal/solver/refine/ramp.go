package refine

import (
	"slices"

	"gonum.org/v1/gonum/interp"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// ramps holds a line through the middles of a schedule's intervals for each control with a limit on its rate, and nil
// for the others. The schedule keeps that limit only from middle to middle, and the lines keep it at every instant.
type ramps []*interp.PiecewiseLinear

// ramps returns nil if no control has a limit on its rate.
func (p *Problem) ramps(s Schedule) (lines ramps) {
	for j, c := range p.Controls {
		if c.MaxRate == 0 || !isFree(c) {
			continue
		}
		times := []float64{0}
		values := []float64{s.Controls[0][j]}
		if c.Initial != nil {
			values[0] = *c.Initial
		}
		for k, control := range s.Controls {
			times = append(times, (s.Times[k]+s.Times[k+1])/2)
			values = append(values, control[j])
		}
		if lines == nil {
			lines = make(ramps, len(p.Controls))
		}
		lines[j] = &interp.PiecewiseLinear{}
		_ = lines[j].Fit(times, values) // it never returns an error
	}
	return lines
}

// at returns a control with the lines' values at a time.
func (r ramps) at(time float64, control []float64) []float64 {
	ramped := slices.Clone(control)
	for j, line := range r {
		if line != nil {
			ramped[j] = line.Predict(time)
		}
	}
	return ramped
}

// Ramp gives each control with a limit on its rate the values of a line through the middles of a coarser schedule's
// intervals. Its steps would break the limit on the shorter intervals.
func (p *Problem) Ramp(t *Trajectory, coarse Schedule) {
	lines := p.ramps(coarse)
	if lines == nil {
		return
	}
	for _, interval := range t.intervals() {
		control := lines.at(interval[0].Begin+span(interval)/2, interval[0].Control)
		for k := range interval {
			interval[k].Control = control
		}
	}
}

// rampPrice returns by how much the lines would raise the cost of an interval, or 0 if they would lower it. That is
// what the schedule owes to its jumps, as where a control turns round at its full rate.
func (s *Surrogate) rampPrice(h *hamiltonian, lines ramps, interval []Step, adjoints []radau.Adjoint) float64 {
	n := len(s.Initial)
	u := interval[0].Control
	price := 0.0
	for k := range interval {
		step := &interval[k]
		for i, weight := range radau.Weights {
			h.setCostate(adjoints[k].Multipliers[i*n:][:n], weight)
			time := s.equations.Time(&step.Step, i)
			before := dense.Dot(h.seed, h.tape.Value(step.Stage(i), time, u))
			after := dense.Dot(h.seed, h.tape.ValueFor(lines.at(time, u)))
			price += weight * step.Length() * (after - before)
		}
	}
	return max(price, 0)
}
