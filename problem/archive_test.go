package problem_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/problem"
)

// coupled uses every key of a problem file.
const coupled = `name = "a \"b\"\n"
horizon = "2*L"
discount = 0.5
parameters = { L = 1, n = 4, "κ" = "L/4" }
grid = { domain = [[0, "L"], [-1, 1]], points = ["n", 3] }
controls = { u = ["-L", 1], w = [0, 1] }
data.A = [[0, 1], [-1, 0]]
data.k = [1, 2, 3, 4, 5, 6, 7, 8, 9, 8, 7, 6]
[states.y]
initial = "x1*x2"
boundary = { x1 = [{ dirichlet = "L*x2" }, "neumann"], x2 = "periodic" }
rate = "κ*backward(forward(y, x1)*(1 + y^2), x1) + max(z[1], u, 0)*central(y*q, x2)"
[states.q]
initial = 1
rate = "-q*y"
[states.z]
size = "1 + 1"
initial = [1, "L"]
mass = "A*A"
rate = "(u*A - A/2)*z + [w, integral(y)]"
[cost]
running = "dot(z, A*z) + sum(y^2)"
final = "integral(laplace(y)^2)"
`

func TestAnArchiveNeedsNoFilesAndStillTakesParameters(t *testing.T) {
	folder := folderWith(t, "p.toml", strings.Replace(coupled, "[[0, 1], [-1, 0]]", "'A.mtx'", 1),
		"A.mtx", "%%MatrixMarket matrix coordinate real skew-symmetric\n2 2 1\n2 1 -1\n")
	archive := must(problem.Load(filepath.Join(folder, "p.toml"), nil)).Archive()
	if err := os.RemoveAll(folder); err != nil {
		t.Fatal(err)
	}
	for _, set := range []map[string]float64{nil, {"L": 2}, {"n": 5}, {"κ": 3}} {
		got, want := must(problem.Restore(archive, set)), must(problem.Parse("p.toml", []byte(coupled), set))
		if got.ID() != want.ID() || got.Name() != "a \"b\"\n" || !slices.Equal(got.Model().Offset, want.Model().Offset) {
			t.Errorf("with %v the archive gives another problem", set)
		}
		if must(problem.Restore(got.Archive(), nil)).ID() != want.ID() {
			t.Errorf("%v is lost in a second archive", set)
		}
	}
	if m := must(problem.Restore(archive, map[string]float64{"L": 3})).Model(); m.Horizon != 6 || m.Controls[0].Low != -3 || m.Axes[0].Spacing != 1 {
		t.Errorf("L = 3 gives the horizon %v, the controls %v and the axes %v", m.Horizon, m.Controls, m.Axes)
	}
}

func TestArraysFromGoAreChecked(t *testing.T) {
	for advice, a := range map[string]problem.Array{
		"empty":     {},
		"3 values":  {Shape: []int{2, 2}, Values: []float64{1, 2, 3}},
		"outside":   {Shape: []int{2, 2}, Values: []float64{1}, Rows: []int{2}, Columns: []int{0}},
		"each":      {Shape: []int{2, 2}, Values: []float64{1}, Rows: []int{1}},
		"limits":    {Shape: []int{1 << 30, 1 << 30}, Rows: []int{}},
		"no vector": {Shape: []int{2, 2, 2}, Values: make([]float64, 8)},
	} {
		_, err := problem.New(problem.Spec{Horizon: 1, Data: map[string]problem.Array{"A": a}})
		checkMistake(t, err, "data.A", advice)
	}
}
