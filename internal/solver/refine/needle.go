package refine

import (
	"cmp"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Needle is a variation that gives one control a distant value for a while, which no small step would find.
type Needle struct {
	Control    int
	Value      float64
	Begin, End float64
	// Gain is what it saves to first order in its length, by Pontryagin's principle: the integral of H(u) - H(Value).
	Gain float64
}

// Needles lists, the most promising first, each longest run of intervals, or of steps, on which one of the values of
// a control gives a lower H than the trajectory's own.
func (s *Surrogate) Needles(t *Trajectory, e *Estimate, values [][]float64, byInterval bool) []Needle {
	var needles []Needle
	for j := range values {
		for _, value := range values[j] {
			running := false
			for _, part := range s.needleParts(t, e, j, value, byInterval) {
				switch {
				case !(part.Gain > 0):
				case running:
					needles[len(needles)-1].End = part.End
					needles[len(needles)-1].Gain += part.Gain
				default:
					needles = append(needles, part)
				}
				running = part.Gain > 0
			}
		}
	}
	slices.SortStableFunc(needles, func(a, b Needle) int { return cmp.Compare(b.Gain, a.Gain) })
	return needles
}

// needleParts returns the needle of a value on each step, or on each interval.
func (s *Surrogate) needleParts(t *Trajectory, e *Estimate, j int, value float64, byInterval bool) (parts []Needle) {
	n, h := len(s.Initial), newHamiltonian(s.equations, nil)
	for k := range t.Steps {
		step := &t.Steps[k]
		if step.Opens || !byInterval {
			parts = append(parts, Needle{Control: j, Value: value, Begin: step.Begin})
		}
		part := &parts[len(parts)-1]
		part.End = step.End
		other := slices.Clone(step.Control)
		other[j] = value
		for i, weight := range radau.Weights {
			change := slices.Clone(h.tape.Value(step.Stage(i), s.equations.Time(&step.Step, i), step.Control))
			dense.Axpy(change, -1, h.tape.ValueFor(other))
			part.Gain += step.Length() * (dense.Dot(e.adjoints[k].Multipliers[i*n:][:n], change[:n]) + weight*change[n])
		}
	}
	return parts
}

// With returns the schedule under a needle.
func (s Schedule) With(needle Needle) Schedule {
	times := append(slices.Clone(s.Times), max(needle.Begin, 0), min(needle.End, s.Horizon()))
	slices.Sort(times)
	varied := Schedule{Times: slices.Compact(times)}
	for k, begin := range varied.Times[:len(varied.Times)-1] {
		middle := (begin + varied.Times[k+1]) / 2
		control := slices.Clone(s.At(middle))
		if needle.Begin < middle && middle < needle.End {
			control[needle.Control] = needle.Value
		}
		varied.Controls = append(varied.Controls, control)
	}
	return varied
}

// Ends returns the time at which each step ends.
func (t *Trajectory) Ends() []float64 {
	ends := make([]float64, len(t.Steps))
	for k, step := range t.Steps {
		ends[k] = step.End
	}
	return ends
}

// FinalRoom returns the times between which an optimisation may move a trajectory's final time.
func (p *Problem) FinalRoom(t *Trajectory) (low, high float64) { return p.room(t, len(t.Steps)-1) }

// Curved lists the controls in which the Hamiltonian may have several minima: those that the rate is not linear in,
// or else the running cost, unless that is convex.
func (p *Problem) Curved() (list []int) {
	for j := range p.Controls {
		if graph.DegreeIn(p.Rate, j) > 1 || graph.DegreeIn(p.Running, j) > 1 && !p.convexInControls() {
			list = append(list, j)
		}
	}
	return list
}

func (p *Problem) convexInControls() bool {
	_, controlled := graph.Separate(p.Running, graph.UsesControl)
	return graph.Convex(controlled)
}
