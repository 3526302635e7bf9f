package optimum

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// inertia returns what ties the controls to their past, or nil if no control has a limit on its rate and the law has no plans.
func (j *job) inertia(plans bool) (list []law.Inertia) {
	if !plans && !slices.ContainsFunc(j.model.Controls, func(c model.Control) bool { return c.MaxRate > 0 }) {
		return nil
	}
	for _, c := range j.model.Controls {
		own := law.Inertia{SwitchCost: c.SwitchCost, MinHold: c.MinHold, MaxRate: c.MaxRate, Initial: math.Inf(1)}
		if c.Initial != nil {
			own.Initial = *c.Initial
		}
		list = append(list, own)
	}
	return list
}

// withInitial returns the controls with the values before their start, unless those are nil.
func withInitial(controls []model.Control, before []float64) []model.Control {
	controls = slices.Clone(controls)
	for j := range before {
		controls[j].Initial = &before[j]
	}
	return controls
}

// problemFrom returns the problem from a state at a guess's first time. If that is not 0, the guess's first control is the one in force.
func (s *sampler) problemFrom(start []float64, guess *refine.Trajectory) *refine.Problem {
	p := s.problem.From(s.basis.project(start))
	if guess.Steps[0].Begin > 0 {
		p.Controls = withInitial(p.Controls, guess.Steps[0].Control)
	}
	return p
}

// memoryAt returns that of a closed loop which starts at a time under some scaled controls, none of which has to be held.
// If they are nil, it starts as the problem does.
func (s *sampler) memoryAt(time float64, before []float64) *law.Memory {
	if before == nil {
		return &law.Memory{}
	}
	return &law.Memory{Time: time, Control: s.controls.Unscaled(s.model.Controls, before), Switched: slices.Repeat([]float64{math.Inf(-1)}, len(before))}
}

// decider returns an evaluator's Decide for a closed loop from a path's start on a guide's intervals. It keeps a
// memory if the law Remembers.
func (a *assembly) decider(e *law.Evaluator, p *path, guide *refine.Trajectory) func(time float64, control []float64) {
	if !a.Remembers() {
		return func(time float64, control []float64) { e.Decide(time, control) }
	}
	var before []float64
	for j := 0; j < len(a.Controls) && p.begin() > 0; j++ {
		before = append(before, *p.surrogate.Controls[j].Initial)
	}
	memory := a.sampler.memoryAt(p.begin(), before)
	if a.Stops() {
		return func(time float64, control []float64) { e.Step(time, a.Tick, memory, control) }
	}
	ends := guide.Schedule().Times[1:]
	return func(time float64, control []float64) {
		e.Step(time, ends[0]-time, memory, control)
		ends = ends[1:]
	}
}
