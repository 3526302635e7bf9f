package stochastic_test

import (
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/stochastic"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// Under dy = (u - y) dt + 0.8 y dw with u held at 0, E y^2 = exp(-1.36 t). The value function of the same steps is a
// perfect control variate, so the mean shows their bias alone.
func TestWeakOrderIsOneAndExtrapolatesToTwo(t *testing.T) {
	y := graph.Unknowns(1)
	sys := &model.System{
		Initial: []float64{1}, Controls: []model.Control{{}}, Rate: graph.Binary(graph.Sub, graph.Control(0), y),
		Noise: []*graph.Node{graph.Scale(0.8, y)}, Running: graph.Scalar(0), Final: graph.Binary(graph.Mul, y, y),
	}
	reference := stochastic.Reference{State: []float64{1}, Control: []float64{0}}
	scheme := must(stochastic.NewScheme(sys, 1, slices.Repeat([]stochastic.Reference{reference}, stochastic.Epochs)))
	var errors []float64
	for halvings := range 4 {
		mesh := stochastic.NewMesh(1, nil).Halved(halvings + 1)
		solution := must(stochastic.Sweep(t.Context(), &stochastic.Problem{
			Scheme: scheme, Mesh: mesh, Cloud: stochastic.Cloud{{{0}, {1}, {2}}}, Choices: [][]float64{{0}}, Amplitudes: []float64{1},
		}))
		trial := stochastic.Trial{Mesh: mesh, Samples: 2001, NewPolicy: func() stochastic.Policy { return func(*stochastic.Point) {} }}
		plain := stochastic.Combine(must(stochastic.NewPlant(scheme).Run(t.Context(), trial)), 1)
		trial.Variate = &stochastic.Variate{Solution: solution}
		reduced := stochastic.Combine(must(stochastic.NewPlant(scheme).Run(t.Context(), trial)), 1)
		if math.Abs(plain.Mean-reduced.Mean) > 4*plain.Error || reduced.Error > 1e-6*plain.Error || math.Abs(reduced.Mean-solution.Value) > 1e-7 {
			t.Errorf("the samples give %+v, and %+v with the variate; the value is %v", plain, reduced, solution.Value)
		}
		errors = append(errors, reduced.Mean-math.Exp(-1.36))
	}
	for i := range 2 {
		first := errors[i] / errors[i+1]
		second := (2*errors[i+1] - errors[i]) / (2*errors[i+2] - errors[i+1])
		if math.Abs(first-2) > 0.3 || math.Abs(second-4) > 0.6 {
			t.Errorf("halving the step divides the error by %.2f, and that of the extrapolation by %.2f", first, second)
		}
	}
}
