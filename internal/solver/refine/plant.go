package refine

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Plant is a problem as it was stated, with all its unknowns and all rows of its constraints.
type Plant struct {
	*Problem
	// Basis has a surrogate's modes as its orthonormal columns. It has none if the surrogate has the plant's own unknowns.
	Basis dense.Matrix
	// Convex says that a lower bound will be asked for.
	Convex bool

	equations  *radau.Equations
	integrator radau.Integrator
	ending     *graph.Tape
}

// NewPlant returns the plant whose stages are solved to the tolerance. A jump in the state leaves an implicit step
// without a solution, so jumps are rounded off as for a surrogate, along a trajectory in the plant's unknowns.
func NewPlant(p *Problem, tolerance, rounding float64, along *Trajectory) *Plant {
	e := p.equations(p.smooth(p.flow(excesses(p.Path)...), rounding, along, false), tolerance)
	ending, _ := p.ending()
	return &Plant{
		Problem: p, equations: e, integrator: newIntegrator(e),
		ending: graph.NewTape(ending, e.Unknowns, e.Controls, graph.UsesState),
	}
}

// Fork returns the same plant for another goroutine.
func (p *Plant) Fork() *Plant {
	fork := *p
	fork.integrator = p.integrator.Fork()
	fork.ending = p.ending.Fork()
	return &fork
}

// Lift returns the plant's state for a surrogate's.
func (p *Plant) Lift(z []float64) []float64 {
	if p.Basis.Cols == 0 {
		return z
	}
	x := make([]float64, p.Basis.Rows)
	dense.MulVecAdd(x, 1, p.Basis, z)
	return x
}

// Project returns the surrogate's state for the plant's.
func (p *Plant) Project(x []float64) []float64 {
	if p.Basis.Cols == 0 {
		return x
	}
	z := make([]float64, p.Basis.Cols)
	dense.TransMulVecAdd(z, 1, p.Basis, x)
	return z
}

// BreakdownError tells that the equations have no finite solution beyond a time.
type BreakdownError struct{ Time float64 }

func (e *BreakdownError) Error() string {
	return fmt.Sprintf("the state or the cost is not finite, or the equations have no solution, after t = %.4g", e.Time)
}

// Replay takes the steps of a surrogate's trajectory on the plant. In a closed loop, the gains correct each
// interval's control for the state's drift.
func (p *Plant) Replay(ctx context.Context, t *Trajectory, closed bool) (*Trajectory, error) {
	return p.replay(ctx, t, closed, true, func(step Step) []Step { return []Step{step.mapped(p.Lift)} })
}

// ReplayHalved takes each step of a replayed trajectory as two. To spare memory, the result has states only in a closed loop.
func (p *Plant) ReplayHalved(ctx context.Context, t *Trajectory, closed bool) (*Trajectory, error) {
	return p.replay(ctx, t, closed, closed, func(step Step) []Step {
		first, second := step.halves()
		return []Step{first, second}
	})
}

// replay takes the steps that plan makes of each step of a trajectory.
func (p *Plant) replay(ctx context.Context, t *Trajectory, closed, keepStates bool, plan func(Step) []Step) (*Trajectory, error) {
	replayed := &Trajectory{Multipliers: t.Multipliers}
	x := p.Initial
	var control []float64
	for _, old := range t.Steps {
		for _, step := range plan(old) {
			if step.Opens {
				next := step.Control
				if closed {
					next = p.corrected(&step, old.Gain, x)
				}
				replayed.Cost += p.switchCost(control, next, step.Begin)
				control = next
			}
			step.Control = control
			step.Gain = old.Gain
			step.startAt(x)
			parts, ok := appendTaken(nil, step, p.equations, p.integrator, maxCuts)
			if !ok {
				return nil, &BreakdownError{step.Begin}
			}
			x = parts[len(parts)-1].To()
			for _, part := range parts {
				if !keepStates {
					part.From, part.Stages = nil, nil
				}
				replayed.Cost += part.Cost
				replayed.Steps = append(replayed.Steps, part)
			}
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	replayed.Ending = slices.Clone(p.ending.Value(x, t.Horizon(), control))
	replayed.Cost += replayed.Ending[0]
	if !dense.Finite(floats.Sum(replayed.Ending)) {
		return nil, &BreakdownError{t.Horizon()}
	}
	return replayed, nil
}

// corrected returns a step's control plus the gain times the deviation of the plant's state from the step's start, within the ranges.
func (p *Plant) corrected(step *Step, gain dense.Matrix, x []float64) []float64 {
	deviation := p.Project(floats.SubTo(make([]float64, len(x)), x, step.From))
	control := slices.Clone(step.Control)
	dense.MulVecAdd(control, 1, gain, deviation)
	return p.inside(control, 0)
}

// adjoin shows the adjoint of each step of a replayed trajectory to visit, from the last to the first, with the weights
// that seeds gives its watched values. In a closed loop, the costate includes the gains' response. guesses may be nil,
// or a surrogate's adjoints.
func (p *Plant) adjoin(ctx context.Context, t *Trajectory, seeds func(k int) []float64, closed bool, guesses []radau.Adjoint, visit func(k int, a *radau.Adjoint)) error {
	n, m := p.equations.Unknowns, p.equations.Controls
	last := &t.Steps[len(t.Steps)-1]
	a := p.equations.NewAdjoint(make([]float64, n), nil)
	p.ending.Value(last.To(), last.End, last.Control)
	p.ending.Pull(append([]float64{1}, t.Multipliers...), a.Later)
	slope := make([]float64, m)
	for k := len(t.Steps) - 1; k >= 0; k-- {
		step := &t.Steps[k]
		a.Seeds = seeds(k)
		if guesses != nil && p.Basis.Cols > 0 {
			p.guessMultipliers(&a, &guesses[k])
		}
		if !p.integrator.Adjoin(&step.Step, &a) {
			return errNoAdjoint
		}
		visit(k, &a)
		copy(a.Later, a.Earlier)
		for place, part := range a.Controls {
			slope[place%m] += part
		}
		if step.Opens && closed {
			response := make([]float64, step.Gain.Cols)
			dense.TransMulVecAdd(response, 1, step.Gain, slope)
			dense.Axpy(a.Later, 1, p.Lift(response))
		}
		if step.Opens {
			clear(slope)
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// guessMultipliers takes a surrogate's, and adds the part of the later costate that it lacks.
func (p *Plant) guessMultipliers(a, guess *radau.Adjoint) {
	n, rank := p.Basis.Rows, p.Basis.Cols
	clear(a.Multipliers)
	for i, weight := range radau.Weights {
		reduced := slices.Clone(guess.Multipliers[i*rank:][:rank])
		dense.Axpy(reduced, -weight, guess.Later)
		dense.MulVecAdd(a.Multipliers[i*n:][:n], 1, p.Basis, reduced)
		dense.Axpy(a.Multipliers[i*n:][:n], weight, a.Later)
	}
}

// Violations returns the worst violation of each path constraint, and then of each terminal one, by a replayed trajectory.
func (p *Plant) Violations(t *Trajectory) []float64 {
	violations := make([]float64, len(p.Path)+len(p.Terminal))
	first := 0
	for i, c := range p.Path {
		jumps := c.Excess.Uses(graph.UsesControl) || p.algebraic()
		for _, step := range t.Steps {
			for row := range c.Excess.Len() {
				violations[i] = max(violations[i], peak(step.Watched, first+row, jumps && step.Opens && step.Begin > 0))
			}
		}
		first += c.Excess.Len()
	}
	excess := t.Ending[1:]
	for _, i := range p.terminalOrder() {
		c := p.Terminal[i]
		for _, v := range excess[:c.Excess.Len()] {
			if c.Equality {
				v = math.Abs(v)
			}
			violations[len(p.Path)+i] = max(violations[len(p.Path)+i], v)
		}
		excess = excess[c.Excess.Len():]
	}
	return violations
}

// Overshoot returns how far below 0 the argument of a root goes along a replayed trajectory, relative to its span.
func (p *Plant) Overshoot(t *Trajectory) float64 {
	tape := graph.NewTape(p.equations.Outputs, p.equations.Unknowns, p.equations.Controls, 0)
	for _, step := range t.Steps {
		tape.Value(step.To(), p.equations.Time(&step.Step, radau.Stages-1), step.Control)
	}
	return tape.Overshoot()
}
