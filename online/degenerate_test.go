package online_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

// A field that is the same at every point stays so, and so is the scalar equation of the reference.
const uniformField = "horizon = 0.6\n" + line + "[controls]\nu = %s\n[states.y]\ninitial = %v\nboundary = 'neumann'\nrate = 'laplace(y) + %s'\n" +
	"[cost]\nrunning = 'integral((y - 2)^2) + u^2/10'"

func TestDegenerateCasesEqualTheScalarEquation(t *testing.T) {
	cubic := func(y, u float64) float64 { return u - y*y*y }
	for name, c := range map[string]struct {
		bounds, text string
		rate         func(y, u float64) float64
		controls     []vec
		options      online.Options
		warning      string
	}{
		"no nonlinear term":               {"[-1, 1]", "u - y", func(y, u float64) float64 { return u - y }, three, online.Options{Offline: offline.Options{DEIMRank: 3}}, ""},
		"a rank above the numerical rank": {"[-1, 1]", "u - y^3", cubic, three, online.Options{Offline: offline.Options{Rank: 50}}, "numerical rank"},
		"DEIM points that would repeat":   {"[-1, 1]", "u - y^3", cubic, three, online.Options{Offline: offline.Options{DEIM: "greedy", DEIMRank: 50}}, ""},
		"one control value":               {"[-1, 1]", "u - y^3", cubic, three[2:], online.Options{ControlValues: vec{1}}, ""},
		"a range of one value":            {"[1, 1]", "u - y^3", cubic, three[2:], online.Options{}, ""},
		"a term that vanishes at the ends of the range": {"[-1, 1]", "(1 - u^2)*sin(y)",
			func(y, u float64) float64 { return (1 - u*u) * math.Sin(y) }, three, online.Options{}, ""},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want := byHand{
				controls: c.controls, rate: func(y, u vec, _ float64) vec { return vec{c.rate(y[0], u[0])} },
				running: func(y, u vec, _ float64) float64 { return (y[0]-2)*(y[0]-2) + u[0]*u[0]/10 },
			}.least(vec{1}, 0)
			c.options.Dt, c.options.Prune = kindDt, new(0.0)
			result := solveInNewStore(t, mustParse(t, fmt.Sprintf(uniformField, c.bounds, 1, c.text)), c.options)
			if !(math.Abs(result.Run.Value-want) < 1e-6) || !strings.Contains(strings.Join(result.Warnings, "\n"), c.warning) {
				t.Errorf("value %v with the warnings %q, want %v and %q", result.Run.Value, result.Warnings, want, c.warning)
			}
		})
	}
}

// The default threshold, dt^2, is 100 here: far more than any control moves the state.
func TestATreeThatMergesIntoOnePathIsPointedOut(t *testing.T) {
	p := mustParse(t, "horizon = 100\n"+oneControl+"[states.y]\ninitial = 1\nrate = 'u/100'\n"+plainCost)
	expectWarning(t, p, online.Options{}, "so 0.01 was taken")
	expectWarning(t, p, online.Options{Prune: new(100.0)}, "try --prune 0.01")
}

// Ten steps fan out over ten times what the controls span in one, and two nodes can't cover that.
func TestAWidthThatUndoesTheControlsIsPointedOut(t *testing.T) {
	p := mustParse(t, "horizon = 1\n"+oneControl+"[states.y]\ninitial = 1\nrate = 'u'\n"+plainCost)
	expectWarning(t, p, online.Options{MaxWidth: 2}, "add --polish, or raise --max-width")
}

// expectWarning solves on the reduced model and on the full one, each a second time from the store.
func expectWarning(t *testing.T, p *problem.Problem, options online.Options, want string) {
	t.Helper()
	store := newStore(t)
	for _, options.Full = range []bool{false, false, true, true} {
		result, err := online.Solve(t.Context(), store, p, options)
		if err != nil {
			t.Fatal(err)
		}
		if !strings.Contains(strings.Join(result.Warnings, "\n"), want) {
			t.Errorf("full %v, cached %v: got %q, want %q", options.Full, result.Cached, result.Warnings, want)
		}
	}
}

// A single step pays only for the initial state, and 0 is the cheapest control.
func TestOneStep(t *testing.T) {
	p := mustParse(t, fmt.Sprintf(uniformField, "[-1, 1]", 0.5, "u - y^3"))
	if run := solveInNewStore(t, p, online.Options{Dt: 0.6, Offline: offline.Options{Dt: 0.6}}).Run; math.Abs(run.Value-0.6*1.5*1.5) > 1e-9 {
		t.Errorf("value %v", run.Value)
	}
}

func TestWhatCannotWorkIsExplained(t *testing.T) {
	for _, c := range []struct {
		file          string
		options       online.Options
		cause, advice string
	}{
		{fmt.Sprintf(uniformField, "[-1, 1]", 0, "u*y - y^3"), online.Options{}, "every snapshot is zero", "--full"},
		{"horizon = 0.6\n" + kinds["a singular mass"].file, online.Options{Scheme: "explicit-euler", Full: true}, "singular", "implicit-euler"},
	} {
		store := newStore(t)
		_, err := online.Solve(t.Context(), store, mustParse(t, c.file), c.options)
		if text := fmt.Sprint(err); !strings.Contains(text, c.cause) || !strings.Contains(text, c.advice) {
			t.Errorf("got %v, want %q and %q", err, c.cause, c.advice)
		}
	}
}
