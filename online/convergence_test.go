package online_test

import (
	"fmt"
	"math"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

func mustParse(t *testing.T, text string) *problem.Problem {
	t.Helper()
	p, err := problem.Parse("case.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// checkOrder holds errors, each at half the step of the one before, against an order of convergence.
func checkOrder(t *testing.T, errs []float64, want float64) {
	t.Helper()
	for i := 1; i < len(errs); i++ {
		if order := math.Log2(errs[i-1] / errs[i]); !(math.Abs(order-want) < 0.15) {
			t.Errorf("the errors %.3g fall at order %.2f, want %v", errs, order, want)
		}
	}
}

// For y' = a y + u and the cost y^2 + u^2, the value is P y^2, where P' = 1 + 2 a P - P^2 in the time left.
func TestLinearQuadraticConvergesToRiccatiAtFirstOrder(t *testing.T) {
	p := mustParse(t, "horizon = 1\n[controls]\nu = [-0.5, 0]\n[states.y]\ninitial = 1\nrate = 'u - y'\n[cost]\nrunning = 'y^2 + u^2'")
	const a, root = -1, math.Sqrt2 // root^2 = 1 + a^2
	want := math.Sinh(root) / (root*math.Cosh(root) - a*math.Sinh(root))
	var errs []float64
	for _, dt := range []float64{0.2, 0.1, 0.05, 0.025} {
		run := solveInNewStore(t, p, online.Options{Dt: dt, Controls: 21, Prune: new(dt * dt / 20), Full: true, Keep: "path"}).Run
		errs = append(errs, run.Value-want)
	}
	checkOrder(t, errs, 1)
}

// Each case has the solution lift + (1 + t) shape, which implicit Euler follows exactly, so the
// error is that of the differences. image is the operator applied to shape by hand; it takes lift to 0.
func TestManufacturedSolutionsConvergeAtSecondOrder(t *testing.T) {
	const (
		cosine = "cos(pi*x1)"
		// The derivative of (1 + x1) times the derivative of the cosine.
		fluxImage = "-pi*sin(pi*x1) - (1 + x1)*pi^2*cos(pi*x1)"
	)
	for name, c := range map[string]struct {
		axes                                   int
		boundary, operator, lift, shape, image string
	}{
		"Dirichlet":            {1, "'dirichlet'", "laplace(y)", "0", "sin(pi*x1)", "-pi^2*sin(pi*x1)"},
		"Dirichlet values":     {1, "{ x1 = [{ dirichlet = 2 }, { dirichlet = -1 }] }", "laplace(y)", "2 - 3*x1", "sin(pi*x1)", "-pi^2*sin(pi*x1)"},
		"Neumann":              {1, "'neumann'", "laplace(y)", "0", "x1^2*(1 - x1)^2", "2 - 12*x1 + 12*x1^2"},
		"periodic":             {1, "'periodic'", "laplace(y) + central(y, x1)", "0", "sin(2*pi*x1)", "2*pi*cos(2*pi*x1) - 4*pi^2*sin(2*pi*x1)"},
		"per side":             {1, "{ x1 = [{ dirichlet = 1.5 }, 'neumann'] }", "laplace(y)", "1.5", "sin(pi*x1/2)", "-pi^2/4*sin(pi*x1/2)"},
		"central flux":         {1, "'neumann'", "central((1 + x1)*central(y, x1), x1)", "0", cosine, fluxImage},
		"forward flux":         {1, "'neumann'", "backward((1 + x1 + h/2)*forward(y, x1), x1)", "0", cosine, fluxImage},
		"backward flux":        {1, "'neumann'", "forward((1 + x1 - h/2)*backward(y, x1), x1)", "0", cosine, fluxImage},
		"Dirichlet flux":       {1, "'dirichlet'", "central((1 + x1)*central(y, x1), x1)", "0", "sin(pi*x1)", "pi*cos(pi*x1) - (1 + x1)*pi^2*sin(pi*x1)"},
		"hinged beam":          {1, "{ dirichlet = 1 }", "-laplace(laplace(y))", "1", "sin(pi*x1)", "-pi^4*sin(pi*x1)"},
		"fourth order Neumann": {1, "'neumann'", "-laplace(laplace(y))", "0", cosine, "-pi^4*cos(pi*x1)"},
		"a profile on a side":  {2, "{ dirichlet = 'x1*x2' }", "laplace(y)", "x1*x2", "sin(pi*x1)*sin(pi*x2)", "-2*pi^2*sin(pi*x1)*sin(pi*x2)"},
		"per axis": {2, "{ x1 = ['neumann', 'dirichlet'], x2 = 'periodic' }", "laplace(y)", "0",
			"cos(pi*x1/2)*sin(2*pi*x2)", "-17/4*pi^2*cos(pi*x1/2)*sin(2*pi*x2)"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var errs []float64
			for _, n := range []int{17, 33, 65} {
				grid := fmt.Sprintf("domain = [0, 1]\npoints = %d", n)
				if c.axes == 2 {
					grid = fmt.Sprintf("domain = [[0, 1], [0, 1]]\npoints = [%d, %d]", n, n-1)
				}
				p := mustParse(t, fmt.Sprintf(`horizon = 1
					parameters.h = "1/%[1]d"
					controls.u = [0, 0]
					[grid]
					%[2]s
					[states.y]
					boundary = %[3]s
					initial = "%[5]s + %[6]s"
					rate = "%[4]s + %[6]s - (1 + t)*(%[7]s)"
					[cost]
					running = 0
					final = "integral((%[5]s + 2*%[6]s - y)^2)"`, n-1, grid, c.boundary, c.operator, c.lift, c.shape, c.image))
				errs = append(errs, math.Sqrt(solveInNewStore(t, p, online.Options{Dt: 0.5, Full: true}).Run.Value))
			}
			checkOrder(t, errs, 2)
		})
	}
}
