package descent

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// Rosenbrock's function, plus 1, is least at (1, 1). With x at most a < 1 it is least at (a, a^2).
func TestRosenbrockWithAndWithoutABound(t *testing.T) {
	for _, a := range []float64{2, 0.5} {
		p := Problem{
			Low: []float64{-2, -2, 3}, High: []float64{a, 2, 3},
			Value: func(x []float64) (float64, error) {
				if x[1] > 1.9 {
					return math.Inf(1), nil
				}
				a, b := 1-x[0], x[1]-x[0]*x[0]
				return 1 + a*a + 100*b*b, nil
			},
			Gradient: func(x []float64) ([]float64, error) {
				return []float64{2*(x[0]-1) - 400*x[0]*(x[1]-x[0]*x[0]), 200 * (x[1] - x[0]*x[0]), 0}, nil
			},
		}
		got, err := Minimise(p, []float64{-1.2, 1, 3})
		if a = min(a, 1); err != nil || !floats.EqualApprox(got.X, []float64{a, a * a, 3}, 1e-5) || got.Iterations > 150 || !got.Converged {
			t.Errorf("bound %g: %+v, %v", a, got, err)
		}
	}
}

func TestAnUnfinishedDescentSaysSo(t *testing.T) {
	const n = 400
	// The curvatures span twelve orders of magnitude, which takes far more steps than are allowed.
	curvatures := floats.LogSpan(make([]float64, n), 1e-12, 1)
	illConditioned := Problem{
		Low:  slices.Repeat([]float64{-2}, n),
		High: slices.Repeat([]float64{2}, n),
		Value: func(x []float64) (float64, error) {
			return floats.Dot(curvatures, floats.MulTo(make([]float64, n), x, x)) / 2, nil
		},
		Gradient: func(x []float64) ([]float64, error) { return floats.MulTo(make([]float64, n), curvatures, x), nil },
	}
	undefinedAhead := illConditioned
	undefinedAhead.Value = func(x []float64) (float64, error) {
		if x[n-1] < 1 {
			return math.Inf(1), nil
		}
		return illConditioned.Value(x)
	}
	for name, p := range map[string]Problem{"ill-conditioned": illConditioned, "undefined ahead": undefinedAhead} {
		got, err := Minimise(p, slices.Repeat([]float64{1}, n))
		if err != nil || got.Converged {
			t.Errorf("%s: converged %t after %d iterations, %v", name, got.Converged, got.Iterations, err)
		}
	}
}
