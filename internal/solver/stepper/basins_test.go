package stepper_test

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/solver/descent"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// luusTank has the local minima 0.133094 and 0.24443.
const luusTank = `
horizon = 0.78
controls.u = [-1, 5]
states.a = { initial = 0.09, rate = "-(2 + u)*(a + 0.25) + (b + 0.5)*exp(25*a/(a + 2))" }
states.b = { initial = 0.09, rate = "0.5 - b - (b + 0.5)*exp(25*a/(a + 2))" }
cost.running = "a^2 + b^2 + 0.1*u^2"
`

const twoWells = `
horizon = 1
controls.u = [-2, 2]
states.x = { initial = 0, rate = "u" }
cost.running = "0.5*u^2"
cost.final = "5*(x^2 - 1)^2 + 0.2*x"
`

// minima descends from each of the distinct paths of a tree.
func minima(t *testing.T, text string, steps, choices, width, count int) (found []float64) {
	t.Helper()
	m := parse(t, text)
	low, high := m.Controls[0].Low, m.Controls[0].High
	var controls [][]float64
	for c := range choices {
		controls = append(controls, []float64{low + (high-low)*float64(c)/float64(choices-1)})
	}
	s, err := stepper.New(m.System(), "trapezoid", m.Horizon/float64(steps), controls)
	if err != nil {
		t.Fatal(err)
	}
	grown, err := tree.Grow(t.Context(), s, m.Initial, tree.Options{Steps: steps, Choices: choices, Discount: 1, MaxWidth: width, Cheapest: true, KeepPaths: true})
	if err != nil {
		t.Fatal(err)
	}
	for _, route := range grown.DistinctPaths(count) {
		var start []float64
		for _, c := range route.Choices {
			start = append(start, controls[c][0])
		}
		var trail *stepper.Trail
		best, err := descent.Minimise(descent.Problem{
			Low: slices.Repeat([]float64{low}, steps), High: slices.Repeat([]float64{high}, steps),
			Value: func(u []float64) (_ float64, err error) {
				trail, err = s.Trace(t.Context(), slices.Collect(slices.Chunk(u, 1)))
				if errors.Is(err, stepper.ErrStep) {
					return math.Inf(1), nil
				}
				if err != nil {
					return 0, err
				}
				return trail.Total, nil
			},
			Gradient: func([]float64) ([]float64, error) {
				gradient, err := trail.Gradient(t.Context())
				return slices.Concat(gradient...), err
			},
		}, start)
		if err != nil {
			t.Fatal(err)
		}
		found = append(found, best.Value)
	}
	return found
}

func TestDistinctPathsLeadToEveryBasin(t *testing.T) {
	// Between the wells, the cheapest way to x is at a constant speed.
	wells := []float64{math.Inf(1), math.Inf(1)}
	for x := 0.5; x < 1.5; x += 1e-4 {
		even := x*x/2 + 5*(x*x-1)*(x*x-1)
		wells[0] = min(wells[0], even-0.2*x)
		wells[1] = min(wells[1], even+0.2*x)
	}
	for text, basins := range map[string][]float64{luusTank: {0.133094, 0.24443}, twoWells: wells} {
		for _, choices := range []int{3, 7} {
			found := minima(t, text, 20, choices, 100, 3)
			for _, want := range basins {
				if !slices.ContainsFunc(found, func(got float64) bool { return math.Abs(got-want) < 0.02*want }) {
					t.Errorf("%d choices: the minima %.4g lack %.4g", choices, found, want)
				}
			}
		}
	}
}
