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

// binds reports whether a constraint is active. A barrier keeps even an active one off its limit by some slack,
// but only then is its multiplier, relative to the cost, above that slack.
func (t *Trajectory) binds(slack, multiplier float64) bool {
	const widest = 0.05
	return slack < touching || slack < widest && slack*math.Abs(t.Cost) < multiplier
}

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
		multiplier := floats.Sum(t.Multipliers[first:end])
		if s.Terminal[i].Equality || t.binds(-slices.Max(t.Ending[1+first:1+end]), multiplier) {
			activities[len(s.Path)+i] = Activity{multiplier, [][2]float64{{t.Horizon(), t.Horizon()}}}
		}
		first = end
	}
	return activities
}

// pathActivity returns that of the rows from first up to end. A step is active if it is about as near to the limit as
// those that carry the multipliers.
func (s *Surrogate) pathActivity(t *Trajectory, first, end int) (a Activity) {
	slacks := slices.Repeat([]float64{math.Inf(1)}, len(t.Steps))
	multipliers := make([]float64, len(t.Steps))
	weighted := 0.0
	for k, step := range t.Steps {
		for place, multiplier := range step.Multipliers {
			if row := place / coefficients; int(s.rows[row]) >= first && int(s.rows[row]) < end && multiplier > 0 {
				slacks[k] = min(slacks[k], -combine(toBernstein[place%coefficients], step.Watched, row))
				multipliers[k] += multiplier
			}
		}
		if multipliers[k] > 0 {
			weighted += multipliers[k] * slacks[k]
		}
	}
	near := touching
	if total := floats.Sum(multipliers); total > 0 && t.binds(weighted/total, total) {
		near = max(near, 5*weighted/total)
	}
	for k, step := range t.Steps {
		if slacks[k] > near {
			continue
		}
		a.Multiplier += multipliers[k]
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
