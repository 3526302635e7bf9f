package optimum_test

import (
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/problem"
)

const benchmarks = "../../../examples/benchmark/problems"

func parse(t *testing.T, text string) *model.Model {
	t.Helper()
	p, err := problem.Parse("test.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return p.Model()
}

func benchmark(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(benchmarks, name+".toml"))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// solve fails the test unless the accuracy is reached.
func solve(t *testing.T, m *model.Model, o optimum.Options) *optimum.Result {
	t.Helper()
	r, err := optimum.Solve(t.Context(), m, o)
	if err != nil {
		t.Fatal(err)
	}
	if !r.Reached {
		t.Fatalf("not reached: %s", r.Shortfall)
	}
	return r
}

// checkOptimum holds a result to an optimum that is known to a relative uncertainty.
func checkOptimum(t *testing.T, r *optimum.Result, want, known, accuracy float64) {
	t.Helper()
	excess := (r.Cost - want) / math.Abs(want)
	if math.Abs(excess) > min(accuracy, 3*r.Error.Total())+known {
		t.Errorf("the cost %.9g is %.1e from the optimum, with an estimate of %.1e", r.Cost, excess, r.Error.Total())
	}
	if r.LowerBound != nil && *r.LowerBound > want+known*math.Abs(want) {
		t.Errorf("the lower bound %.9g is above the optimum %.9g", *r.LowerBound, want)
	}
}

// header returns the number that follows a label in a benchmark's comments.
func header(text, label string, otherwise float64) float64 {
	match := regexp.MustCompile(`(?m)^#.*` + label + ` (?:at most )?(\S+)`).FindStringSubmatch(text)
	if match == nil {
		return otherwise
	}
	v, _ := strconv.ParseFloat(match[1], 64)
	return v
}

func TestBenchmarksReachTheirOptima(t *testing.T) {
	paths, _ := filepath.Glob(filepath.Join(benchmarks, "*.toml"))
	if len(paths) < 29 {
		t.Fatalf("there are only %d benchmarks", len(paths))
	}
	for _, path := range paths {
		name := strings.TrimSuffix(filepath.Base(path), ".toml")
		text := benchmark(t, name)
		if strings.Contains(text, "horizon = inf") {
			continue
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := parse(t, text)
			o := optimum.Options{Accuracy: header(text, "--accuracy", 1e-4), SamplingTime: header(text, "--dt", 0)}
			r, want := solve(t, m, o), header(text, "optimum:", math.NaN())
			if strings.Contains(text, "at most") {
				want = min(want, r.Cost)
			}
			checkOptimum(t, r, want, header(text, "known to:", 1e-6), o.Accuracy)
			if r.States != nil {
				return
			}
			cost, _, err := refine.NewSimulator(m, 1e-8).Simulate(t.Context(), r.Schedule, m.Initial, nil)
			if err != nil || math.Abs(cost-r.Cost) > o.Accuracy/4*math.Abs(want) {
				t.Errorf("the control costs %.9g, not %.9g (%v)", cost, r.Cost, err)
			}
		})
	}
}

// The optima are those of examples/benchmark/direct.py with 200 intervals.
func TestExamplesReachTheirOptima(t *testing.T) {
	accuracies := []float64{1e-2, 1e-4}
	if os.Getenv("HJBDB_SLOW") != "" {
		accuracies = append(accuracies, 1e-6)
	}
	for name, want := range map[string]float64{
		"heat": 0.8840258, "burgers": 0.08463009, "reaction-diffusion": 0.08238440, "bilinear-reaction-diffusion": 0.1059392,
		"allen-cahn": 0.8824003, "fitzhugh-nagumo": 0.03601697, "damped-wave": 4.297965, "van-der-pol": 1.421763,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, err := examples.Load(name, nil)
			if err != nil {
				t.Fatal(err)
			}
			for _, accuracy := range accuracies {
				checkOptimum(t, solve(t, p.Model(), optimum.Options{Accuracy: accuracy}), want, 4e-7, accuracy)
			}
		})
	}
}

func TestBothMinimaOfTheStirredTankAreFound(t *testing.T) {
	m := parse(t, benchmark(t, "luus-cstr"))
	for _, accuracy := range []float64{1e-1, 1e-2, 1e-3, 1e-4, 1e-6} {
		r := solve(t, m, optimum.Options{Accuracy: accuracy})
		checkOptimum(t, r, 0.13309573, 1e-7, accuracy)
		if len(r.Minima) != 2 || math.Abs(r.Minima[1]-0.24443) > 1e-3 || r.LowerBound != nil {
			t.Errorf("at %g the minima are %v, and the bound is %v", accuracy, r.Minima, r.LowerBound)
		}
	}
}

// With the limit l, the optimum is 4/(9 l), and the limit is met from 3 l to 1 - 3 l.
func TestMultiplierIsTheSlopeOfTheOptimum(t *testing.T) {
	a := solve(t, parse(t, benchmark(t, "bryson-denham")), optimum.Options{Accuracy: 1e-5}).Constraints[0]
	if math.Abs(a.Multiplier-36) > 0.1 || a.Violation > 1e-5 {
		t.Errorf("the multiplier is %v, and the violation %v", a.Multiplier, a.Violation)
	}
	if len(a.Active) != 1 || math.Abs(a.Active[0][0]-1.0/3) > 0.05 || math.Abs(a.Active[0][1]-2.0/3) > 0.05 {
		t.Errorf("it is active in %v", a.Active)
	}
}
