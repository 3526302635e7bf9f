package law

import "math"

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
// held until the returned time, which is at most the given span later.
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
		if e.Tick == 0 && e.to.Time > time {
			until = min(until, e.to.Time)
		}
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
