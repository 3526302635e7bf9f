package descent

import (
	"math"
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
		if a = min(a, 1); err != nil || !floats.EqualApprox(got.X, []float64{a, a * a, 3}, 1e-5) || got.Iterations > 150 {
			t.Errorf("bound %g: %+v, %v", a, got, err)
		}
	}
}
