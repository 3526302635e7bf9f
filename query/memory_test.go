package query_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// Between them, these take every branch of the templates of a memory.
const (
	twoHeaters = `horizon = 3
controls.a = { values = [0, 1], switch_cost = 0.02, initial = 0 }
controls.b = { values = [0, 1], switch_cost = 0.02, min_hold = 0.5 }
controls.fan = { range = [-0.2, 0.2], max_rate = 1 }
states.p = { initial = 0.3, rate = "a - p + 0.3*(q - p) - fan" }
states.q = { initial = 0.8, rate = "b - q + 0.3*(p - q) + fan" }
cost.running = "(p - 0.5)^2 + (q - 0.6)^2 + 2*fan^2"`
	// Each switch comes when y is 1, and no second one pays.
	dearSwitch = `horizon = 3
controls.u = { values = [0, 1], switch_cost = 0.5, initial = 1 }
states.y = { initial = 0, rate = "u" }
cost.running = "(y - 1)^2"`
	endlessThermostat = `horizon = inf
discount = 1
controls.u = { values = [0, 1], switch_cost = 0.02, initial = 0 }
states.y = { initial = 0.3, rate = "u - y" }
cost.running = "(y - 0.6)^2"`
	slowValve = `horizon = 3
controls.u = { range = [-1, 1], max_rate = 0.8, initial = 0 }
states.y = { initial = 1, rate = "u" }
cost.running = "y^2 + 0.1*u^2"`
)

// Each driver reads lines of a time and a state, and prints the controls and the time until which they hold.
const (
	stepSpan    = 0.05
	cStepDriver = `#include <stdio.h>
int hjbdb_step(double t, double dt, const double *state, double *memory, double *control, double *until);
int main(void) {
    double t, until, state[SIZE], u[COUNT], memory[2 + 2 * COUNT] = {0};
    while (scanf("%lf", &t) == 1) {
        for (int i = 0; i < SIZE; i++) if (scanf("%lf", &state[i]) != 1) return 1;
        if (hjbdb_step(t, 0.05, state, memory, u, &until) == 2) return 1;
        for (int j = 0; j < COUNT; j++) printf("%.17g ", u[j]);
        printf("%.17g\n", until);
    }
    return hjbdb_step(0, 0.05, state, memory, u, &until) != 2;
}`
	pythonStepDriver = `import law, numpy
memory = law.Memory()
for row in numpy.loadtxt("cases.txt"):
    u, until = law.step(row[0], 0.05, row[1:], memory)
    print(*u, until)`
	octaveStepDriver = `memory = []; for row = load('cases.txt').', [u, ~, memory, due] = law(row(1), row(2:end), 0.05, memory); printf('%.17g ', u, due); end`
)

func TestExportedMemoriesEqualTheController(t *testing.T) {
	if os.Getenv("HJBDB_EXTERNAL") != "1" {
		t.Skip("needs gcc, NumPy and Octave; set HJBDB_EXTERNAL=1")
	}
	for name, c := range map[string]struct {
		text    string
		spreads []string
	}{"holds": {twoHeaters, []string{"p = 0.2"}}, "no holds": {dearSwitch, nil}, "stationary": {endlessThermostat, nil}, "rate": {slowValve, nil}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			store, p, run := solveLaw(t, c.text, online.Options{Accuracy: 1e-3, Spreads: c.spreads})
			folder := t.TempDir()
			for _, file := range []string{"law.c", "law.py", "law.m"} {
				_, err := query.Export(t.Context(), store, run.ID, filepath.Join(folder, file), query.ExportOptions{})
				succeed(t, err)
			}
			gcc := fmt.Sprintf("gcc -std=c99 -Wall -Wextra -Werror -pedantic -O2 -DSIZE=%d -DCOUNT=%d law.c main.c -lm && ./a.out < cases.txt", run.Dimension, len(p.Model().Controls))
			compare := func(c, python, octave, cases string, want []float64) {
				succeed(t, os.WriteFile(filepath.Join(folder, "cases.txt"), []byte(cases), 0o600), os.WriteFile(filepath.Join(folder, "main.c"), []byte(c), 0o600))
				for _, command := range [][]string{{"sh", "-c", gcc}, {"/usr/bin/python3", "-c", python}, {"octave", "--no-gui", "--quiet", "--eval", octave}} {
					compareOutput(t, folder, command, want)
				}
			}
			cases, want := lawCases(t, store, p, run, 0)
			compare(cDriver, pythonDriver, octaveDriver, cases, want)
			cases, want = stepCases(t, store, p, run)
			compare(cStepDriver, pythonStepDriver, octaveStepDriver, cases, want)
		})
	}
}

// stepCases returns lines of ascending times and states that wander about the optimal path, and the Go controller's answers.
func stepCases(t *testing.T, store *storage.Store, p *problem.Problem, run *storage.Run) (cases string, want []float64) {
	t.Helper()
	controller, err := query.NewController(t.Context(), store, run)
	l, lawErr := record.ReadLaw(t.Context(), store, run, 0)
	succeed(t, err, lawErr)
	random := rand.New(rand.NewPCG(5, 6))
	var memory query.Memory
	offset := make([]float64, l.Rank)
	for time := 0.0; time < 3; {
		knot := l.Knots[0]
		for _, later := range l.Knots {
			if later.Time <= time {
				knot = later
			}
		}
		z := slices.Clone(knot.Points[:l.Rank])
		for i := range z {
			offset[i] = 0.8*offset[i] + 0.3*knot.Reach*random.NormFloat64()
			z[i] += offset[i]
		}
		state := p.Model().State(l.Lift(z))
		answer, err := controller.Step(t.Context(), time, stepSpan, state, &memory)
		succeed(t, err)
		cases += strings.Trim(fmt.Sprint(append([]float64{time}, state...)), "[]") + "\n"
		want = append(append(want, answer.Control...), answer.Until)
		time += []float64{stepSpan, answer.Until - time}[random.IntN(2)]
	}
	return cases, want
}

func TestASwitchMovesWithTheState(t *testing.T) {
	t.Parallel()
	store, _, run := solveLaw(t, dearSwitch, online.Options{Accuracy: 1e-4})
	result, err := query.Simulate(t.Context(), store, run, query.SimulateOptions{Samples: 2, Disturbances: []query.Disturbance{{Expression: "0.13"}}})
	succeed(t, err)
	off := slices.IndexFunc(result.Controls, func(u []float64) bool { return u[0] == 0 })
	want := 0.5 + 0.87*0.87*0.87/3
	if off < 0 || math.Abs(result.Times[off]-0.87) > 1e-3 || math.Abs(result.Costs[0]/want-1) > 1e-5 || result.Costs[1] != result.Costs[0] {
		t.Errorf("costs %g, not %g; off from interval %d of %g", result.Costs, want, off, result.Times)
	}
	controller, err := query.NewController(t.Context(), store, run)
	succeed(t, err)
	for time, want := range map[float64]float64{0: 1, 0.99: 1, 1.01: 0, 3: 0} {
		answer, err := controller.Control(t.Context(), time, []float64{min(time, 1)})
		if err != nil || answer.Control[0] != want {
			t.Errorf("without a memory, on the optimal path at t = %g: %v, %v", time, answer, err)
		}
	}
}

// The best law is a hysteresis: it heats from one threshold up to another.
func TestAThermostatWithoutEnd(t *testing.T) {
	t.Parallel()
	store, _, run := solveLaw(t, endlessThermostat, online.Options{Accuracy: 1e-3})
	result, err := query.Simulate(t.Context(), store, run, query.SimulateOptions{Disturbances: []query.Disturbance{{Expression: "0.07"}}})
	succeed(t, err)
	// stretch returns the cost of switching to u and going from one y to another, and the discount by then.
	stretch := func(u, from, to float64) (cost, discount float64) {
		discount = (to - u) / (from - u)
		steady := u - 0.6
		gap := from - u
		return 0.02 + steady*steady*(1-discount) + steady*gap*(1-discount*discount) + gap*gap*(1-discount*discount*discount)/3, discount
	}
	want := math.Inf(1)
	for low := 0.2; low < 0.6; low += 0.001 {
		for high := 0.6; high < 0.95; high += 0.001 {
			first, untilHigh := stretch(1, 0.37, high)
			cooling, untilLow := stretch(0, high, low)
			heating, untilAgain := stretch(1, low, high)
			want = min(want, first+untilHigh*(cooling+untilLow*heating)/(1-untilLow*untilAgain))
		}
	}
	if math.Abs(result.Cost/want-1) > 1e-3 {
		t.Errorf("the cost is %g, not %g", result.Cost, want)
	}
}

func TestAReducedRodIsSwitchedAsIfSolvedAnew(t *testing.T) {
	t.Parallel()
	const rod = `horizon = 1.5
grid = { domain = [[0, 1]], points = [41] }
controls.heater = { values = [0, 1], switch_cost = 0.004, min_hold = 0.05, initial = 0 }
states.T = { initial = "%s", boundary = { neumann = "-0.5*T" }, rate = "0.3*laplace(T) - 0.3*T^3 + 4*heater*exp(-40*(x1 - 0.3)^2)" }
cost.running = "integral((T - 0.8)^2) + 0.02*heater"`
	store, _, run := solveLaw(t, fmt.Sprintf(rod, "0.5"), online.Options{Accuracy: 1e-3, Spreads: []string{"0.3*x1"}})
	result, err := query.Simulate(t.Context(), store, run, query.SimulateOptions{Disturbances: []query.Disturbance{{Expression: "-0.19*x1"}}})
	l, lawErr := record.ReadLaw(t.Context(), store, run, 0)
	succeed(t, err, lawErr)
	_, _, anew := solveLaw(t, fmt.Sprintf(rod, "0.5 - 0.19*x1"), online.Options{Accuracy: 1e-3})
	if math.Abs(result.Cost/anew.Cost-1) > 2e-3 || result.Far || l.Rank > 20 {
		t.Errorf("the cost is %g, not %g; outside %t; rank %d", result.Cost, anew.Cost, result.Far, l.Rank)
	}
}

func TestAMemoryKeepsHoldsAndRates(t *testing.T) {
	t.Parallel()
	store, _, run := solveLaw(t, twoHeaters, online.Options{Accuracy: 1e-3})
	result, err := query.Simulate(t.Context(), store, run, query.SimulateOptions{Noise: 0.05, Seed: 2})
	succeed(t, err)
	last := math.Inf(-1)
	fastest := 0.0
	for k := 1; k < len(result.Controls); k++ {
		before, after := result.Controls[k-1], result.Controls[k]
		if before[1] != after[1] {
			if result.Times[k]-last < 0.5-1e-5 {
				t.Errorf("b switches at %g and at %g", last, result.Times[k])
			}
			last = result.Times[k]
		}
		fastest = max(fastest, math.Abs(after[2]-before[2])/(result.Times[k+1]-result.Times[k-1])*2)
	}
	if math.IsInf(last, -1) || math.Abs(fastest-1) > 1e-9 {
		t.Errorf("b last switched at %g, and the fan's greatest rate is %g", last, fastest)
	}
}

// A loop that is far faster than the law's knots must not lag behind their jumps.
func TestAFastLoopFollowsTheRamp(t *testing.T) {
	t.Parallel()
	const dt = 0.002
	// The speed falls at its greatest rate, and from t = 1 on it rises so, which ends in y = -1 and u = 0.
	store, _, run := solveLaw(t, `horizon = 2
controls.u = { range = [-9, 9], max_rate = 1, initial = 0 }
states.y = { initial = 0, rate = "u" }
cost.running = "(3 - 2*t)*u"`, online.Options{Accuracy: 1e-3})
	controller, err := query.NewController(t.Context(), store, run)
	succeed(t, err)
	var memory query.Memory
	var y, u float64
	for k := range int(2 / dt) {
		answer, err := controller.Step(t.Context(), float64(k)*dt, dt, []float64{y}, &memory)
		succeed(t, err)
		if math.Abs(answer.Control[0]-u) > dt*(1+1e-9) {
			t.Fatalf("at step %d, u goes from %g to %g", k, u, answer.Control[0])
		}
		u = answer.Control[0]
		y += dt * u
	}
	if math.Abs(y+1) > 0.02 {
		t.Errorf("y ends at %g, not -1", y)
	}
}

func TestStepRefusesAWrongMemory(t *testing.T) {
	t.Parallel()
	store, _, run := solveLaw(t, dearSwitch, online.Options{Accuracy: 1e-3})
	controller, err := query.NewController(t.Context(), store, run)
	succeed(t, err)
	for words, c := range map[string]struct {
		dt     float64
		memory *query.Memory
	}{
		"dt can't be 0":     {0, &query.Memory{}},
		"is nil":            {1, nil},
		"not one of 1":      {1, &query.Memory{Control: []float64{0, 1}}},
		"before the memory": {1, &query.Memory{Time: 2, Control: []float64{0}, Switched: []float64{0}}},
		"one of its values": {1, &query.Memory{Control: []float64{0.5}, Switched: []float64{0}}},
	} {
		_, err := controller.Step(t.Context(), 1, c.dt, []float64{1}, c.memory)
		if err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: %v", words, err)
		}
	}
}
