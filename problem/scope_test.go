package problem_test

import (
	"fmt"
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem"
)

func TestExpressionsWorkedByHand(t *testing.T) {
	const file = `horizon = 1
		controls = { u = [0, 9], w = [0, 9] }
		data = { A = [[1, 2], [3, 4]], S = [[0, 1], [1, 0]], B = [[1, 0, 1], [0, 1, 1]], k = [[10, 100]] }
		cost.running = 0
		states.y = { initial = [1, -2], rate = "%s" }`
	// At u = 2, w = 3 and t = 0.5, with A*y = (-3, -5) and S*y = (-2, 1).
	for text, want := range map[string][2]float64{
		"A*y": {-3, -5}, "2*A*y": {-6, -10}, "-A*y": {3, 5}, "A*-y": {3, 5}, "A/2*y": {-1.5, -2.5}, "A*u*y": {-6, -10}, "u*A*y": {-6, -10},
		"(A + S)*y": {-5, -4}, "(A - t*S)*y": {-2, -5.5}, "A*S*y": {0, -2}, "S*A*y": {-5, -3}, "A*y^2": {9, 19},
		"k*A*y": {-30, -500}, "y*A*y": {-3, 10}, "A*y*y": {-3, 10}, "A*(k*y)": {-390, -770}, "B*[u, w, 1]": {3, 4}, "B*[y, t]": {1.5, -1.5},
		"dot(y, A*y)": {7, 7}, "sum(y) + sum(u)": {1, 1}, "[y[2], u]": {-2, 2}, "-y^2": {-1, -4}, "2^y": {2, 0.25},
		"(y > 0) + 2*(y >= 1) + 4*(y < 1) + 8*(y <= -2) + 16*(y == 1) + 32*(y != 1)": {19, 44},
		"min(y, 0, u) + max(y, t)": {1, -1.5}, "sign(y)*abs(y)": {1, -2},
		"sinh(y)": {math.Sinh(1), math.Sinh(-2)}, "cosh(y)": {math.Cosh(1), math.Cosh(-2)},
	} {
		m := must(problem.Parse("p.toml", fmt.Appendf(nil, file, text), nil)).Model()
		if got := graph.Eval(m.Rate, m.Initial, 0.5, []float64{2, 3}); !floats.EqualApprox(got, want[:], 1e-14) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestMassDropsDirichletPoints(t *testing.T) {
	m := must(edited(t, "[5]", "[3]", `"dirichlet"`, `["dirichlet", "neumann"]`,
		"[cost]", "mass = 'M'\n[states.z]\nsize = 1\ninitial = 0\nrate = 0\n[data]\nM = [[1, 2, 3], [4, 5, 6], [7, 8, 9]]\n[cost]")).Model()
	if got := m.Mass.MulVec([]float64{1, 10, 100}); !floats.Equal(got, []float64{65, 98, 100}) {
		t.Errorf("got %v", got)
	}
}
