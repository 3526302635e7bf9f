package problem_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem"
)

const shaken = `horizon = 2
[parameters]
size = 0.5
[controls]
u = [-1, 1]
[states.p]
initial = 3
rate = "v"
[states.v]
initial = 2
rate = "u"
[noise]
gust = { v = "size*v*u" }
shake = { p = "size", v = "size*t" }
[cost]
running = "p^2"
`

func editedShaken(t *testing.T, pairs ...string) (*problem.Problem, error) {
	t.Helper()
	return editedText(t, "shaken.toml", shaken, pairs)
}

var withoutNoise = []string{`gust = { v = "size*v*u" }`, "", `shake = { p = "size", v = "size*t" }`, ""}

func TestNoiseReachesTheModelAndTheArchive(t *testing.T) {
	p := must(editedShaken(t))
	restored := must(problem.Restore(p.Archive(), nil))
	if restored.ID() != p.ID() {
		t.Error("the archive has another hash")
	}
	for k, want := range [][]float64{{0, 7}, {0.5, 2}} {
		got := graph.Eval(restored.Model().Noise[k], []float64{3, 2}, 4, []float64{7})
		if !slices.Equal(got, want) {
			t.Errorf("noise %d is %v, want %v", k, got, want)
		}
	}
}

func TestZeroNoiseIsNoNoise(t *testing.T) {
	plain := must(editedShaken(t, withoutNoise...))
	if must(editedShaken(t)).DynamicsID() == plain.DynamicsID() {
		t.Error("the noise is not in the hash")
	}
	zero := must(editedShaken(t, "size = 0.5", "size = 0"))
	if zero.ID() != plain.ID() || len(zero.Model().Noise) > 0 {
		t.Error("a noise of size 0 makes another problem")
	}
}

func TestInfiniteHorizon(t *testing.T) {
	for _, text := range []string{"inf", `"inf"`} {
		p := must(editedShaken(t, append([]string{"horizon = 2", "horizon = " + text}, withoutNoise...)...))
		restored := must(problem.Restore(p.Archive(), nil))
		if !math.IsInf(restored.Horizon().High, 1) || restored.ID() != p.ID() {
			t.Errorf("horizon = %s is restored as %v", text, restored.Horizon())
		}
	}
}

func TestMistakesWithNoiseOrAnInfiniteHorizon(t *testing.T) {
	endless := func(pairs ...string) []string {
		return slices.Concat([]string{"horizon = 2", "horizon = inf"}, withoutNoise, pairs)
	}
	for want, pairs := range map[string][]string{
		`:13: noise.gust.V: there is no state "V"`: {`{ v = "size*v*u" }`, "{ V = 1 }"},
		":13: noise.gust: give the noise":          {`{ v = "size*v*u" }`, "0.1"},
		":13: noise.gust.v: it is not finite":      {"size*v*u", "log(-v)"},
		"penalise it in the running cost":          {"[cost]", "[constraints]\npath = 'v <= 9'\n[cost]"},
		"penalise it in the final cost":            {"[cost]", "[constraints]\nfinal = 'v <= 9'\n[cost]"},
		"optimal stopping":                         {"horizon = 2", "horizon = [1, 2]"},
		"infinite horizon under noise":             {"horizon = 2", "horizon = inf"},
		"algebraic equation":                       {"initial = 3", "initial = 3\nmass = 0"},
		"make the control a state":                 {"[-1, 1]", "{ range = [-1, 1], max_rate = 1 }"},
		"cost.final: an infinite horizon has no":   endless("[cost]", "[cost]\nfinal = 'p'"),
		"constraints.final: an infinite horizon":   endless("[cost]", "[constraints]\nfinal = 'v <= 9'\n[cost]"),
		"states.v.rate: it depends on t":           endless(`rate = "u"`, `rate = "u*t"`),
		"cost.running: it depends on t":            endless("p^2", "exp(-t)*p^2"),
	} {
		_, err := editedShaken(t, pairs...)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestTooManyBreaksDrawAWarning(t *testing.T) {
	for rate, warnings := range map[string]int{"u*floor(10*t)": 0, "u*floor(30000*t)": 1} {
		p := must(editedShaken(t, `rate = "u"`, `rate = "`+rate+`"`))
		if len(p.Warnings()) != warnings {
			t.Errorf("%s warns of %q", rate, p.Warnings())
		}
	}
}
