package online_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"testing"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// scalarUnderNoise returns a problem file in y and u. The arguments are its horizon, the range of u, y(0), the rate,
// the noise and the two costs.
func scalarUnderNoise(horizon float64, bounds string, initial float64, rate, noise, running, final string) string {
	return fmt.Sprintf("horizon = %g\n[controls]\nu = %s\n[states.y]\ninitial = %g\nrate = %q\n[noise]\nw = { y = %q }\n[cost]\nrunning = %q\nfinal = %q\n",
		horizon, bounds, initial, rate, noise, running, final)
}

var doubleWell = scalarUnderNoise(2, "[-3, 3]", -1, "y - y^3 + u", "0.5", "u^2/2", "2*(y - 1)^2")

func solveText(t *testing.T, text string, o online.Options) (*storage.Store, *storage.Run) {
	t.Helper()
	folder := t.TempDir()
	file := filepath.Join(folder, "noisy.toml")
	if err := os.WriteFile(file, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	p, err := problem.Load(file, nil)
	if err != nil {
		t.Fatal(err)
	}
	store := storage.New(filepath.Join(folder, "hjbdb.db"), storage.Options{})
	result, err := online.Solve(t.Context(), store, p, o)
	if err != nil {
		t.Fatal(err)
	}
	return store, result.Run
}

// checkOptimum holds a run to an optimum, within the error that it claims. Three standard errors are left to chance.
func checkOptimum(t *testing.T, run *storage.Run, optimum float64) {
	t.Helper()
	a := run.Answer
	if !a.Reached || math.Abs(run.Cost-optimum) > a.Error.Total*math.Abs(optimum)+run.Sampling.CostError {
		t.Errorf("the cost is %.6g with the errors %+v (%s), but the optimum is %.6g", run.Cost, a.Error, a.Shortfall, optimum)
	}
	if run.Sampling.CostError > a.Accuracy*math.Abs(optimum)/10 {
		t.Errorf("the standard error is %g", run.Sampling.CostError)
	}
}

func checkControl(t *testing.T, store *storage.Store, run *storage.Run, y, want float64) {
	t.Helper()
	answer, err := query.Feedback(t.Context(), store, run, 0, []float64{y})
	if err != nil || math.Abs(answer.Control[0]/want-1) > 0.05 {
		t.Errorf("at y = %g the law gives %+v (error %v), want %g", y, answer, err, want)
	}
}

// noisyRiccati integrates the stochastic Riccati equation of dy = (a y + u) dt + (c y + d u) dw with the cost q y^2 + r u^2,
// from p back over a unit of time. It returns the value's factor on y^2, and the gain.
func noisyRiccati(a, c, d, q, r, p float64) (value, gain float64) {
	const steps = 200_000
	for range steps {
		gain = -p * (1 + c*d) / (r + d*d*p)
		p += ((2*a+c*c)*p + q + p*(1+c*d)*gain) / steps
	}
	return p, gain
}

func TestLawIsThatOfTheStochasticRiccatiEquation(t *testing.T) {
	t.Parallel()
	for _, noise := range [][2]float64{{0.8, 0}, {0.3, 0.6}} {
		text := scalarUnderNoise(1, "[-inf, inf]", 1, "0.5*y + u", fmt.Sprintf("%g*y + %g*u", noise[0], noise[1]), "y^2 + 0.5*u^2", "y^2")
		store, run := solveText(t, text, online.Options{})
		value, gain := noisyRiccati(0.5, noise[0], noise[1], 1, 0.5, 1)
		checkOptimum(t, run, value)
		checkControl(t, store, run, 1, gain)
		checkControl(t, store, run, -3, -3*gain)
		// Without noise the gain is -2 at all times. Under it E y^2 grows at this rate, and costs 3 for each unit of time.
		volatility := noise[0] - 2*noise[1]
		growth := -3 + volatility*volatility
		ignoring := 3*math.Expm1(growth)/growth + math.Exp(growth)
		if got := run.Sampling.Ignoring; run.Answer.Accuracy != 1e-2 || got == nil || math.Abs(*got/ignoring-1) > 0.015 {
			t.Errorf("the accuracy is %g and the sampling %+v, but ignoring the noise costs %.5g", run.Answer.Accuracy, run.Sampling, ignoring)
		}
	}
}

// The figures are from finite differences on the HJB equation.
func TestDoubleWellOnAnyNumberOfThreads(t *testing.T) {
	t.Parallel()
	store, run := solveText(t, doubleWell, online.Options{Accuracy: 1e-2, Resources: offline.Resources{Threads: 1}})
	checkOptimum(t, run, 1.2548)
	for y, u := range map[float64]float64{-1: 0.671, 0: 0.647, 0.5: 0.163} {
		checkControl(t, store, run, y, u)
	}
	_, other := solveText(t, doubleWell, online.Options{Accuracy: 1e-2, Resources: offline.Resources{Threads: 3}})
	if other.Cost != run.Cost || !reflect.DeepEqual(other.Sampling, run.Sampling) {
		t.Errorf("one thread gives %v, and three give %v", run.Cost, other.Cost)
	}
	simulated, err := query.Simulate(t.Context(), store, run, query.SimulateOptions{Samples: 2000})
	if err != nil || math.Abs(simulated.Cost-1.2548) > 3*simulated.Spread/math.Sqrt(2000) {
		t.Errorf("the simulation's mean is %v (error %v)", simulated.Cost, err)
	}
}

// The investor holds the share excess/(variance (1 - power)) of the wealth in the risky asset (Merton, 1969).
func TestMertonsProblem(t *testing.T) {
	t.Parallel()
	text := scalarUnderNoise(2, "[0, 3]", 1, "y*(0.02 + 0.06*u)", "0.3*u*y", "0", "-2*sqrt(y)")
	_, run := solveText(t, text, online.Options{Accuracy: 1e-2})
	checkOptimum(t, run, -2*math.Exp(0.02+0.06*0.06/0.09))
}

// The rod's first two modes don't mix, so one follows a scalar Riccati equation, and the other is left alone.
func TestRodUnderTwoNoises(t *testing.T) {
	t.Parallel()
	const text = `horizon = 1
[grid]
domain = [[0, 1]]
points = [81]
[controls]
u = [-inf, inf]
[states.y]
initial = "sin(pi*x1)"
boundary = "dirichlet"
rate = "0.05*laplace(y) + y + sin(pi*x1)*u"
[noise]
w1 = { y = "0.5*y" }
w2 = { y = "0.4*sin(2*pi*x1)" }
[cost]
running = "integral(y^2) + 0.05*u^2"
`
	rate := func(mode float64) float64 { return 1 - 0.05*math.Pow(2*80*math.Sin(mode*math.Pi/160), 2) }
	first, _ := noisyRiccati(rate(1), 0.5, 0, 0.5, 0.05, 0)
	growth := 2*rate(2) + 0.25
	second := 0.5 * 0.16 * (math.Expm1(growth)/growth - 1) / growth
	_, run := solveText(t, text, online.Options{})
	checkOptimum(t, run, first+second)
	if run.Answer.Rank == 0 {
		t.Error("the rod was not reduced")
	}
}

// With the one control 0, a tree's value is an expectation, and the reduced model must hold the noise's direction to give it.
func TestBasisHoldsTheNoise(t *testing.T) {
	t.Parallel()
	const text = `horizon = 1
[grid]
domain = [[0, 1]]
points = [21]
[controls]
u = [0, 0]
[states.y]
initial = "sin(pi*x1)"
boundary = "dirichlet"
rate = "u"
[noise]
w = { y = "sin(3*pi*x1)" }
[cost]
running = 0
final = "integral(y^2)"
`
	for _, snapshots := range []string{offline.SnapshotsTree, offline.SnapshotsConstant} {
		store, run := solveText(t, text, online.Options{Controls: 1, Offline: offline.Options{Snapshots: snapshots}})
		if math.Abs(run.Value-1) > 1e-6 || math.Abs(run.Cost-1) > 1e-6 || run.Rank != 2 {
			t.Errorf("%s snapshots give the value %v and the cost %v at rank %d, want 1 at rank 2", snapshots, run.Value, run.Cost, run.Rank)
		}
		// By the reflection principle, a Wiener process passes 1 within a unit of time with the probability 0.317. Ten steps see less.
		simulated, err := query.Simulate(t.Context(), store, run, query.SimulateOptions{Conditions: []string{"at(y, 0.5) <= 2"}})
		if err != nil || simulated.Broken[0] < 190 || simulated.Broken[0] > 317 {
			t.Errorf("the condition was broken %v times in 1000 (error %v)", simulated.Broken, err)
		}
	}
}
