package stepper

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Gradient returns the derivative of the Total with respect to each control of each step.
// Switching costs count as constant. It is the exact derivative of the discrete scheme, by
// its adjoint (Hager, Runge-Kutta methods in optimal control and the transformed adjoint system, Numer. Math. 87,
// 2000). With g[i] the derivative of the costs by stage i, and J[i] the rate's Jacobian there, the multipliers solve
//
//	(Mass - dt A[i][i] J[i])' p[i] = g[i] + dt J[i]' sum over k > i of A[k][i] p[k],
//
// from the last stage to the first. The step's start gets the sum of Mass' p[i], and the same right side for i = 0.
func (t *Trail) Gradient(ctx context.Context) ([][]float64, error) {
	s := t.stepper
	a, err := newAdjoint(s)
	if err != nil {
		return nil, err
	}
	steps := len(t.controls)
	gradient := make([][]float64, steps)
	costate := make([]float64, s.unknowns)
	err = t.backward(ctx, func(n int, from, to []float64) error {
		u := t.controls[n]
		gradient[n] = make([]float64, len(u))
		if n == steps-1 {
			graph.Pullback(s.system.Final, to, s.time(steps), u, []float64{s.Discount(steps)}, costate, gradient[n])
		}
		stages, err := s.stagesOf(ctx, n, from, to, u)
		if err != nil {
			return err
		}
		costate, err = a.stepBack(n, stages, u, costate, gradient[n])
		if err != nil {
			return fmt.Errorf("the adjoint equation of step %d: %w; try a smaller time step", n, err)
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return gradient, nil
}

// stagesOf returns the stages of the step from x to z. If there are any between the two, it takes the step again.
func (s *Stepper) stagesOf(ctx context.Context, n int, x, z, u []float64) ([][]float64, error) {
	if s.scheme.lastStage() == 1 {
		return [][]float64{x, z}, nil
	}
	var stages [][]float64
	node := s.Node(x, nil)
	err := s.borrow(node, func(w *worker) error {
		err := w.expand(ctx, []choice{s.bindChoice(n, u)}, stepKind{tolerant: true}, node, make([]float64, len(node)), []float64{0})
		for _, stage := range w.stages {
			y := make([]float64, s.unknowns)
			lanes.Gather(y, stage.value, w.width)
			stages = append(stages, y)
		}
		return err
	})
	return stages, err
}

// adjoint takes the steps of the adjoint equation.
type adjoint struct {
	s    *Stepper
	rate *graph.Node
	// The rest is for the transposed Newton matrix, if there is one. Its entry k is entry places[k] of the matrix.
	band           *sparse.Band
	places         []int
	matrix         *graph.Machine
	batch, entries []float64
}

func newAdjoint(s *Stepper) (*adjoint, error) {
	a := &adjoint{s: s, rate: graph.Spread(s.system.Rate, s.unknowns)}
	if s.matrix == nil {
		return a, nil
	}
	numbered := *s.pattern
	numbered.Value = make([]float64, len(numbered.Column))
	for k := range numbered.Value {
		numbered.Value[k] = float64(k + 1) // a zero would be left out
	}
	transposed := numbered.Transpose()
	for _, number := range transposed.Value {
		a.places = append(a.places, int(number)-1)
	}
	band, err := sparse.NewBand(transposed)
	if err != nil {
		return nil, fmt.Errorf("%w; polish a reduced run instead", err)
	}
	if err := budget.Fit("the adjoint's direct solver", band.Bytes(), "polish a reduced run"); err != nil {
		return nil, err
	}
	a.band = band
	a.matrix = s.matrix.Machine(lanes.Narrow)
	a.batch = lanes.Make(s.unknowns * lanes.Narrow)
	a.entries = make([]float64, len(a.places))
	return a, nil
}

// solve replaces b by the solution for the transpose of the Newton matrix at a stage y.
func (a *adjoint) solve(t float64, y, u, b []float64) error {
	if a.band == nil {
		return nil
	}
	lanes.Pack(a.batch, y, 1, lanes.Narrow)
	values := a.matrix.Run(a.s.matrix.Bind(t, u), a.batch)
	for k, place := range a.places {
		a.entries[k] = values[place*lanes.Narrow]
	}
	return a.band.Solve(a.entries, b)
}

// stepBack takes the derivative of the later costs by the end of step n, which it overwrites, and returns that by
// the step's start. It adds the derivative by the step's control to du.
func (a *adjoint) stepBack(n int, stages [][]float64, u, costate, du []float64) ([]float64, error) {
	s := a.s
	// pull adds the derivatives of weight (seed . f) at stage j to dx and du.
	pull := func(f *graph.Node, j int, weight float64, seed, dx []float64) {
		if weight != 0 {
			scaled := floats.ScaleTo(make([]float64, len(seed)), weight, seed)
			graph.Pullback(f, stages[j], s.stageTime(n, j), u, scaled, dx, du)
		}
	}
	last := len(stages) - 1
	// byStage[j] is the derivative by stage j, and then its multiplier.
	byStage := make([][]float64, len(stages))
	for j := range last {
		byStage[j] = make([]float64, s.unknowns)
	}
	byStage[last] = costate
	discount := []float64{s.Discount(n)}
	for i := last; i > 0; i-- {
		multiplier := byStage[i]
		pull(s.system.Running, i, s.costWeights[i], discount, multiplier)
		if err := a.solve(s.stageTime(n, i), stages[i], u, multiplier); err != nil {
			return nil, err
		}
		if s.system.Mass == nil {
			floats.Add(byStage[0], multiplier)
		} else {
			floats.Add(byStage[0], s.system.Mass.MulTransposed(multiplier))
		}
		pull(a.rate, i, s.dt*s.scheme.diagonal(), multiplier, nil)
		for j := range i {
			pull(a.rate, j, s.dt*s.scheme.A[i][j], multiplier, byStage[j])
		}
	}
	pull(s.system.Running, 0, s.costWeights[0], discount, byStage[0])
	return byStage[0], nil
}
