package refine

import (
	"context"
	"errors"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Optimise returns the best control on a trajectory's intervals that Newton's method finds from it.
func (s *Surrogate) Optimise(ctx context.Context, start *Trajectory, o newton.Options) (*Trajectory, *newton.Result, error) {
	t := &Trajectory{Multipliers: start.Multipliers}
	for _, step := range start.Steps {
		step.Control = s.inside(step.Control, o.Margin)
		step.Stages = slices.Clone(step.Stages)
		if !s.extend(t, step) {
			return nil, nil, newton.ErrStart
		}
	}
	c := s.transcribe(t)
	points, multipliers := c.start()
	o.Kinked = s.Rounded
	result, err := newton.Minimise(ctx, c, points, multipliers, o)
	if err != nil {
		return nil, nil, err
	}
	for k, stage := range c.stages {
		stage.keep(result, k)
	}
	t.Cost = result.Cost
	return t, result, nil
}

// extend takes a step from its own start, which keeps an unstable trajectory on its course. If that start is only
// interpolated, or the step fails from it, it goes on from the trajectory's end.
func (s *Surrogate) extend(t *Trajectory, step Step) (ok bool) {
	if len(t.Steps) > 0 && !step.interpolated {
		if parts, ok := appendTaken(nil, step, s.equations, s.fixed, maxCuts); ok {
			t.Steps = append(t.Steps, parts...)
			return true
		}
		step.Stages = slices.Repeat(step.From, radau.Stages)
	}
	if len(t.Steps) > 0 {
		step.startAt(t.Steps[len(t.Steps)-1].To())
	}
	step.interpolated = false
	t.Steps, ok = appendTaken(t.Steps, step, s.equations, s.fixed, maxCuts)
	return ok
}

// inside returns a control that keeps a margin from its bounds, where the equations may be undefined.
func (p *Problem) inside(control []float64, margin float64) []float64 {
	moved := slices.Clone(control)
	for j, c := range p.Controls {
		if isFree(c) {
			least := margin * min(1, c.High-c.Low)
			moved[j] = min(max(moved[j], c.Low+least), c.High-least)
		}
	}
	return moved
}

// maxCuts is the number of times that a step which fails is halved.
const maxCuts = 14

// appendTaken takes a step, in as many parts as it needs, and appends them. It overwrites the step's stages.
// If it fails, it appends those before the failure.
func appendTaken(steps []Step, step Step, e *radau.Equations, integrator radau.Integrator, cuts int) ([]Step, bool) {
	step.Watched = make([]float64, radau.Stages*e.Watched())
	if take(integrator, &step.Step) {
		return append(steps, step), true
	}
	if cuts == 0 {
		return steps, false
	}
	step.Stages = slices.Repeat(step.From, radau.Stages)
	first, second := step.halves()
	steps, ok := appendTaken(steps, first, e, integrator, cuts-1)
	if !ok {
		return steps, false
	}
	second.startAt(steps[len(steps)-1].To())
	second.interpolated = false
	return appendTaken(steps, second, e, integrator, cuts-1)
}

// startAt moves a step's start, and its guesses along with it.
func (s *Step) startAt(from []float64) {
	for i := range radau.Stages {
		stage := s.Stage(i)
		for k, old := range s.From {
			stage[k] += from[k] - old
		}
	}
	s.From = from
}

// errNoAdjoint tells of a step whose equations are singular.
var errNoAdjoint = errors.New("a step has no derivative")
