package refine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Activity tells how a constraint bears on an optimised trajectory.
type Activity struct {
	// Multiplier is the sum of the constraint's multipliers, over all times and rows.
	Multiplier float64
	// Active lists the stretches of time in which the constraint holds the control back.
	Active [][2]float64
}

// touching is the scaled distance from its limit within which a constraint counts as active.
const touching = 1e-4

// Activities returns that of each path constraint, and then of each terminal one.
func (s *Surrogate) Activities(t *Trajectory) []Activity {
	activities := make([]Activity, len(s.Path)+len(s.Terminal))
	first := 0
	for i, c := range s.Path {
		activities[i] = s.pathActivity(t, first, first+c.Excess.Len())
		first += c.Excess.Len()
	}
	first = 0
	for _, i := range s.terminalOrder() {
		end := first + s.Terminal[i].Excess.Len()
		if s.Terminal[i].Equality || slices.Max(t.Ending[1+first:1+end]) > -touching {
			activities[len(s.Path)+i] = Activity{floats.Sum(t.Multipliers[first:end]), [][2]float64{{t.Horizon(), t.Horizon()}}}
		}
		first = end
	}
	return activities
}

// pathActivity returns that of the rows from first up to end. A step is active if a coefficient touches the limit.
func (s *Surrogate) pathActivity(t *Trajectory, first, end int) (a Activity) {
	for _, step := range t.Steps {
		highest, sum := math.Inf(-1), 0.0
		for place, multiplier := range step.Multipliers {
			if row := place / coefficients; int(s.rows[row]) >= first && int(s.rows[row]) < end && multiplier > 0 {
				highest = max(highest, combine(toBernstein[place%coefficients], step.Watched, row))
				sum += multiplier
			}
		}
		if highest < -touching {
			continue
		}
		a.Multiplier += sum
		if last := len(a.Active) - 1; last >= 0 && a.Active[last][1] >= step.Begin-sameTime*t.Horizon() {
			a.Active[last][1] = step.End
		} else {
			a.Active = append(a.Active, [2]float64{step.Begin, step.End})
		}
	}
	return a
}

// Saturated returns a trajectory with each control on its bound that is near it, and that only the barrier keeps off it.
// The gaps are those of the trajectory's intervals.
func (s *Surrogate) Saturated(from *Trajectory, gaps []Gap, near float64) *Trajectory {
	t := &Trajectory{Steps: slices.Clone(from.Steps), Multipliers: from.Multipliers}
	for i, interval := range t.intervals() {
		control := slices.Clone(interval[0].Control)
		for j, c := range s.Controls {
			switch side := gaps[i].Saturated[j]; {
			case c.MaxRate > 0:
			case side < 0 && control[j] < c.Low+near:
				control[j] = c.Low
			case side > 0 && control[j] > c.High-near:
				control[j] = c.High
			}
		}
		for k := range interval {
			interval[k].Control = control
		}
	}
	return t
}
