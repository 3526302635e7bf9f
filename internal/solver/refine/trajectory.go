package refine

import (
	"math"
	"slices"
	"sort"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Knot tells what holds a step's end in place.
type Knot uint8

// The kinds of knot. Ends that are NoKnot keep their shares of the time between the knots around them.
const (
	NoKnot Knot = iota
	// Fixed is a break, a sampling instant, or a fixed final time.
	Fixed
	// Movable is a switch of a listed control, or a free final time.
	Movable
)

// Step is an integration step, and what the last optimisation knew of it.
type Step struct {
	radau.Step
	// Opens says that an interval begins here, so that the control may change.
	Opens bool
	Knot  Knot
	// Costate is the derivative of the later cost by the step's end.
	Costate []float64
	// Multipliers are those of the path constraints: for each watched row, one for each Bernstein coefficient.
	Multipliers []float64
	// Gain is the derivative of the best control by From, where the step Opens.
	Gain dense.Matrix
	// adjoint lacks its Earlier, and is nil unless the optimisation converged.
	adjoint *radau.Adjoint
	// interpolated says that From was read off a longer step's polynomial, which may overshoot.
	interpolated bool
}

// Trajectory is a control and its states. Until it is optimised, one step need not begin where the one before ends.
type Trajectory struct {
	Steps []Step
	// Ending holds the final cost and the terminal excesses, and Multipliers those of the terminal constraints.
	Ending, Multipliers []float64
	Cost                float64
}

// Schedule is a control that is constant on intervals: Controls[k] holds from Times[k] to Times[k+1].
type Schedule struct {
	Times    []float64
	Controls [][]float64
}

// Horizon returns the final time.
func (s Schedule) Horizon() float64 { return s.Times[len(s.Times)-1] }

// At returns the control at a time.
func (s Schedule) At(time float64) []float64 {
	return s.Controls[sort.SearchFloat64s(s.Times[1:len(s.Controls)], math.Nextafter(time, math.Inf(1)))]
}

// Horizon returns the final time.
func (t *Trajectory) Horizon() float64 { return t.Steps[len(t.Steps)-1].End }

// intervals returns the runs of steps that share a control. They alias the trajectory.
func (t *Trajectory) intervals() (runs [][]Step) {
	first := 0
	for k := 1; k <= len(t.Steps); k++ {
		if k == len(t.Steps) || t.Steps[k].Opens {
			runs = append(runs, t.Steps[first:k])
			first = k
		}
	}
	return runs
}

func span(interval []Step) float64 { return interval[len(interval)-1].End - interval[0].Begin }

// Schedule returns the trajectory's control.
func (t *Trajectory) Schedule() Schedule {
	var s Schedule
	for _, interval := range t.intervals() {
		s.Times = append(s.Times, interval[0].Begin)
		s.Controls = append(s.Controls, slices.Clone(interval[0].Control))
	}
	s.Times = append(s.Times, t.Horizon())
	return s
}

// StepAt returns the step that a time lies in, or else the last.
func (t *Trajectory) StepAt(time float64) int {
	return sort.Search(len(t.Steps)-1, func(k int) bool { return t.Steps[k].End >= time })
}

// StateAt returns the state at a time. Past the end, it is the last one.
func (t *Trajectory) StateAt(time float64) []float64 {
	k := t.StepAt(time)
	x := make([]float64, len(t.Steps[k].From))
	t.Steps[k].Interpolate(x, min(time, t.Horizon()))
	return x
}

// Map returns the trajectory in other coordinates, without what belongs to the old ones.
func (t *Trajectory) Map(state func(x []float64) []float64) *Trajectory {
	mapped := &Trajectory{Steps: make([]Step, len(t.Steps)), Multipliers: t.Multipliers, Cost: t.Cost}
	for k, old := range t.Steps {
		mapped.Steps[k] = old.mapped(state)
	}
	return mapped
}

func (s *Step) mapped(state func(x []float64) []float64) Step {
	step := Step{Opens: s.Opens, Knot: s.Knot, Multipliers: s.Multipliers, interpolated: s.interpolated}
	step.Step = radau.Step{Begin: s.Begin, End: s.End, Control: s.Control, From: state(s.From)}
	step.Stages = slices.Concat(state(s.Stage(0)), state(s.Stage(1)), state(s.Stage(2)))
	return step
}

// guessedStep returns a step whose start and stages are read off a curve.
func guessedStep(begin, end float64, control []float64, curve func(time float64) []float64) Step {
	step := Step{Step: radau.Step{Begin: begin, End: end, Control: control, From: curve(begin)}}
	step.Stages = make([]float64, 0, radau.Stages*len(step.From))
	for _, node := range radau.Nodes {
		step.Stages = append(step.Stages, curve(begin+node*(end-begin))...)
	}
	return step
}

// cut returns the two parts of a step, before and after a time, with guesses from its collocation polynomial.
func (s *Step) cut(time float64) (first, second Step) {
	first = s.part(s.Begin, time)
	first.Opens = s.Opens
	first.Gain = s.Gain
	first.interpolated = s.interpolated
	second = s.part(time, s.End)
	second.Knot = s.Knot
	second.interpolated = true
	first.Multipliers = make([]float64, len(s.Multipliers))
	dense.Axpy(first.Multipliers, 0.5, s.Multipliers)
	second.Multipliers = first.Multipliers
	return first, second
}

// part returns a step within this one, with its start and stages read off the collocation polynomial.
func (s *Step) part(begin, end float64) Step {
	part := Step{Step: radau.Step{Begin: begin, End: end, Control: s.Control, From: s.From, Stages: make([]float64, len(s.Stages))}}
	if begin != s.Begin {
		part.From = make([]float64, len(s.From))
		s.Interpolate(part.From, begin)
	}
	for i, node := range radau.Nodes {
		s.Interpolate(part.Stage(i), begin+node*(end-begin))
	}
	return part
}

func (s *Step) halves() (first, second Step) { return s.cut((s.Begin + s.End) / 2) }

// sameTime is the share of the horizon within which two times are one.
const sameTime = 1e-10

// Lay returns a trajectory for a schedule, with its states guessed from a curve. Its steps end at the schedule's
// times, at the further cuts, and at the problem's breaks. With a sampling time, the intervals are those instead.
func (p *Problem) Lay(s Schedule, cuts []float64, curve func(time float64) []float64) *Trajectory {
	marks := p.marks(s, cuts)
	t := &Trajectory{}
	begin := mark{time: s.Times[0], opens: true}
	var control []float64
	for _, end := range marks {
		if begin.opens {
			control = s.At((begin.time + end.time) / 2)
		}
		step := guessedStep(begin.time, end.time, control, curve)
		step.Opens = begin.opens
		step.Knot = end.knot
		t.Steps = append(t.Steps, step)
		begin = end
	}
	t.Steps[0].From = p.Initial
	return t
}

// mark is the end of a step.
type mark struct {
	time  float64
	knot  Knot
	opens bool
}

func (p *Problem) marks(s Schedule, cuts []float64) []mark {
	var all []mark
	for _, time := range cuts {
		all = append(all, mark{time: time})
	}
	for _, time := range p.Breaks {
		all = append(all, mark{time, Fixed, p.SamplingTime == 0})
	}
	for k := 1; p.SamplingTime > 0 && float64(k)*p.SamplingTime < s.Horizon(); k++ {
		all = append(all, mark{float64(k) * p.SamplingTime, Fixed, true})
	}
	for k := 1; p.SamplingTime == 0 && k < len(s.Controls); k++ {
		next := mark{time: s.Times[k], opens: true}
		for j := range p.Controls {
			if p.switches(j, s.Controls[k-1], s.Controls[k]) {
				next.knot = Movable
			}
		}
		all = append(all, next)
	}
	near := sameTime * p.Horizon
	all = slices.DeleteFunc(all, func(m mark) bool { return m.time <= s.Times[0]+near || m.time >= s.Horizon()-near })
	sort.SliceStable(all, func(a, b int) bool { return all[a].time < all[b].time })
	var marks []mark
	for _, m := range all {
		if len(marks) == 0 || m.time > marks[len(marks)-1].time+near {
			marks = append(marks, m)
			continue
		}
		same := &marks[len(marks)-1]
		same.opens = same.opens || m.opens
		if m.knot == Fixed || m.knot == Movable && same.knot == NoKnot {
			same.time = m.time
			same.knot = m.knot
		}
	}
	last := mark{time: s.Horizon(), knot: Fixed}
	if p.MinHorizon > 0 {
		last.knot = Movable
	}
	return append(marks, last)
}
