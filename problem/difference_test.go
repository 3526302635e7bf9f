package problem_test

import (
	"bytes"
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem"
)

// rateOf returns the rate of y on the points 0 to 3, where y = (1, 2, 4, 8) has
// Neumann edges and z = (1, 3, 0, 1) has Dirichlet ones.
func rateOf(text string) []float64 {
	m := must(problem.Parse("p.toml", fmt.Appendf(nil, `horizon = 1
		grid = { domain = [0, 3], points = 4 }
		controls.u = [0, 1]
		cost.running = 0
		states.y = { initial = [1, 2, 4, 8], boundary = "neumann", rate = "%s" }
		states.z = { initial = [9, 3, 0, 9], boundary = { dirichlet = 1 }, rate = 0 }`, text), nil)).Model()
	return graph.Eval(m.Rate, m.Initial, 0, []float64{0})[:4]
}

func TestDifferencesAtTheEdges(t *testing.T) {
	// With its ghosts y is 2 | 1 2 4 8 | 4, and z is -1 | 1 3 0 1 | 2.
	for text, want := range map[string][]float64{
		"laplace(y)": {2, 1, 2, -8}, "central(y, x1)": {0, 1.5, 3, 0}, "forward(y, x1)": {1, 2, 4, -4}, "backward(y, x1)": {-1, 1, 2, 4},
		"central(z, x1)": {2, -0.5, -1, 1}, "laplace(y^2)": {6, 9, 36, -96}, "laplace(u)": {0, 0, 0, 0},
		"laplace(y + z)": {2, -4, 6, -8}, "central(y*z, x1)": {4, -0.5, 1, 4},
		"backward(forward(y, x1), x1)": {2, 1, 2, -8}, "central(central(y, x1), x1)": {1.5, 1.5, -0.75, -3},
		"central(central(y, x1)^2, x1)": {0, 4.5, -1.125, 0}, "laplace(laplace(y))": {-2, 2, -11, 20},
		"central(x1^2, x1)": {0, 2, 4, 6}, "laplace(x1^2)": {2, 2, 2, 2},
	} {
		if got := rateOf(text); !floats.EqualApprox(got, want, 1e-14) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestNeumannEdgesConserveTheIntegral(t *testing.T) {
	for _, text := range []string{
		"backward((1 + x1)*y*forward(y, x1), x1)", "forward(exp(x1)*backward(y, x1)^3, x1)", "central((1 + x1)*central(y, x1), x1)",
		"laplace(y^3 - y - laplace(y))", "backward(y*forward(y^3 - laplace(y), x1), x1)",
	} {
		if rate := rateOf(text); math.Abs(floats.Dot(rate, []float64{0.5, 1, 1, 0.5})) > 1e-12 || rate[0] == 0 {
			t.Errorf("%s is %v", text, rate)
		}
	}
}

func BenchmarkLargeGrids(b *testing.B) {
	for name, c := range map[string][3]string{"301x301": {"burgers", "[41, 41]", "[301, 301]"}, "40x40x40": {"advection-3d", "[21, 11, 11]", "[40, 40, 40]"}} {
		text, _ := examples.Source(c[0])
		text = bytes.Replace(text, []byte(c[1]), []byte(c[2]), 1)
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				must(problem.Parse(name, text, nil))
			}
		})
	}
}
