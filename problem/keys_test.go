package problem_test

import (
	"math"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem"
)

// cart has constraints, a free final time, definitions and every kind of control.
const cart = `accuracy = 1e-3
horizon = ["L/2", 10]
[parameters]
L = 1
[define]
drag = "v*speed"
speed = "abs(v)"
[controls]
a = [-inf, "L"]
b = { size = "2*L", range = [0, inf] }
c = { values = [2, 0, "L/2"], switch_cost = 0.1, min_hold = "L/4", initial = 0 }
d = { range = [0, 1], max_rate = 2, initial = "L/8" }
[states.p]
initial = -1
rate = "v"
[states.v]
initial = 0
rate = "a + b[1] - 2*b[2] + c*d - drag"
[constraints]
path = [
  "v >= -0.4",
  "b <= 3 + p",
]
final = "p == 0"
[cost]
running = 1
`

func editedCart(t *testing.T, pairs ...string) (*problem.Problem, error) {
	t.Helper()
	return editedText(t, "cart.toml", cart, pairs)
}

func TestEachKeyReachesTheModel(t *testing.T) {
	p := must(editedCart(t))
	m := p.Model()
	inf := math.Inf(1)
	controls := []model.Control{
		{Name: "a", Low: -inf, High: 1},
		{Name: "b[1]", Vector: "b", High: inf},
		{Name: "b[2]", Vector: "b", High: inf},
		{Name: "c", High: 2, Values: []float64{0, 0.5, 2}, SwitchCost: 0.1, MinHold: 0.25, Initial: new(0.0)},
		{Name: "d", High: 1, MaxRate: 2, Initial: new(0.125)},
	}
	if !reflect.DeepEqual(m.Controls, controls) {
		t.Errorf("the controls are %+v", m.Controls)
	}
	if groups := m.ControlGroups(); len(groups) != 4 || groups[1] != (model.ControlGroup{Name: "b", Start: 1, Size: 2, Vector: true}) {
		t.Errorf("the groups are %+v", groups)
	}
	if m.MinHorizon != 0.5 || m.Horizon != 10 || p.Accuracy() != 1e-3 {
		t.Errorf("the horizon is %v to %v, and the accuracy %v", m.MinHorizon, m.Horizon, p.Accuracy())
	}
	if m.Path[0].Text != "v >= -0.4" || m.Path[0].Equality || !m.Terminal[0].Equality {
		t.Errorf("the constraints are %+v and %+v", m.Path, m.Terminal)
	}
	all := graph.Concat(m.Rate, m.Path[0].Excess, m.Path[1].Excess, m.Terminal[0].Excess)
	got := graph.Eval(all, []float64{5, -3}, 0, []float64{1, 10, 100, 2, 0.5})
	if want := []float64{-3, 1 + 10 - 200 + 1 + 9, 2.6, 2, 92, 5}; !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("the rates and the excesses are %v, want %v", got, want)
	}
}

func TestEachKeySurvivesTheArchiveAndChangesTheHash(t *testing.T) {
	seen := map[string]bool{}
	for _, pairs := range [][]string{
		nil, {`"L/2", 10`, "0, 10"}, {`["L/2", 10]`, "10"}, {"abs(v)", "v"}, {"-inf", "-1"}, {`"2*L"`, "3"}, {"[2, 0,", "[2, 1, 0,"},
		{"0.1", "0.2"}, {"L/4", "L/3"}, {", initial = 0 }", " }"}, {"max_rate = 2", "max_rate = 3"}, {"L/8", "L/7"},
		{"-0.4", "-0.5"}, {"p == 0", "p <= 0"}, {"p == 0", "p >= 0"}, {`"v >= -0.4",`, "", `"p == 0"`, `["v >= -0.4", "p == 0"]`},
	} {
		p := must(editedCart(t, pairs...))
		again := must(problem.Restore(p.Archive(), nil))
		if seen[p.ID()] || again.ID() != p.ID() || again.Accuracy() != 1e-3 {
			t.Errorf("%q: the hash is not new, or the archive gives another problem", pairs)
		}
		seen[p.ID()] = true
	}
	base := must(editedCart(t))
	if must(problem.Restore(base.Archive(), map[string]float64{"L": 2})).ID() != must(editedCart(t, "L = 1", "L = 2")).ID() {
		t.Error("the archive has lost a formula")
	}
	for _, pairs := range [][]string{{"1e-3", "1e-6"}, {"- drag", "- v*abs(v)"}, {"-inf", `"-Inf"`}, {"[2, 0,", "[0, 2, 2,"}, {">=", "≥"}} {
		if must(editedCart(t, pairs...)).ID() != base.ID() {
			t.Errorf("%q changes the hash", pairs)
		}
	}
}

func TestASpecSaysAllThatAFileDoes(t *testing.T) {
	p := must(problem.New(problem.Spec{
		Horizon: 10, MinHorizon: new(0.5), Running: "1",
		Definitions: map[string]string{"drag": "v*abs(v)"},
		Controls:    map[string]problem.Range{"a": {Low: math.Inf(-1), High: 1}, "b": {High: math.Inf(1)}, "d": {High: 1}},
		ControlOptions: map[string]problem.ControlOptions{
			"b": {Size: 2},
			"c": {Values: []float64{0, 0.5, 2}, SwitchCost: 0.1, MinHold: 0.25, Initial: new(0.0)},
			"d": {MaxRate: 2, Initial: new(0.125)},
		},
		States:           map[string]problem.State{"p": {Initial: "-1", Rate: "v"}, "v": {Initial: "0", Rate: "a + b[1] - 2*b[2] + c*d - drag"}},
		PathConstraints:  []string{"v >= -0.4", "b <= 3 + p"},
		FinalConstraints: []string{"p == 0"},
	}))
	if p.ID() != must(editedCart(t)).ID() || must(problem.Restore(p.Archive(), nil)).ID() != p.ID() {
		t.Error("the Spec or its archive is another problem than the file")
	}
}

func TestMistakesInConstraintsControlsAndDefinitions(t *testing.T) {
	for _, c := range [][4]string{
		{"1", "below 1", "1e-3", "5"},
		{"1", "positive", "1e-3", "0"},
		{"2", "needs a finite upper end", `["L/2", 10]`, "[1, inf]"},
		{"2", "did you mean [10, 20]?", `"L/2"`, "20"},
		{"2", "negative", `"L/2"`, "-1"},
		{"2", "range that it is free in", "10]", "10, 11]"},
		{"5", "uses the state v; use only numbers and parameters here, and name any other expression under [define]", "L = 1", "L = 'k'\nk = '2*v'"},
		{"4", "circular: L -> speed -> L", "L = 1\n[define]\ndrag = \"v*speed\"\nspeed = \"abs(v)\"", "L = 'speed'\n[define]\nspeed = '2*L'"},
		{"4", "[define]", "L = 1", "L = 't'"},
		{"6", "circular: drag -> speed -> drag", "abs(v)", "drag"},
		{"7", `define.speed: unknown name "q"`, "abs(v)", "abs(q)"},
		{"7", "taken by a state", "speed =", "p ="},
		{"9", "did you mean [1, inf]?", "-inf", "inf"},
		{"9", "finite", "-inf", "nan"},
		{"10", "limit of 1000", `"2*L"`, "1001"},
		{"10", "either a range", ", range = [0, inf]", ""},
		{"11", "either a range", "values =", "range = [0, 1], values ="},
		{"11", "list from 1", `2, 0, "L/2"`, ""},
		{"11", "negative", "0.1", "-1"},
		{"11", `did you mean "min_hold"?`, "min_hold", "minhold"},
		{"11", "not among the values", "initial = 0 }", "initial = 1 }"},
		{"11", "change by jumps", "switch_cost", "max_rate"},
		{"12", "for listed values", "max_rate", "min_hold"},
		{"12", "positive", "max_rate = 2", "max_rate = 0"},
		{"12", "outside the range", "L/8", "8"},
		{"14", "uses v", "initial = -1", "initial = 'drag'"},
		{"21", "did you mean v >= -0.4?", ">=", ">"},
		{"21", "no comparison", ">= -0.4", "+ 0.4"},
		{"21", "write two", "v >=", "1 >= v >="},
		{"21", "move it to final", ">=", "=="},
		{"21", "initial state breaks v >= 0.4: its sides are 0 and 0.4", "-0.4", "0.4"},
		{"21", "never holds", "v >= -0.4", "L >= 2"},
		{"22", "don't match", "3 + p", "[1, 2, 3]"},
		{"24", "write ==", "p == 0", "p = 0"},
		{"24", "no control acts", "p == 0", "p == a"},
		{"18", "value 3 is 1, after 2; sort", "c*d", "interp(t, [0, 2, 1], [1, 2, 3])"},
		{"18", "one length", "c*d", "hold(t, [0, 2], [1, 2, 3])"},
		{"18", "fixed numbers", "c*d", "hold(t, [0, 2], b)"},
		{"18", "b is a vector of 2 and [1, 2, 3] is", "c*d", "if(t, b, [1, 2, 3])"},
	} {
		_, err := editedCart(t, c[2], c[3])
		checkMistake(t, err, "cart.toml:"+c[0]+": ", c[1])
	}
	doubling := "[define]\nd0 = 'v'\n"
	for c := range 25 {
		doubling += strings.NewReplacer("A", "d"+strings.Repeat("0", c+1), "B", "d"+strings.Repeat("0", c+2)).Replace("B = 'A + A'\n")
	}
	_, err := editedCart(t, "[define]\n", doubling)
	checkMistake(t, err, "written out", "limit")
}

func TestAConstraintLeavesOutFixedPoints(t *testing.T) {
	m := must(edited(t, "[cost]", "[constraints]\npath = 'y >= sin(pi*x1)/10'\n[cost]")).Model()
	want := []float64{math.Sqrt(0.005) - 0.1875, -0.15, math.Sqrt(0.005) - 0.1875}
	if got := graph.Eval(m.Path[0].Excess, m.Initial, 0, nil); !floats.EqualApprox(got, want, 1e-14) {
		t.Errorf("the excess is %v, want %v", got, want)
	}
	if !slices.Equal(m.Weights, []float64{0.25, 0.25, 0.25}) {
		t.Errorf("the weights are %v", m.Weights)
	}
	_, err := edited(t, "[cost]", "[constraints]\nfinal = 'y >= x1'\n[cost]")
	checkMistake(t, err, "never holds", "at x1 = 1")
}

// signal returns a problem whose running cost is the expression, over a horizon of 3.
func signal(t *testing.T, text string) *model.Model {
	t.Helper()
	folder := folderWith(t, "prices.csv", "hour,price\n0,5\n1.5,8\n2.25,2\n4,1\n")
	return must(problem.Parse(filepath.Join(folder, "p.toml"), []byte(`horizon = 3
		controls.u = [0, 1]
		data = { hour = "prices.csv:hour", price = "prices.csv:price" }
		states.y = { initial = 1, rate = "u" }
		cost.running = "`+text+`"`), nil)).Model()
}

func TestFunctionsAtKnownPoints(t *testing.T) {
	// t is 2 and y is -1.
	for text, want := range map[string]float64{
		"atan(y)": -math.Pi / 4, "atan2(1, y)": 3 * math.Pi / 4, "asin(y/t)": -math.Pi / 6, "acos(y/t)": 2 * math.Pi / 3,
		"erf(y)": -0.8427007929497149, "log10(500*t)": 3, "floor(y/t)": -1, "mod(y, 3)": 2, "mod(7, -t)": -1, "pow(t, y)": 0.5,
		"if(y > 0, log(y), t)": 2, "if(t > 1, y, sqrt(y))": -1, "if(0, 1/0, y)": -1, "sum(if([0, 1], y/[0, 4], t))": 1.75,
		"interp(t, hour, price)": 4, "interp(y, hour, price)": 5, "interp(9*t, hour, price)": 1,
		"hold(t, hour, price)": 8, "hold(y, hour, price)": 5, "hold(2*t, hour, price)": 1,
	} {
		if got := graph.Eval(signal(t, text).Running, []float64{-1}, 2, []float64{0})[0]; !(math.Abs(got-want) <= 1e-12) {
			t.Errorf("%s is %v, want %v", text, got, want)
		}
	}
}

func TestAUsersNameHidesAFunction(t *testing.T) {
	if must(edited(t, "sigma", "floor", "shift", "at")).ID() != must(edited(t)).ID() {
		t.Error("parameters named floor and at give another problem")
	}
	_, err := edited(t, "sigma*laplace", "erf", "sigma", "erf")
	checkMistake(t, err, "erf*(...)", "rename")
}

func TestBreaksAreWhereAnExpressionSwitches(t *testing.T) {
	for text, want := range map[string][]float64{
		"sin(t) + abs(y) + max(u, t)":      nil,
		"u*hold(t, hour, price)":           {1.5, 2.25},
		"interp(2*t - 1, hour, price)":     {0.5, 1.25, 1.625, 2.5},
		"(t > 0.9)*y + (t <= 2) + (t > 3)": {0.9, 2},
		"if(mod(t, 1) < 1e-6, y, u)":       {1e-6, 1, 1 + 1e-6, 2, 2 + 1e-6},
		"abs(t - 1.1) < 1e-7":              {1.1 - 1e-7, 1.1, 1.1 + 1e-7},
		"sign(cos(2*t))":                   {math.Pi / 4, 3 * math.Pi / 4},
		"min(t^2, 2) + floor(t/1.3)":       {1.3, math.Sqrt2, 2.6},
		"sum(max(t, [1, 2])) + (t == 0.7)": {0.7, 1, 2},
		"floor(1e9*t) + (t > 1)":           {1},
	} {
		if got := signal(t, text).Breaks; !floats.EqualApprox(got, want, 3*model.BreakMargin/8) {
			t.Errorf("%s breaks at %v, want %v", text, got, want)
		}
	}
}
