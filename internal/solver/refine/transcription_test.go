package refine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/problem"
)

const curvedProblem = `
discount = 0.3
states.y = { initial = 0.4, rate = "v*cos(t) + u*y" }
states.v = { initial = -0.2, rate = "-sin(y) + u^2 + w*v" }
cost = { running = "exp(y*u) + t*v^2 + w*y", final = "y*v^2 + t*y" }
constraints = { path = ["y*v + t <= 9", "u*y <= 5"], final = ["y^2 == v", "t*v <= 4"] }
`

// Every stage's first and second derivatives are held against central differences.
func TestStagesAgreeWithDifferences(t *testing.T) {
	for name, head := range map[string]string{
		"fixed times":  "horizon = 1\ncontrols = { u = [-2, 2], w = [-2, 2] }",
		"free horizon": "horizon = [0.5, 2]\ncontrols = { u = { range = [-2, 2], max_rate = 9, initial = 0 }, w = [-2, 2] }",
		"switches":     "horizon = 1\ncontrols = { u = [-2, 2], w = { values = [0, 1], switch_cost = 0.1, min_hold = 0.1, initial = 0 } }",
	} {
		t.Run(name, func(t *testing.T) {
			parsed, err := problem.Parse("curved.toml", []byte(head+curvedProblem), nil)
			if err != nil {
				t.Fatal(err)
			}
			m := parsed.Model()
			p := ProblemOf(m, m.System())
			schedule := Schedule{Times: []float64{0, 0.3, 0.55, 1}, Controls: [][]float64{{0.5, 1}, {-0.3, 0}, {0.2, 1}}}
			start := p.Lay(schedule, []float64{0.15, 0.8}, func(float64) []float64 { return m.Initial })
			c := NewSurrogate(p, []int32{0, 1}, 0, start).transcribe(start)
			points, _ := c.start()
			random := rand.New(rand.NewPCG(1, 2))
			for k := range points {
				checkStage(t, c, k, &points[k], random)
			}
		})
	}
}

func checkStage(t *testing.T, c *transcription, k int, at *newton.Point, random *rand.Rand) {
	t.Helper()
	draw := func(n int) (v []float64) {
		for range n {
			v = append(v, random.NormFloat64())
		}
		return v
	}
	costate := draw(c.size)
	multipliers := draw(c.shapes[k].Constraints)
	direction := draw(len(at.Variables))
	// lagrangian returns cost + costate . next + multipliers . excess, its gradient and its Hessian, along the direction.
	lagrangian := func(distance float64) (float64, []float64, dense.Matrix) {
		p := &newton.NewPoints(c.shapes[k:k+1], c.size)[0]
		copy(p.Variables, at.Variables)
		dense.Axpy(p.Variables, distance, direction)
		d := newton.NewDerivatives(c.shapes[k], c.size)
		if !c.Evaluate(k, p, at) || !c.Differentiate(k, p, costate, multipliers, &d) {
			t.Fatalf("stage %d is not defined", k)
		}
		passed := c.shapes[k].Passed
		gradient := slices.Concat(costate[:passed], d.Cost)
		dense.TransMulVecAdd(gradient[passed:], 1, d.Next, costate[passed:])
		dense.TransMulVecAdd(gradient[passed:], 1, d.Excess, multipliers)
		hessian := dense.New(len(gradient), len(gradient))
		hessian.Slice(passed, len(gradient), passed, len(gradient)).CopyFrom(d.Hessian)
		return p.Cost + dense.Dot(costate, p.Next) + dense.Dot(multipliers, p.Excess), gradient, hessian
	}
	const h, tolerance = 1e-4, 1e-4
	_, gradient, hessian := lagrangian(0)
	above, gradientAbove, _ := lagrangian(h)
	below, gradientBelow, _ := lagrangian(-h)
	agree := func(what string, got, want float64) {
		if !(math.Abs(got-want) <= tolerance*(1+math.Abs(want))) {
			t.Errorf("stage %d, a %T: the %s is %v, and differences give %v", k, c.stages[k], what, got, want)
		}
	}
	agree("slope", dense.Dot(gradient, direction), (above-below)/(2*h))
	for i := range gradient {
		agree("curvature", dense.Dot(hessian.Row(i), direction), (gradientAbove[i]-gradientBelow[i])/(2*h))
	}
}
