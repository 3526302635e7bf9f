package newton

import (
	"errors"
	"math"
	"slices"
	"testing"
)

// chain has the state (x, held). A setting stage takes held from its input and passes x on, and a moving stage
// takes x to growth x + held, at the cost x^2 + held^2. The last stage costs x^2, and may require x = target.
type chain struct {
	steps             int
	growth, low, high float64
	target            *float64
}

func (c *chain) Stages() (stages []Stage) {
	share := 1 / float64(c.steps)
	for range c.steps {
		stages = append(stages, Stage{Low: []float64{c.low}, High: []float64{c.high}, Share: share, Passed: 1, Expanded: true}, Stage{Share: share})
	}
	last := Stage{Share: 1}
	if c.target != nil {
		last.Constraints = 1
		last.Equalities = 1
	}
	return append(stages, last)
}

func (c *chain) Evaluate(k int, p, _ *Point) bool {
	x := p.Variables[0]
	held := p.Variables[1]
	switch {
	case k == 2*c.steps:
		p.Cost = x * x
		if c.target != nil {
			p.Excess[0] = x - *c.target
		}
	case k%2 == 0:
		copy(p.Next, []float64{x, p.Variables[2]})
	default:
		copy(p.Next, []float64{c.growth*x + held, held})
		p.Cost = x*x + held*held
	}
	return !math.IsNaN(x)
}

func (c *chain) Differentiate(k int, p *Point, _, _ []float64, d *Derivatives) bool {
	switch {
	case k == 2*c.steps:
		d.Cost[0] = 2 * p.Variables[0]
		d.Hessian.Set(0, 0, 2)
		if c.target != nil {
			d.Excess.Set(0, 0, 1)
		}
	case k%2 == 0:
		d.Next.Set(0, 1, 1)
	default:
		copy(d.Next.Data, []float64{c.growth, 1, 0, 1})
		copy(d.Cost, []float64{2 * p.Variables[0], 2 * p.Variables[1]})
		copy(d.Hessian.Data, []float64{2, 0, 0, 2})
	}
	return true
}

// minimise starts with x at its first value throughout, which does not obey the dynamics.
func (c *chain) minimise(t *testing.T, x float64) (*Result, error) {
	t.Helper()
	start := NewPoints(c.Stages(), 2)
	for k := range start {
		start[k].Variables[0] = x
	}
	o := Options{Tolerance: 1e-9, Floor: 1e-9, Feasibility: 1e-9, Slack: 1e-3, Margin: 1e-2, Compliance: 1e-3, Bottom: -1e9, MaxIterations: 100}
	return Minimise(t.Context(), c, start, nil, o)
}

func expectClose(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-6*math.Abs(want)) {
		t.Errorf("the %s is %v, want %v", what, got, want)
	}
}

// The open loop grows by 2^60. The value is P x^2, where P = 2 + sqrt(5) solves P = 1 + 4 P/(1 + P).
func TestAnUnstableChainHasRiccatisValueAndGain(t *testing.T) {
	c := &chain{steps: 60, growth: 2, low: math.Inf(-1), high: math.Inf(1)}
	result, err := c.minimise(t, 3)
	if err != nil || result.Status != Converged || result.Iterations != 1 {
		t.Fatalf("got %+v and %v, want one step", result, err)
	}
	riccati := 2 + math.Sqrt(5)
	expansion := result.Expansions()[0]
	expectClose(t, "cost", result.Cost, 9*riccati)
	expectClose(t, "gain", result.Gains[0].At(0, 0), -2*riccati/(1+riccati))
	expectClose(t, "slope", expansion.Gradient[0], 6*riccati)
	expectClose(t, "curvature", expansion.Hessian.At(0, 0), 2*riccati)
}

// From 10, the inputs can't bring x near 0, so each stays on its bound.
func TestInputsEndOnTheirBounds(t *testing.T) {
	c := &chain{steps: 3, growth: 1, low: -1, high: 1}
	result, err := c.minimise(t, 10)
	if err != nil || result.Status != Converged {
		t.Fatalf("got %+v and %v", result, err)
	}
	expectClose(t, "cost", result.Cost, 100+81+64+49+3)
	if slices.ContainsFunc(result.Points, func(p Point) bool { return len(p.Variables) == 3 && p.Variables[2] <= -1 }) {
		t.Error("an input is not inside its range")
	}
}

// With one step from 1, the cost is 1 + (target - 1)^2 + target^2, and the multiplier is minus its slope.
func TestAnEqualityIsMetOrFoundInfeasible(t *testing.T) {
	c := &chain{steps: 1, growth: 1, low: -3, high: 3, target: new(3.0)}
	result, err := c.minimise(t, 1)
	if err != nil || result.Status != Converged {
		t.Fatalf("got %+v and %v", result, err)
	}
	expectClose(t, "cost", result.Cost, 14)
	expectClose(t, "multiplier", result.Multipliers[2][0], -10)

	c.target = new(5.0)
	result, err = c.minimise(t, 1)
	if err != nil || result.Status != Infeasible {
		t.Fatalf("got %+v and %v", result, err)
	}
	expectClose(t, "violation", result.Violation, 1)
}

func TestAnUndefinedStartIsAnError(t *testing.T) {
	c := &chain{steps: 1, growth: 1, low: -1, high: 1}
	if _, err := c.minimise(t, math.NaN()); !errors.Is(err, ErrStart) {
		t.Errorf("got %v", err)
	}
}
