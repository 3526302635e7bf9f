package problem_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/graph"
	"github.com/hjbdb/hjbdb/problem"
)

func edited(old, replacement string) (*problem.Problem, error) {
	text, _ := examples.Source("heat")
	return problem.Parse("heat.toml", []byte(strings.ReplaceAll(string(text), old, replacement)), nil)
}

func TestHashFollowsTheMathematics(t *testing.T) {
	base, _ := edited("", "")
	for _, c := range []struct {
		old, replacement     string
		sameID, sameDynamics bool
	}{
		{"\n", "\r\n", true, true}, {"name", "\ufeffname", true, true}, {"1.0", "1", true, true},
		{"x1 - x1^2", "x1 \u2212 x1**2.0", true, true}, {`"heat"`, `"other"`, true, true},
		{"+ u^2", "+ u^4", false, true}, {"[-1, 0]", "[-2, 0]", false, true},
		{"0.15", "0.16", false, false}, {"101", "102", false, false}, {"dirichlet", "neumann", false, false},
	} {
		p, err := edited(c.old, c.replacement)
		if err != nil || (p.ID() == base.ID()) != c.sameID || (p.DynamicsID() == base.DynamicsID()) != c.sameDynamics {
			t.Errorf("%+v: error %v", c, err)
		}
	}
}

func TestMistakesAreInputErrors(t *testing.T) {
	for _, c := range [][3]string{
		{"horizon", "horizn", "heat.toml:2"}, {"[-1, 0]", "[0, -1]", "controls.u"}, {"laplace(y)", "laplace(z)", `"z"`},
		{"sum(y^2) +", "y^2 +", "scalar"}, {`"x1 - x1^2"`, `"log(x1 - 2)"`, "finite"}, {"laplace(y)", "laplace(y", "bracket"},
	} {
		if _, err := edited(c[0], c[1]); !errors.Is(err, problem.ErrInput) || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%q: %v", c, err)
		}
	}
}

func TestPrecedence(t *testing.T) {
	for text, want := range map[string]float64{"-2^2": -4, "2^3^2": 512, "2^-1*4": 2, "8/4/2": 1, "1-2-3": -4, "3 > 1 + 1": 1, "max(1, 2)*pi": 2 * math.Pi} {
		p, err := edited("sum(y^2) + u^2", text)
		if err != nil || graph.Eval(p.Model().Running, nil, 0, nil)[0] != want {
			t.Errorf("%s is not %v (error %v)", text, want, err)
		}
	}
}
