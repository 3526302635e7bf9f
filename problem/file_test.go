package problem_test

import (
	"errors"
	"regexp"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem"
)

func TestMistakesHaveALineAndAdvice(t *testing.T) {
	const data = "[data]\nA = [[1, 2], [3, 4]]\nb = [1, 2]\n[cost]"
	for _, c := range []struct {
		line, advice string
		pairs        []string
	}{
		{"2", `did you mean "horizon"?`, []string{"horizon", "horizn"}},
		{"2", "positive", []string{"1.0", "0"}},
		{"2", "finite", []string{"1.0", "nan"}},
		{"2", "decimal points", []string{"1.0", "1,5"}},
		{"3", "line 2 already", []string{"[parameters]", "Horizon = 2\n[parameters]"}},
		{"3", "--dt", []string{"[parameters]", "dt = 2\n[parameters]"}},
		{"17", "top of the file", []string{"u^2\"\n", "u^2\"\ndiscount = 1"}},
		{"4", "[data]", []string{"0.15", "[1, 2]"}},
		{"4", "taken by the time", []string{"sigma =", "t ="}},
		{"4", "taken by a state", []string{"sigma =", "y ="}},
		{"4", "letters, digits", []string{"sigma =", "a-b ="}},
		{"4", "circular", []string{"0.15", `"sigma"`}},
		{"4", "unknown name", []string{"0.15", `"sigmb"`}},
		{"4", "[define]", []string{"0.15", `"2*x1"`}},
		{"4", "[define]", []string{"0.15", `"b[1]"`, "[cost]", data}},
		{"7", "did you mean [0, 1]?", []string{"[0, 1]", "[1, 0]"}},
		{"8", "1 ranges and points has 2", []string{"[5]", "[5, 5]"}},
		{"8", "whole number", []string{"[5]", "[5.5]"}},
		{"8", "at least 3", []string{"[5]", "[2]"}},
		{"8", "limit", []string{"[5]", "[1e18]"}},
		{"8", "limit", []string{"[5]", "[99999, 99999, 99999]", "[0, 1]", "[0, 1], [0, 1], [0, 1]"}},
		{"10", "did you mean [-1, 0]?", []string{"[-1, 0]", "[0, -1]"}},
		{"10", "two numbers", []string{"[-1, 0]", "[-1,5, 0]"}},
		{"11", `did you mean "states"?`, []string{"[states.", "[state."}},
		{"11", "states.y.rate: the expression is missing", []string{"rate =", "# rate ="}},
		{"12", "+Inf at x1 = 0.5", []string{"x1 - x1^2", "1/(x1 - 0.5)"}},
		{"12", "uses u", []string{"x1 - x1^2", "u"}},
		{"12", `did you mean "x1"?`, []string{"x1 - x1^2", "x"}},
		{"12", "1 axes", []string{"x1 - x1^2", "x2"}},
		{"12", "a vector of 2, but y has size 5", []string{`"x1 - x1^2"`, "[1, 2]"}},
		{"13", `did you mean "neumann"?`, []string{"dirichlet", "neuman"}},
		{"13", "one side only", []string{`"dirichlet"`, `["periodic", "neumann"]`}},
		{"13", "takes no value", []string{`"dirichlet"`, "{ periodic = 1 }"}},
		{"13", "takes no state", []string{`"dirichlet"`, `{ dirichlet = "u*y" }`}},
		{"13", "needs the boundary", []string{`"dirichlet"`, `{ neumann = "laplace(y)" }`}},
		{"13", "not finite at the initial state at x1 = 1;", []string{`"dirichlet"`, `{ neumann = "u/(x1 - 1)" }`}},
		{"13", "not finite at the initial state at x1 = 1;", []string{`"dirichlet"`, `{ dirichlet = "u/(x1 - 1)" }`}},
		{"8", `did you mean "spherical"?`, []string{"points", "coordinates = 'sperical'\npoints"}},
		{"7", "-1 is negative", []string{"points", "coordinates = 'spherical'\npoints", "[0, 1]", "[-1, 1]"}},
		{"8", "2 axes", []string{"points", "coordinates = 'spherical'\npoints", "[5]", "[5, 5]", "[0, 1]", "[0, 1], [0, 1]"}},
		{"8", "can't be periodic", []string{"points", "coordinates = 'cylindrical'\npoints", "dirichlet", "periodic"}},
		{"14", "is no edge", []string{"points", "coordinates = 'spherical'\npoints", `"dirichlet"`, `["dirichlet", "neumann"]`}},
		{"14", `at x1 = 0; look for a division by zero, or the log or root of a negative number. If x1 is a radius, add coordinates`,
			[]string{"dirichlet", "neumann", "laplace(y)", "central(x1^2*central(y, x1), x1)/x1^2"}},
		{"14", "outside the grid", []string{"laplace(y)", "at(y, 1.1)"}},
		{"14", "not one fixed number", []string{"laplace(y)", "at(y, t)"}},
		{"14", "a number for each axis", []string{"laplace(y)", "at(y, 0, 0)"}},
		{"13", "x2 has no condition", []string{`"dirichlet"`, `{ x1 = "neumann" }`, "[5]", "[5, 5]", "[0, 1]", "[0, 1], [0, 1]"}},
		{"16", "both or neither", []string{"[cost]", "[states.z]\nboundary = 'periodic'\n[cost]"}},
		{"14", "needs a boundary for y", []string{"boundary", "# boundary"}},
		{"14", "did you mean 2*y?", []string{"laplace(y)", "2y"}},
		{"14", `did you mean "sigma"?`, []string{"sigma*", "simga*"}},
		{"14", `did you mean "laplace"?`, []string{"laplace", "laplce"}},
		{"14", "did you mean sigma*(...)?", []string{"sigma*laplace", "sigma"}},
		{"14", "written y[1]", []string{"laplace(y)", "y(1)"}},
		{"14", "central(y, x1)", []string{"laplace", "central"}},
		{"14", "no axis", []string{"laplace(y)", "central(y, t)"}},
		{"14", "from 1 to 5", []string{"laplace(y)", "y[0]"}},
		{"14", "not finite", []string{"sigma*", "1/0*"}},
		{"14", "deep", []string{"laplace(y)", strings.Repeat("laplace(", 9) + "y" + strings.Repeat(")", 9)}},
		{"14", "couples", []string{"laplace(y)", "sum(y)", "[5]", "[3000]"}},
		{"14", "A is a 2 x 2 matrix and y is a vector of 5", []string{"laplace(y)", "(A*y)", "[cost]", data}},
		{"14", "b is a vector of 2", []string{"laplace(y)", "y*b", "[cost]", data}},
		{"14", "where a vector is needed", []string{"laplace(y)", "A", "[cost]", data}},
		{"15", "give a 5 x 5 matrix", []string{"[cost]", "mass = 'A'\n" + data}},
		{"15", "must be fixed", []string{"[cost]", "mass = '1 + t'\n[cost]"}},
		{"16", "no such file", []string{"[cost]", "[data]\nA = 'absent.mtx'\n[cost]"}},
		{"16", "row 2 has 1", []string{"[cost]", "[data]\nA = [[1, 2], [3]]\n[cost]"}},
		{"16", "a cost is a scalar", []string{"sum(y^2)", "y^2"}},
		{"16", "final time", []string{"[cost]", "[cost]\nfinal = 'u'"}},
	} {
		_, err := edited(t, c.pairs...)
		checkMistake(t, err, "rod.toml:"+c.line+": ", c.advice)
	}
	_, err := edited(t, "sigma", "\xa6\xd2")
	checkMistake(t, err, "save it as UTF-8")
	_, err = problem.Parse("rod.toml", []byte("# nothing"), nil)
	checkMistake(t, err, "empty")
	_, err = problem.Parse("rod.toml", []byte(rod), map[string]float64{"sigam": 1})
	checkMistake(t, err, `did you mean "sigma"?`)
	_, err = problem.Parse("rod.toml", make([]byte, 17<<20), nil)
	checkMistake(t, err, "16 MiB")
}

// Whatever loads must be usable and survive its archive; all else must be an input error.
func FuzzParse(f *testing.F) {
	f.Add(rod)
	f.Add(coupled)
	f.Add(cart)
	text, _ := examples.Source("van-der-pol")
	f.Add(string(text))
	f.Fuzz(func(t *testing.T, text string) {
		if largeCount.MatchString(text) {
			t.Skip("a large grid is only slow")
		}
		// Restore reads no files, whatever the text names.
		p, err := problem.Restore([]byte(text), nil)
		if err != nil {
			if !errors.Is(err, problem.ErrInput) {
				t.Errorf("%v is no input error", err)
			}
			return
		}
		if again, err := problem.Restore(p.Archive(), nil); err != nil || again.ID() != p.ID() {
			t.Errorf("the archive gives another problem, or %v", err)
		}
		m := p.Model()
		if pattern, _ := graph.Jacobian(m.Rate, len(m.Initial)); pattern.Rows != len(m.Initial) {
			t.Errorf("%d rates for %d unknowns", pattern.Rows, len(m.Initial))
		}
		if _, err := p.Terms(); err != nil {
			t.Error(err)
		}
	})
}

var largeCount = regexp.MustCompile(`[^.\d]\d{3}|\d[eEdD_]\+?\d`)
