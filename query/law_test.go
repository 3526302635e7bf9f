package query_test

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// solveLaw solves a built-in example, or the text of a problem file, in a new store.
func solveLaw(tb testing.TB, text string, o online.Options) (*storage.Store, *problem.Problem, *storage.Run) {
	tb.Helper()
	p, err := examples.Load(text, nil)
	if err != nil {
		p, err = problem.Parse("law.toml", []byte(text), nil)
	}
	if err != nil {
		tb.Fatal(err)
	}
	store := storage.New(filepath.Join(tb.TempDir(), "law.db"), storage.Options{})
	result, err := online.Solve(tb.Context(), store, p, o)
	if err != nil {
		tb.Fatal(err)
	}
	return store, p, result.Run
}

// hostile would end a comment, or its line, in each language.
const hostile = `name = "*/ \"\"\" %}\n#error ??/\n\u202e coding: rot13 \\"` + "\n"

// exportedLaws between them take every branch of the templates.
var exportedLaws = map[string]struct {
	text    string
	spreads []string
	sensors int
}{
	"basins": {text: hostile + `horizon = 2
controls.u = [-3, 3]
states.y = { initial = 0.3, rate = "u" }
cost = { running = "u^2/2", final = "2*(y^2 - 1)^2" }`, spreads: []string{"1"}},
	"stationary": {text: `horizon = inf
controls = { a = [-inf, inf], b = [0, 0.3] }
states.y = { initial = 1, rate = "v + b" }
states.v = { initial = 0, rate = "y - v + a" }
cost.running = "y^2 + v^2 + a^2 + (b - 0.1)^2"
discount = 0.5`},
	"listed": {text: `horizon = 2
controls.w = { values = [0, 1, 3] }
states.y = { initial = 0.2, rate = "w - y" }
cost.running = "1 + (y - 0.6)^2"`, spreads: []string{"0.2"}},
	"hull": {text: `horizon = 1
controls.u = [-inf, inf]
states.p = { initial = 0, rate = "v" }
states.v = { initial = 1, rate = "u" }
constraints = { path = ["p <= 0.15", "u >= v - 5.5"], final = ["p == 0", "v == -1"] }
cost.running = "u^2/2"`, spreads: []string{"p=0.02", "v=0.1"}},
	"limits": {text: `horizon = 1
controls = { a = [0, 1], b = [0, 1] }
states.y = { initial = 0, rate = "a - y" }
states.v = { initial = 0.2, rate = "b + y - v" }
constraints.path = ["a + b <= 1.2 - y/4 - t/5"]
cost.running = "(y - 1)^2 + (v - 1)^2 + a^2/10 + b^2/5"`, spreads: []string{"y=0.5"}},
	"free time": {text: `horizon = [0.5, 6]
controls.u = [-1, 1]
states.p = { initial = -1, rate = "v + t/10" }
states.v = { initial = 0, rate = "u" }
constraints.final = ["p == 0", "v == 0"]
cost.running = "1 + u^2"`, spreads: []string{"p=0.3", "v=0.3"}},
	"free time in two basins": {text: `horizon = [0.1, 6]
controls.u = [-1, 1]
states.y = { initial = 0.1, rate = "u" }
constraints.final = ["y^2 == 1"]
cost.running = "1 + 2*u^2"`, spreads: []string{"0.5"}},
	"field":   {text: "heat", spreads: []string{"0.05*sin(pi*x1)", "0.05*sin(2*pi*x1)"}},
	"sensors": {text: "heat", spreads: []string{"0.05*sin(pi*x1)", "0.05*sin(2*pi*x1)"}, sensors: 3},
}

// Each driver reads lines of a time and a state, and prints the controls, 1 for inside, and the time to go if the law tells it.
const (
	cDriver = `#include <stdio.h>
int hjbdb_control(double t, const double *state, double *control);
double hjbdb_remaining(double t, const double *state);
int main(void) {
    double t, state[SIZE], u[COUNT];
    while (scanf("%lf", &t) == 1) {
        for (int i = 0; i < SIZE; i++) if (scanf("%lf", &state[i]) != 1) return 1;
        int outside = hjbdb_control(t, state, u);
        for (int j = 0; j < COUNT; j++) printf("%.17g ", u[j]);
        printf("%d\n", !outside);
#if STOPS
        printf("%.17g\n", hjbdb_remaining(t, state));
#endif
    }
    return 0;
}`
	pythonDriver = `import law, numpy
for t, *state in numpy.loadtxt("cases.txt"):
    print(*law.control(t, state), int(law.inside(t, state)), law.remaining(t, state) if hasattr(law, "remaining") else "")`
	octaveDriver = `out = cell(1, 2 + any(strfind(fileread('law.m'), 'remaining')));
 for row = load('cases.txt').', [out{:}] = law(row(1), row(2:end)); printf('%.17g ', out{:}); end`
)

func TestExportedLawsEqualTheController(t *testing.T) {
	if os.Getenv("HJBDB_EXTERNAL") != "1" {
		t.Skip("needs gcc, NumPy and Octave; set HJBDB_EXTERNAL=1")
	}
	for name, c := range exportedLaws {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			store, p, run := solveLaw(t, c.text, online.Options{Accuracy: 1e-3, Spreads: c.spreads})
			folder := t.TempDir()
			for _, file := range []string{"law.c", "law.py", "law.m"} {
				_, err := query.Export(t.Context(), store, run.ID, filepath.Join(folder, file), query.ExportOptions{Sensors: c.sensors})
				succeed(t, err)
			}
			cases, want := lawCases(t, store, p, run, c.sensors)
			succeed(t, os.WriteFile(filepath.Join(folder, "cases.txt"), []byte(cases), 0o600), os.WriteFile(filepath.Join(folder, "main.c"), []byte(cDriver), 0o600))
			size := len(strings.Fields(cases))/strings.Count(cases, "\n") - 1
			gcc := fmt.Sprintf("gcc -std=c99 -Wall -Wextra -Werror -pedantic -O2 -DSIZE=%d -DCOUNT=%d -DSTOPS=%d law.c main.c -lm && ./a.out < cases.txt",
				size, len(p.Model().Controls), map[bool]int{true: 1}[p.Model().MinHorizon > 0])
			for _, command := range [][]string{{"sh", "-c", gcc}, {"/usr/bin/python3", "-c", pythonDriver}, {"octave", "--no-gui", "--quiet", "--eval", octaveDriver}} {
				compareOutput(t, folder, command, want)
			}
		})
	}
}

// lawCases returns lines of times and states in and around a law's region, and the Go controller's answers.
func lawCases(t *testing.T, store *storage.Store, p *problem.Problem, run *storage.Run, sensors int) (cases string, want []float64) {
	t.Helper()
	controller, err := query.NewController(t.Context(), store, run)
	whole, wholeErr := record.ReadLaw(t.Context(), store, run, 0)
	sensing, sensingErr := record.ReadLaw(t.Context(), store, run, sensors)
	succeed(t, err, wholeErr, sensingErr)
	random := rand.New(rand.NewPCG(3, 4))
	seen := map[bool]bool{}
	for k := range 200 {
		knot := whole.Knots[random.IntN(len(whole.Knots))]
		z := make([]float64, whole.Rank)
		for i, v := range knot.Points[random.IntN(knot.Anchors())*whole.Rank:][:whole.Rank] {
			z[i] = v + []float64{0, 0.1, 0.3, 1, 3}[k%5]*knot.Reach*random.NormFloat64()
		}
		time := min(knot.Time+float64(k%3)*random.Float64()/50, run.Answer.Horizon)
		if whole.Stops() {
			time = random.Float64() * run.Answer.Horizon
		}
		state := p.Model().State(whole.Lift(z))
		answer, err := controller.Control(t.Context(), time, state)
		succeed(t, err)
		if sensors > 0 {
			var readings []float64
			for _, at := range sensing.Sensors {
				readings = append(readings, state[at])
			}
			state = readings
			answer.Far = !law.NewEvaluator(sensing).Control(time, state, answer.Control)
		}
		cases += strings.Trim(fmt.Sprint(append([]float64{time}, state...)), "[]") + "\n"
		want = append(append(want, answer.Control...), map[bool]float64{false: 1}[answer.Far])
		if answer.Remaining != nil {
			want = append(want, *answer.Remaining)
		}
		seen[answer.Far] = true
	}
	if len(seen) < 2 {
		t.Fatal("the cases lie on one side of the region's edge")
	}
	return cases, want
}

func compareOutput(t *testing.T, folder string, words []string, want []float64) {
	t.Helper()
	command := exec.CommandContext(t.Context(), words[0], words[1:]...)
	command.Dir = folder
	var complaints strings.Builder
	command.Stderr = &complaints
	output, err := command.Output()
	var got []float64
	if err == nil {
		err = json.Unmarshal([]byte("["+strings.Join(strings.Fields(string(output)), ",")+"]"), &got)
	}
	if err != nil || len(got) != len(want) {
		t.Errorf("%s gave %d numbers, not %d: %v\n%s", words[0], len(got), len(want), err, &complaints)
		return
	}
	for i := range want {
		if !(math.Abs(got[i]-want[i]) <= 1e-9) {
			t.Errorf("%s: number %d is %.17g, not %.17g", words[0], i, got[i], want[i])
			return
		}
	}
}

var paperSpreads = []string{"0.3*sin(pi*x1)*sin(pi*x2)", "0.3*sin(2*pi*x1)*sin(pi*x2)", "0.3*sin(pi*x1)*sin(2*pi*x2)"}

// BenchmarkLawBuild sets a solve of Burgers with a law for three directions beside one without, each from an empty store.
func BenchmarkLawBuild(b *testing.B) {
	for name, spreads := range map[string][]string{"path": nil, "region": paperSpreads} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				solveLaw(b, "burgers", online.Options{Accuracy: 1e-4, Spreads: spreads})
			}
		})
	}
}

// BenchmarkLawCall times the controller, and a law with sensors. "projection" is the part of "field" that finds the coordinates.
func BenchmarkLawCall(b *testing.B) {
	controlled := func(store *storage.Store, p *problem.Problem, run *storage.Run) func(*testing.B) {
		controller, err := query.NewController(b.Context(), store, run)
		state := p.Model().State(p.Model().Initial)
		return func(b *testing.B) {
			for b.Loop() && err == nil {
				_, err = controller.Control(b.Context(), 0.33, state)
			}
			if err != nil {
				b.Fatal(err)
			}
		}
	}
	b.Run("ode", controlled(solveLaw(b, "van-der-pol", online.Options{Spreads: []string{"y = 0.25", "v = 0.5"}})))
	b.Run("limits", controlled(solveLaw(b, "offices", online.Options{Spreads: []string{"3"}})))
	b.Run("hull", controlled(solveLaw(b, "crane", online.Options{Spreads: []string{"speed = 0.17", "angle = 0.024"}})))
	b.Run("free time", controlled(solveLaw(b, "metro", online.Options{Spreads: []string{"position = 250", "speed = 5"}})))
	store, p, run := solveLaw(b, "burgers", online.Options{Spreads: paperSpreads})
	b.Run("field", controlled(store, p, run))
	l, err := record.ReadLaw(b.Context(), store, run, 0)
	if err != nil {
		b.Fatal(err)
	}
	b.Run("projection", func(b *testing.B) {
		e := law.NewEvaluator(l)
		state := p.Model().State(p.Model().Initial)
		for b.Loop() {
			e.Observe(state)
		}
	})
	b.Run("sensors", func(b *testing.B) {
		e := law.NewEvaluator(l.WithSensors(12))
		control := make([]float64, 1)
		for b.Loop() {
			e.Control(0.33, e.Origin, control)
		}
	})
}

// BenchmarkLawReplan simulates a disturbed closed loop that replans: by trees, and by Newton's method from a law.
func BenchmarkLawReplan(b *testing.B) {
	for name, o := range map[string]online.Options{
		"trees": {Dt: 0.05, Scheme: "trapezoid", Controls: 9, MaxWidth: 2000},
		"law":   {Spreads: paperSpreads},
	} {
		store, _, run := solveLaw(b, "burgers", o)
		b.Run(name, func(b *testing.B) {
			disturbances := []query.Disturbance{{Step: 0, Expression: "-0.2*sin(pi*x1)*sin(pi*x2)"}, {Step: 8, Expression: "0.1*sin(2*pi*x1)*sin(pi*x2)"}}
			for b.Loop() {
				result, err := query.Simulate(b.Context(), store, run, query.SimulateOptions{Policy: query.PolicyReplan, Disturbances: disturbances})
				if err != nil {
					b.Fatal(err)
				}
				b.ReportMetric(result.Cost, "cost")
			}
		})
	}
}
