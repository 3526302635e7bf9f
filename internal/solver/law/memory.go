package law

import (
	"math"
	"sort"
)

// Inertia is what ties a control to its past, as in a model.Control.
type Inertia struct {
	SwitchCost, MinHold, MaxRate float64
	// Initial is the value before the first call. It is +Inf if the first value is free.
	Initial float64
}

// Remembers reports whether the law's best control depends on the earlier ones, so that Step does better than Decide.
func (l *Law) Remembers() bool { return l.Inertia != nil }

// Memory is what a law keeps from one call to the next. Its zero value stands before the first call.
type Memory struct {
	// Time is that of the last call, and Control what that gave.
	Time    float64
	Control []float64
	// Switched holds the time of each listed control's last switch, or -Inf if there was none.
	Switched []float64
}

// start fills the memory of a first call.
func (m *Memory) start(time float64, inertia []Inertia) {
	m.Time = time
	m.Control = make([]float64, len(inertia))
	m.Switched = make([]float64, len(inertia))
	for j, own := range inertia {
		m.Control[j] = own.Initial
		m.Switched[j] = math.Inf(-1)
	}
}

// Step is Decide for a law that Remembers, and updates the memory, whose Time must not lie ahead. The control is to be
// held until the returned time: the given span later, or sooner if the Plans ask for it.
//
// A control with a MaxRate moves by at most that rate times the time between the middles of this stretch and the last.
func (e *Evaluator) Step(time, span float64, m *Memory, control []float64) (until float64, inside bool) {
	if m.Control == nil {
		m.start(time, e.Inertia)
	}
	until = time + span
	if e.Plans != nil {
		e.Mean(time, control)
		inside = e.inside()
		until = min(until, e.follow(time, m, control))
	} else {
		inside = e.Decide(time, control)
	}
	if e.Ramps() {
		e.ramp(time+span/2, control)
	}
	for j, own := range e.Inertia {
		if own.MaxRate > 0 && !math.IsInf(m.Control[j], 1) {
			most := own.MaxRate * (until - m.Time) / 2
			control[j] = min(max(control[j], m.Control[j]-most), m.Control[j]+most)
		}
	}
	m.Time = time
	copy(m.Control, control)
	return until, inside
}

// Ramps reports whether Step lets the controls with a MaxRate change between the knots.
func (l *Law) Ramps() bool { return l.Remembers() && l.Plans == nil && l.Tick == 0 && !l.Stationary() }

// ramp moves each control with a MaxRate as the nearest anchor's does from the middle of the present knot's interval
// to the given time, on the straight line between the middles. A caller who is faster than the knots could not follow
// their jumps, and would lag by half an interval.
func (e *Evaluator) ramp(time float64, control []float64) {
	middle := func(k int) float64 { return (e.Knots[k].Time + e.Knots[k+1].Time) / 2 }
	own := sort.Search(len(e.Knots), func(k int) bool { return e.Knots[k].Time >= e.from.Time })
	other := own + 1
	if time < middle(own) {
		other = own - 1
	}
	anchor := e.near[0].anchor
	if other < 0 || other == len(e.Knots)-1 || anchor >= e.Knots[other].Anchors() {
		return
	}
	share := min((time-middle(own))/(middle(other)-middle(own)), 1)
	for j, c := range e.Controls {
		if e.Inertia[j].MaxRate > 0 {
			row := anchor*len(control) + j
			control[j] = c.clip(control[j] + share*(c.clip(e.Knots[other].Controls[row])-c.clip(e.from.Controls[row])))
		}
	}
}
