package refine

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Gap is one interval's part of the Hamiltonian gap,
//
//	integral of  H(u) - min over v of H(v) - density . excess  dt,
//
// which is what a control that is free at every instant could gain, to first order in the state. The density is
// that of the path constraints' multipliers.
type Gap struct {
	// Regular is the part where H has a minimum nearby. It tends to the true loss.
	Regular float64
	// Singular is the part where H falls all the way to a far bound. On a singular arc the state's response, which
	// the gap ignores, takes most of that gain away.
	Singular float64
	// Saturated holds, for each control, -1 or 1 if H is least at its lower or upper bound throughout, and else 0.
	Saturated []int8
}

func (g Gap) whole() float64 { return g.Regular + g.Singular }

// total adds up some gaps, part by part.
func total(gaps []Gap) (sum Gap) {
	for _, gap := range gaps {
		sum.Regular += gap.Regular
		sum.Singular += gap.Singular
	}
	return sum
}

// reach is how far, in scaled units, a control is moved in search of a lower H.
const reach = 4

// adjoin returns the adjoint of each step of an optimised trajectory.
func (s *Surrogate) adjoin(ctx context.Context, t *Trajectory) ([]radau.Adjoint, error) {
	adjoints := make([]radau.Adjoint, len(t.Steps))
	for k := range t.Steps {
		step := &t.Steps[k]
		if step.adjoint != nil {
			adjoints[k] = *step.adjoint
			continue
		}
		adjoints[k] = s.equations.NewAdjoint(step.Costate, seedsOf(step.Multipliers))
		if !s.fixed.Adjoin(&step.Step, &adjoints[k]) {
			return nil, errNoAdjoint
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	return adjoints, nil
}

// gaps returns the gap of each interval. others, unless nil, are another model's adjoints, whose derivatives by
// the controls then count in place of the surrogate's own.
func (s *Surrogate) gaps(t *Trajectory, adjoints, others []radau.Adjoint) []Gap {
	h := newHamiltonian(s.equations, s.Curved())
	var gaps []Gap
	first := 0
	intervals := t.intervals()
	lines := s.ramps(t.Schedule())
	for i, interval := range intervals {
		s.setBox(h, interval, intervals[max(i-1, 0)][0].Control, intervals[min(i+1, len(intervals)-1)][0].Control)
		own, other := adjoints[first:][:len(interval)], adjoints[first:][:len(interval)]
		if others != nil {
			other = others[first:][:len(interval)]
		}
		gap := s.intervalGap(h, interval, own, other)
		if lines != nil {
			gap.Regular += s.rampPrice(h, lines, interval, own)
		}
		gaps = append(gaps, gap)
		first += len(interval)
	}
	return gaps
}

func (s *Surrogate) intervalGap(h *hamiltonian, interval []Step, own, other []radau.Adjoint) Gap {
	n, m, u := len(s.Initial), len(s.Controls), interval[0].Control
	density := h.seed[n+1:]
	setDensity(density, interval)
	for row := range density {
		if !s.spreads(row) {
			density[row] = 0
		}
	}
	balance := s.rateBalance(interval, other)
	gap := Gap{Saturated: make([]int8, m)}
	atLow, atHigh := make([]int, m), make([]int, m)
	for k := range interval {
		step := &interval[k]
		for i, weight := range radau.Weights {
			length := weight * step.Length()
			h.setCostate(own[k].Multipliers[i*n:][:n], weight)
			for j := range m {
				h.tilt[j] = balance[j] + (other[k].Controls[i*m+j]-own[k].Controls[i*m+j])/length
			}
			part := length * h.gap(step.Stage(i), s.equations.Time(&step.Step, i), u)
			far := false
			for j, v := range h.best {
				width := h.high[j] - h.low[j]
				low, high := v <= h.low[j]+1e-9*width, v >= h.high[j]-1e-9*width
				far = far || (low || high) && math.Abs(v-u[j]) > 0.02*width
				if low && h.low[j] == s.Controls[j].Low {
					atLow[j]++
				}
				if high && h.high[j] == s.Controls[j].High {
					atHigh[j]++
				}
			}
			if far {
				gap.Singular += part
			} else {
				gap.Regular += part
			}
			gap.Regular += length * max(0, -dense.Dot(density, step.Watched[i*len(density):][:len(density)]))
		}
		gap.Regular += s.slack(step)
	}
	for j := range m {
		gap.Saturated[j] = int8(atHigh[j]/(radau.Stages*len(interval)) - atLow[j]/(radau.Stages*len(interval)))
	}
	return gap
}

// spreads reports whether a watched row's multipliers count as a density. A constraint on a free control would
// else seem to stop holding between the instants at which it is imposed.
func (s *Surrogate) spreads(row int) bool {
	return (s.rowInputs[row]&graph.UsesControl != 0 || s.algebraic()) && slices.ContainsFunc(s.Controls, isFree)
}

// slack returns the price of the room that the other rows leave, at the times that their coefficients stand for.
func (s *Surrogate) slack(step *Step) (price float64) {
	for place, multiplier := range step.Multipliers {
		if row := place / coefficients; multiplier > 0 && !s.spreads(row) {
			price += multiplier * max(0, -parabolaOf(step.Watched, row).at(float64(place%coefficients)/(coefficients-1)))
		}
	}
	return price
}

// setDensity spreads each watched row's multipliers evenly over an interval.
func setDensity(density []float64, interval []Step) {
	clear(density)
	for _, step := range interval {
		for place, multiplier := range step.Multipliers {
			density[place/coefficients] += multiplier / span(interval)
		}
	}
}

// setBox sets the values that the controls could take within an interval, which lies between those of two other
// controls. Along a path constraint, the limit pins a lone control to about the range of its neighbours.
func (s *Surrogate) setBox(h *hamiltonian, interval []Step, before, after []float64) {
	pinned := len(s.Controls) == 1 && !slices.ContainsFunc(interval, func(step Step) bool { return !s.touches(&step) })
	for j, c := range s.Controls {
		u := interval[0].Control[j]
		distance := reach * max(1, math.Abs(u))
		switch {
		case !isFree(c):
			distance = 0
		case c.MaxRate > 0:
			distance = min(distance, c.MaxRate*span(interval)/2)
		case pinned:
			distance = min(distance, 2*max(math.Abs(before[j]-u), math.Abs(after[j]-u)))
		}
		h.low[j] = max(u-distance, c.Low)
		h.high[j] = min(u+distance, c.High)
	}
}

// touches reports whether a step meets a limit.
func (s *Surrogate) touches(step *Step) bool {
	for row := range s.rows {
		if peak(step.Watched, row, s.spreads(row)) > -touching {
			return true
		}
	}
	return false
}

// rateBalance returns what the multipliers of the limits on the controls' rates add to the slope of H: they cancel its mean.
func (s *Surrogate) rateBalance(interval []Step, adjoints []radau.Adjoint) []float64 {
	balance := make([]float64, len(s.Controls))
	for _, a := range adjoints {
		for place, slope := range a.Controls {
			if j := place % len(balance); s.Controls[j].MaxRate > 0 {
				balance[j] -= slope / span(interval)
			}
		}
	}
	return balance
}
