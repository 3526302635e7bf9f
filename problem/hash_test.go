package problem_test

import (
	"math"
	"path/filepath"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/hjbdb/hjbdb/problem"
)

func TestSpellingKeepsTheHash(t *testing.T) {
	want := must(edited(t)).ID()
	for _, pairs := range [][]string{
		{"\n", "\r\n"}, {"\n", "\r"}, {"\n", " # note\n\n\t"}, {"name", "\ufeffname"}, {`"rod"`, `"other"`}, {`name = "rod"`, ""},
		{"1.0", "1"}, {"1.0", "1."}, {"0.15", ".15"}, {"0.15", "1.5D-1"}, {"[5]", "[5.0]"}, {"[[0,", "[[-0.0,"}, {"[[0, 1]]", "[0, 1]", "[5]", "5"},
		{"horizon", "discount = 0\nHORIZON"}, {"[states.", "[States.", "rate", "Rate", "dirichlet", "Dirichlet", "laplace", "LAPLACE", "x1", "X1", "pi", "Pi"},
		{"sigma", "σ"}, {"sigma =", "\u00b5 =", "sigma*", "\u03bc*"}, {"sigma*", "0.15*"}, {"+ shift", "+ -1"}, {"shift =", "unused = 3\nshift ="},
		{"-", "−", "*", "·", "^2", "²", "pi", "π", "x1", "x₁", " ", "\u00a0"}, {"*", " × ", "^", "**"}, {`"dirichlet"`, "“dirichlet”"},
		{`"dirichlet"`, "{ dirichlet = 0 }"}, {`"dirichlet"`, `{ X1 = ["dirichlet", { DIRICHLET = "0.0" }] }`},
		{"[cost]", "[cost]\nfinal = 0"}, {"[-1, 0]", `["shift", 0]`}, {"0.15", `"0.3/two"`, "shift =", "two = 2\nshift ="}, {"[cost]", "[data]\nunused = [1, 2]\n[cost]"},
	} {
		if p, err := edited(t, pairs...); err != nil || p.ID() != want {
			t.Errorf("%q: another hash, or %v", pairs, err)
		}
	}
	wide, _ := unicode.UTF16(unicode.BigEndian, unicode.UseBOM).NewEncoder().String(rod)
	legacy, _ := charmap.Windows1252.NewEncoder().String("# café\n" + rod[:len(rod)-len("^2\"\n")] + "²”")
	for _, text := range []string{wide, legacy} {
		if p, err := problem.Parse("rod.toml", []byte(text), nil); err != nil || p.ID() != want {
			t.Errorf("%q: another hash, or %v", text, err)
		}
	}
}

func TestMathematicsChangesTheHash(t *testing.T) {
	base := must(edited(t))
	seen := map[string]bool{base.ID(): true}
	for _, c := range []struct {
		old, replacement string
		sameDynamics     bool
	}{
		{"+ u^2", "+ u^4", true}, {"[-1, 0]", "[-2, 0]", true}, {"1.0", "2", true}, {"1.0", "1\ndiscount = 1", true},
		{"[cost]", "[cost]\nfinal = 1", true}, {"sum", "integral", true},
		{"0.15", "0.15000000000000002", false}, {"[5]", "[6]", false}, {"[0, 1]", "[0, 2]", false}, {"x1 - x1^2", "x1^2 - x1", false},
		{"dirichlet", "neumann", false}, {"dirichlet", "periodic", false}, {`"dirichlet"`, "{ dirichlet = 1 }", false},
		{`"dirichlet"`, `["dirichlet", "neumann"]`, false}, {`"dirichlet"`, `["neumann", "dirichlet"]`, false},
		{"laplace(y)", "forward(y, x1)", false}, {"laplace(y)", "backward(y, x1)", false}, {"[cost]", "mass = 2\n[cost]", false},
		{"pi + shift", "x1 < 0.5", false}, {"pi + shift", "x1 > 0.5", false},
	} {
		p := must(edited(t, c.old, c.replacement))
		if seen[p.ID()] || (p.DynamicsID() == base.DynamicsID()) != c.sameDynamics {
			t.Errorf("%+v", c)
		}
		seen[p.ID()] = true
	}
}

func TestDataAreHashedByContent(t *testing.T) {
	folder := folderWith(t,
		"A.mtx", "%%MatrixMarket matrix coordinate real general\n2 2 4\n2 1 -1\n1 2 0.5\n1 2 0.5\n1 1 0\n",
		"A.csv", "0,1\n-1,-0\n", "transposed.csv", "0,-1\n1,0\n", "row.txt", "3 0\n", "column.mtx", "%%MatrixMarket matrix coordinate real general\n2 1 1\n1 1 3\n")
	id := func(matrix, vector string) string {
		text := "horizon = 1\ncontrols.u = [0, 1]\ncost.running = 'u'\nstates.y = { initial = 'b', rate = 'A*y' }\n[data]\nA = " + matrix + "\nb = " + vector
		return must(problem.Parse(filepath.Join(folder, "p.toml"), []byte(text), nil)).ID()
	}
	want := must(problem.New(problem.Spec{
		Horizon: 1, Controls: map[string]problem.Range{"u": {Low: math.Copysign(0, -1), High: 1}}, Running: "u",
		States: map[string]problem.State{"y": {Initial: "[3, 0]", Rate: "K*y"}},
		Data:   map[string]problem.Array{"K": {Shape: []int{2, 2}, Values: []float64{1, -1}, Rows: []int{0, 1}, Columns: []int{1, 0}}},
	})).ID()
	for _, files := range [][2]string{{"'A.mtx'", "'row.txt'"}, {`'.\A.csv'`, "'column.mtx'"}, {"[[0, 1], [-1, 0]]", "[3, 0]"}} {
		if id(files[0], files[1]) != want {
			t.Errorf("%s give another hash", files)
		}
	}
	if id("'transposed.csv'", "[3, 0]") == want || id("'A.csv'", "[0, 3]") == want {
		t.Error("other data give the same hash")
	}
}
