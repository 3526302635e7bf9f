package problem_test

import (
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

func TestCommonCostsAreProvedConvex(t *testing.T) {
	for text, want := range map[string]bool{
		"integral((y - sin(t*x1))^2) + 0.1*u*u": true, "integral(x1*y^4)/2 + abs(u)": true, "-log(-u) + exp(at(y, 0.3))": true,
		"-dot(y, laplace(y))": true, "exp(-t)*(u^2 + u*y[2] + y[2]^2)": true, "integral(max(y, 0)^2 + central(y, x1)^2)": true,
		"sqrt(sum(y^2) + 1)": true, "hold(t, [0, 1], [2, 3])*u^2 + sin(t)*u": true, "(integral(y) - 1)^2 + dot(y, 2*y)": true,
		"if(t > 0.5, u^2, abs(u))": true, "integral(2*y*y + y*u) + u^2": true, "u^2/(1 + t)": true,
		"dot(y, laplace(y))": false, "u^2 + 3*u*y[2] + y[2]^2": false, "sin(t)*u^2": false, "u^3": false, "1/u": false,
		"integral((x1 - 0.5)*y^2)": false, "(u^2 - 1)^2": false, "if(u > 0, u^2, 1)": false, "sqrt(abs(u))": false,
	} {
		if got := graph.Convex(must(edited(t, "sum(y^2) + u^2", text, `"dirichlet"`, `{ dirichlet = "0" }`)).Model().Running); got != want {
			t.Errorf("%s: convex is %v", text, got)
		}
	}
}

func TestLinearRatesAreProvedAffine(t *testing.T) {
	for text, want := range map[string]bool{"diffuse(1 + x1*t, y)/(1 + t)": true, "sin(x1 - t)*y + integral(y)": true, "u*y": false, "abs(y)": false} {
		if got := graph.Affine(must(edited(t, "laplace(y)", text, `"dirichlet"`, `[{ dirichlet = "u*t" }, { neumann = "u - y" }]`)).Model().Rate); got != want {
			t.Errorf("%s: affine is %v", text, got)
		}
	}
}
