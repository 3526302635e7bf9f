package stepper

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Gradient returns the derivative of Follow's cost with respect to each control of each step,
// given the states that Follow returned. It is the exact one of the discrete scheme: with g the
// derivative of the later costs by a step's end, the multiplier p solves
// (Mass - theta dt Jacobian)' p = g, and passes g on to the step's start.
func (s *Stepper) Gradient(ctx context.Context, states, controls [][]float64) ([][]float64, error) {
	sys, last := s.system, len(controls)
	rate, gradient := graph.Spread(sys.Rate, s.Dimension()), make([][]float64, last)
	solve, err := s.transposedSolver()
	if err != nil {
		return nil, err
	}
	later := make([]float64, s.Dimension())
	graph.Pullback(sys.Final, states[last], s.time(last), s.controls[0], []float64{s.Discount(last)}, later, nil)
	for n := last - 1; n >= 0; n-- {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		u, du := controls[n], make([]float64, len(controls[n]))
		// pull adds the derivatives of weight (seed . f), at the start or the end of the step, to dx and du.
		pull := func(f *graph.Node, side int, weight float64, seed, dx []float64) {
			if weight != 0 {
				graph.Pullback(f, states[n+side], s.time(n+side), u, floats.ScaleTo(make([]float64, len(seed)), weight, seed), dx, du)
			}
		}
		discount := []float64{s.Discount(n)}
		pull(sys.Running, 1, s.costWeights()[1], discount, later)
		multiplier := later
		if err := solve(n, states[n+1], u, multiplier); err != nil {
			return nil, fmt.Errorf("the adjoint equation of step %d: %w; try a smaller time step", n, err)
		}
		later = append([]float64(nil), multiplier...)
		if sys.Mass != nil {
			later = sys.Mass.MulTransposed(multiplier)
		}
		pull(rate, 1, s.rateWeights()[1], multiplier, nil)
		pull(rate, 0, s.rateWeights()[0], multiplier, later)
		pull(sys.Running, 0, s.costWeights()[0], discount, later)
		gradient[n] = du
	}
	return gradient, nil
}

// transposedSolver returns a function that replaces b by the solution for the transpose of a step's Newton matrix.
func (s *Stepper) transposedSolver() (func(n int, z, u, b []float64) error, error) {
	if s.matrix == nil {
		return func(int, []float64, []float64, []float64) error { return nil }, nil
	}
	// Each entry of the transposed pattern holds one more than its place in the pattern itself.
	numbered := *s.pattern
	numbered.Value = floats.Span(make([]float64, len(numbered.Column)+1), 1, float64(len(numbered.Column)+1))[:len(numbered.Column)]
	transposed := numbered.Transpose()
	band, err := sparse.NewBand(transposed)
	if err != nil {
		return nil, fmt.Errorf("%w; polish a reduced run instead", err)
	}
	machine, batch, entries := s.matrix.Machine(lanes.Narrow), lanes.Make(s.Dimension()*lanes.Narrow), make([]float64, len(transposed.Value))
	return func(n int, z, u, b []float64) error {
		lanes.Pack(batch, z, 1, lanes.Narrow)
		values := machine.Run(s.matrix.Bind(s.time(n+1), u), batch)
		for k, place := range transposed.Value {
			entries[k] = values[int(place-0.5)*lanes.Narrow]
		}
		return band.Solve(entries, b)
	}, nil
}
