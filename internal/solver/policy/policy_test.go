package policy_test

import (
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// The plant is x' = u from 1, in three steps of 1 with u from -1, 0 and 1, at the cost of sum(u^2)/10 + x(3)^2.
// Left alone it costs 0.1. Pushed by 1 at the second step, it costs 0.2 under the best control and 1.1 under the old one.
func TestPoliciesAbsorbADisturbance(t *testing.T) {
	const steps = 3
	x := graph.Unknowns(1)
	u := graph.Control(0)
	m := &model.Model{
		Horizon: steps, Controls: []model.Control{{Name: "u", Low: -1, High: 1}},
		Free: []int32{0}, Offset: []float64{0}, Initial: []float64{1},
		Rate: u, Running: graph.Binary(graph.Mul, graph.Scalar(0.1), graph.Binary(graph.Mul, u, u)), Final: graph.Binary(graph.Mul, x, x),
	}
	controls := [][]float64{{-1}, {0}, {1}}
	s, err := stepper.New(m.System(), "explicit-euler", 1, controls)
	if err != nil {
		t.Fatal(err)
	}
	options := tree.Options{Steps: steps, Choices: len(controls), Discount: 1, KeepStates: true}
	grown, err := tree.Grow(t.Context(), s, m.Initial, options)
	if err != nil {
		t.Fatal(err)
	}
	var levels []policy.Level
	for _, level := range grown.Levels {
		levels = append(levels, policy.Level{States: slices.Concat(level.States...), Values: level.Values, Choices: level.Policy})
	}
	index, err := policy.NewIndex(t.Context(), levels, 1, false)
	if err != nil {
		t.Fatal(err)
	}
	space := policy.NewSpace(m, nil, s, controls)
	plant := policy.Plant{Model: m, Stepper: s, Steps: steps, Disturbances: map[int][][]float64{1: {{1}}}}
	for name, c := range map[string]struct {
		policy policy.Policy
		cost   float64
	}{
		"open loop": {policy.OpenLoop{{-1}, {0}, {0}}, 1.1},
		"nearest":   {&policy.Nearest{Space: space, Nodes: index, Thresholds: make([]float64, steps+1)}, 0.2},
		"replan":    {&policy.Replanner{Space: space, Full: s, Tree: options, Plan: []int{0, 1, 1}}, 0.2},
	} {
		got, err := plant.Simulate(t.Context(), 1, func() policy.Policy { return c.policy })
		if err != nil || math.Abs(got.Cost-c.cost) > 1e-12 {
			t.Errorf("%s: %+v, %v; want the cost %g", name, got, err, c.cost)
		}
	}
}
