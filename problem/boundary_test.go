package problem_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/problem"
)

// manufactured is a problem whose solution Y is known, under the control u = sin(t).
// Its rate is the operator plus the source that makes Y solve it.
type manufactured struct {
	grid, boundary, solution, operator, source string
	// finiteElements gives the state the mass matrix of linear elements, over the spacing.
	finiteElements bool
}

func (c manufactured) build(points int) *problem.Problem {
	text := fmt.Sprintf(`horizon = 0.2
		parameters.n = %d
		grid = { %s }
		controls.u = [-1, 1]
		define.Y = "%s"
		cost = { running = "integral(y^2)" }
		[states.y]
		initial = "Y"
		boundary = %s
		rate = "%s + %s"
		`, points, c.grid, c.solution, c.boundary, c.operator, c.source)
	if c.finiteElements {
		rows := make([]string, points)
		for i := range rows {
			row := make([]float64, points)
			for j := max(i-1, 0); j <= min(i+1, points-1); j++ {
				row[j] = 1.0 / 6
			}
			row[i] = 4.0 / 6
			rows[i] = strings.ReplaceAll(fmt.Sprint(row), " ", ",")
		}
		text += "mass = 'M'\n[data]\nM = [" + strings.Join(rows, ",") + "]"
	}
	return must(problem.Parse("p.toml", []byte(text), nil))
}

func dense(m *sparse.Matrix) *mat.Dense {
	d := mat.NewDense(m.Rows, m.Cols, nil)
	for _, e := range m.Entries() {
		d.Set(int(e.Row), int(e.Col), e.Value)
	}
	return d
}

// finalState integrates a model under u = sin(t) by the explicit midpoint rule, in steps of the order of h^2.
func finalState(m *model.Model) []float64 {
	n := len(m.Initial)
	var inverse mat.Dense
	if m.Mass != nil {
		if err := inverse.Inverse(dense(m.Mass)); err != nil {
			panic(err)
		}
	}
	rate := func(x []float64, t float64) []float64 {
		f := graph.Eval(m.Rate, x, t, []float64{math.Sin(t)})
		if m.Mass != nil {
			var v mat.VecDense
			v.MulVec(&inverse, mat.NewVecDense(n, f))
			return v.RawVector().Data
		}
		return f
	}
	x := m.Initial
	steps := 3 * m.Axes[0].Points * m.Axes[0].Points
	dt := m.Horizon / float64(steps)
	for k := range steps {
		t := float64(k) * dt
		middle := floats.AddScaledTo(make([]float64, n), x, dt/2, rate(x, t))
		floats.AddScaled(x, dt, rate(middle, t+dt/2))
	}
	return m.StateAt(x, m.Horizon, []float64{math.Sin(m.Horizon)})
}

func TestManufacturedSolutionsConvergeAtSecondOrder(t *testing.T) {
	const (
		line    = `domain = [0, 1], points = "n"`
		square  = `domain = [[0, 1], [0, 1]], points = ["n", "n"]`
		growing = "(1 + sin(t))*exp(x1)"
		change  = "cos(t)*exp(x1)"
		inflow  = `[{ neumann = "-1 - u" }, { neumann = "y" }]`
		bell    = "exp(-t - x1^2)"
	)
	for name, c := range map[string]manufactured{
		"Dirichlet in u and t":   {line, `[{ dirichlet = "1 + u" }, { dirichlet = "Y" }]`, growing, "laplace(y)", change + " - Y", false},
		"Dirichlet with a mass":  {line, `[{ dirichlet = "1 + u" }, { dirichlet = "Y" }]`, growing, "laplace(y)", change + " - Y", true},
		"travelling with a mass": {line, `{ dirichlet = "Y" }`, "sin(x1 - 3*t)", "laplace(y)", "Y - 3*cos(x1 - 3*t)", true},
		"inflow and Robin":       {line, inflow, growing, "laplace(y) - central(y^2, x1)", change + " - Y + 2*Y^2", false},
		"radiation":              {line, `{ neumann = "(2*x1 - 1)*Y + (Y^4 - y^4)/50" }`, growing, "laplace(y)", change + " - Y", false},
		"diffuse in the state":   {line, inflow, growing, "diffuse(y/3, y)", change + " - 2*Y^2/3", false},
		"diffuse of a power":     {line, inflow, growing, "diffuse(1/6, y^2)", change + " - 2*Y^2/3", false},
		"nested compact":         {line, inflow, growing, "backward((1 + x1 + 0.5/(n - 1))*forward(y, x1), x1)", change + " - (2 + x1)*Y", false},
		"nested central":         {line, inflow, growing, "laplace(y) + central(x1*central(y, x1), x1)", change + " - (2 + x1)*Y", false},
		"periodic diffuse": {
			`domain = [0, "2*pi"], points = "n"`, `"periodic"`, "exp(-t)*sin(x1)", "diffuse(2 + cos(x1), y)", "(1 + 2*cos(x1))*Y", false,
		},
		"corners": {
			square, `{ x1 = [{ neumann = "-y" }, { dirichlet = "Y" }], x2 = [{ neumann = "-2*Y" }, { neumann = "2*y" }] }`,
			"exp(x1 + 2*x2 - t)", "laplace(y) + central(central(y, x1), x2)/2", "-7*Y", false,
		},
		"sphere":        {line + `, coordinates = "spherical"`, `{ dirichlet = "Y" }`, bell, "laplace(y)", "(5 - 4*x1^2)*Y", false},
		"cooled sphere": {line + `, coordinates = "spherical"`, `{ neumann = "-2*y" }`, bell, "diffuse(y, y)", "(6 - 8*x1^2)*Y^2 - Y", false},
		"cylinder":      {line + `, coordinates = "cylindrical"`, `["neumann", { neumann = "-2*y" }]`, bell, "laplace(y)", "(3 - 4*x1^2)*Y", false},
		"pipe": {
			`domain = [1, 2], points = "n", coordinates = "cylindrical"`, `[{ neumann = "-1" }, { dirichlet = "log(2) + u" }]`,
			"log(x1) + sin(t)", "laplace(y)", "cos(t)", false,
		},
		"cylinder with ends": {
			square + `, coordinates = "cylindrical"`, `{ x1 = { neumann = "-2*y" }, x2 = [{ dirichlet = "Y" }, { neumann = "y" }] }`,
			bell + "*exp(x2)", "laplace(y)", "(2 - 4*x1^2)*Y", false,
		},
	} {
		t.Run(name, func(t *testing.T) {
			var errs []float64
			for _, points := range []int{11, 21} {
				p := c.build(points)
				want, err := p.Field("Y", 0.2)
				if err != nil {
					t.Fatal(err)
				}
				errs = append(errs, floats.Distance(finalState(p.Model()), want, math.Inf(1)))
			}
			if order := math.Log2(errs[0] / errs[1]); !(order > 1.75) {
				t.Errorf("the errors %v give the order %.2f", errs, order)
			}
		})
	}
}

func TestDiffuseChangesTheIntegralByTheInflowAlone(t *testing.T) {
	for grid, area := range map[string]float64{
		`domain = [1, 2], points = 6`:                                             2,
		`domain = [0, 2], points = 6, coordinates = "spherical"`:                  16 * math.Pi,
		`domain = [1, 2], points = 6, coordinates = "cylindrical"`:                6 * math.Pi,
		`domain = [[0, 2], [0, 3]], points = [6, 5], coordinates = "cylindrical"`: 20 * math.Pi,
		`domain = [[0, 1], [0, 2], [0, 3]], points = [3, 4, 5]`:                   22,
	} {
		c := manufactured{grid, `{ neumann = "u/(x1 + y^2)" }`, "2 + sin(5*x1)", "diffuse(x1 + y^2, y)", "0", false}
		m := c.build(0).Model()
		for _, u := range []float64{0, 0.7} {
			if got := floats.Dot(m.Weights, graph.Eval(m.Rate, m.Initial, 0, []float64{u})); !(math.Abs(got-u*area) < 1e-10) {
				t.Errorf("%s: the integral changes by %v, want %v", grid, got, u*area)
			}
		}
	}
}

func TestTotalsSeeTheBoundaryAndTheCoordinates(t *testing.T) {
	const (
		plate = `domain = [[0, 1], [0, 2]], points = [3, 5]`
		ball  = `domain = [0, 2], points = 5, coordinates = "spherical"`
	)
	// y is x1 inside, and u = 3 on the edge x1 = 1 of the plate.
	for _, c := range []struct {
		grid, boundary, total string
		want                  float64
	}{
		{plate, `{ x1 = ["neumann", { dirichlet = "u" }], x2 = "neumann" }`, "integral(y)", 2},
		{plate, `{ x1 = ["neumann", { dirichlet = "u" }], x2 = "neumann" }`, "at(y*x2, 0.75, 0.3)", 1.75 * 0.3},
		{plate, `"periodic"`, "at(y, 0.9, 2)", 0.2},
		{ball, `"neumann"`, "integral(1)", 32 * math.Pi / 3},
		{ball, `"neumann"`, "at(y, 2)", 2},
	} {
		text := fmt.Sprintf("horizon = 1\ngrid = { %s }\ncontrols.u = [0, 4]\nstates.y = { initial = 'x1', rate = 0, boundary = %s }\n"+
			"cost = { running = 0, final = '%s' }", c.grid, c.boundary, c.total)
		m := must(problem.Parse("p.toml", []byte(text), nil)).Model()
		if got := graph.Eval(m.Final, m.Initial, 0, []float64{3})[0]; !(math.Abs(got-c.want) < 1e-12) {
			t.Errorf("%s is %v, want %v", c.total, got, c.want)
		}
	}
}

func TestAJumpOfTheBoundaryKeepsTheMassTimesTheState(t *testing.T) {
	m := manufactured{`domain = [0, 1], points = "n"`, `[{ dirichlet = "u" }, "dirichlet"]`, "1 - x1", "0", "0", true}.build(3).Model()
	// (y0 + 4 y1)/6 stays 1/2 as y0 goes from 1 to -1.
	state := m.StateAt(m.Initial, 0, []float64{-1})
	if !floats.EqualApprox(state, []float64{-1, 1, 0}, 1e-14) || !floats.EqualApprox(m.UnknownsAt(state, 0, []float64{-1}), m.Initial, 1e-14) {
		t.Errorf("the state is %v", state)
	}
}

func TestBoundariesLeaveNoWorkInTheFullDimension(t *testing.T) {
	for boundary, want := range map[string]string{
		`{ dirichlet = "u*sin(t)*x2" }`: "projected",
		`{ neumann = "u*x1 - y" }`:      "projected",
		`{ neumann = "u*(t - y)" }`:     "projected",
		`{ neumann = "u - y^4" }`:       "deim",
		`{ dirichlet = "sin(x2 - t)" }`: "each-level",
	} {
		p := manufactured{`domain = [[0, 1], [0, 1]], points = ["n", "n"]`, boundary, "1", "laplace(y)", "diffuse(1 + x1, y)", false}.build(5)
		terms, err := p.Terms()
		if err != nil || terms[0].Reduction != want || terms[1].Reduction != want || want != "each-level" && terms[2].Reduction != "projected" {
			t.Errorf("%s gives %v, %v", boundary, terms, err)
		}
		if must(problem.Restore(p.Archive(), nil)).ID() != p.ID() {
			t.Errorf("%s is lost in the archive", boundary)
		}
	}
}

func TestTheWideStencilDrawsAWarning(t *testing.T) {
	for operator, count := range map[string]int{"central((1 + y)*central(y, x1), x1)": 1, "diffuse(1 + y, y) + central(y, x1)": 0} {
		if got := must(edited(t, "laplace(y)", operator)).Warnings(); len(got) != count {
			t.Errorf("%s draws %q", operator, got)
		}
	}
}
