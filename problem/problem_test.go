package problem_test

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/problem"
)

const rod = `name = "rod"
horizon = 1.0
[parameters]
sigma = 0.15
shift = -1
[grid]
domain = [[0, 1]]
points = [5]
[controls]
u = [-1, 0]
[states.y]
initial = "x1 - x1^2"
boundary = "dirichlet"
rate = "sigma*laplace(y) + (pi + shift)*u"
[cost]
running = "sum(y^2) + u^2"
`

// edited parses the rod with pairs of old and new text replaced.
func edited(t *testing.T, pairs ...string) (*problem.Problem, error) {
	t.Helper()
	return editedText(t, "rod.toml", rod, pairs)
}

func editedText(t *testing.T, name, text string, pairs []string) (*problem.Problem, error) {
	t.Helper()
	for i := 0; i < len(pairs); i += 2 {
		if !strings.Contains(text, pairs[i]) {
			t.Fatalf("the file has no %q", pairs[i])
		}
	}
	return problem.Parse(name, []byte(strings.NewReplacer(pairs...).Replace(text)), nil)
}

func must(p *problem.Problem, err error) *problem.Problem {
	if err != nil {
		panic(err)
	}
	return p
}

// folderWith writes files, given as pairs of name and content, to a new folder.
func folderWith(t *testing.T, pairs ...string) string {
	t.Helper()
	folder := t.TempDir()
	for i := 0; i < len(pairs); i += 2 {
		if err := os.WriteFile(filepath.Join(folder, pairs[i]), []byte(pairs[i+1]), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func checkMistake(t *testing.T, err error, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !errors.Is(err, problem.ErrInput) || !strings.Contains(err.Error(), part) {
			t.Errorf("got %v, want an input error with %q", err, part)
		}
	}
}

func ExampleNew() {
	p, err := problem.New(problem.Spec{
		Horizon:    1,
		Parameters: map[string]float64{"sigma": 0.1},
		Grid:       []problem.Axis{{Low: 0, High: 1, Points: 51}},
		Controls:   map[string]problem.Range{"u": {Low: -1, High: 1}},
		States: map[string]problem.State{"y": {
			Initial:  "1 - x1",
			Rate:     "sigma*laplace(y) - y^3 + u",
			Boundary: []problem.Condition{{Kind: problem.Dirichlet, Value: "1"}, {Kind: problem.Neumann}},
		}},
		Running: "integral(y^2)",
	})
	if err != nil {
		panic(err)
	}
	terms, err := p.Terms()
	if err != nil {
		panic(err)
	}
	for _, term := range terms[:4] {
		fmt.Println(term.Text, "is", term.Reduction)
	}
	// Output:
	// sigma*laplace(y) is projected
	// y^3 is deim
	// u is projected
	// integral(y^2) is projected
}

func TestNothingThatAProblemReturnsCanChangeIt(t *testing.T) {
	build := func() *problem.Problem { return must(editedCart(t, "initial = 0\n", "initial = 0\nmass = 2\n")) }
	p := build()
	m := p.Model()
	m.Horizon++
	m.Initial[0]++
	m.Offset[0]++
	m.Free[0]++
	m.Mass.Value[0]++
	m.Fields[0].Size++
	m.Controls[3].Values[0]++
	*m.Controls[3].Initial++
	*m.Path[0].Excess = *m.Final
	*m.Rate = *m.Final
	cost, _ := m.Running.Constant()
	cost[0]++
	p.Archive()[0]++
	p.Controls()[3].Values[1]++
	if !reflect.DeepEqual(p.Model(), build().Model()) || !bytes.Equal(p.Archive(), build().Archive()) {
		t.Error("the problem has changed")
	}
}

func ExampleProblem_Controls() {
	p, err := problem.New(problem.Spec{
		MinHorizon:       new(0.1),
		Horizon:          10,
		Controls:         map[string]problem.Range{"push": {Low: -1, High: 1}},
		ControlOptions:   map[string]problem.ControlOptions{"brake": {Values: []float64{0, 1}, SwitchCost: 0.1}},
		States:           map[string]problem.State{"y": {Initial: "[-1, 0]", Rate: "[y[2], push - brake*y[2]]"}},
		FinalConstraints: []string{"y == 0"},
		Running:          "1",
	})
	if err != nil {
		panic(err)
	}
	fmt.Println(p.Horizon(), p.Controls(), p.States())
	// Output: {0.1 10} [{brake {0 1} [0 1]} {push {-1 1} []}] [{y 0 2}]
}
