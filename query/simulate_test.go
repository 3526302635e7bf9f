package query_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// largeRun solves reaction-diffusion with five control values: 2.5 million nodes.
func largeRun(tb testing.TB) (*storage.Store, *storage.Run) {
	tb.Helper()
	text, _ := examples.Source("reaction-diffusion")
	p, err := problem.Parse("reaction-diffusion.toml", text, nil)
	if err != nil {
		tb.Fatal(err)
	}
	store := storage.New(filepath.Join(tb.TempDir(), "test.db"), storage.Options{})
	result, err := online.Solve(tb.Context(), store, p, online.Options{Controls: 5, Offline: offline.Options{Rank: 6, DEIMRank: 6}})
	if err != nil {
		tb.Fatal(err)
	}
	return store, result.Run
}

func simulate(t *testing.T, store *storage.Store, run *storage.Run, o query.SimulateOptions) *query.Simulation {
	t.Helper()
	result, err := query.Simulate(t.Context(), store, run, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// The costs of open loop and of feedback are those of examples/benchmark/optima.py feedback.
func TestPoliciesUnderDisturbances(t *testing.T) {
	if os.Getenv("HJBDB_SLOW") != "1" {
		t.Skip("set HJBDB_SLOW=1")
	}
	store, run := largeRun(t)
	for _, c := range []struct {
		step                int
		size, open, nearest float64
	}{{0, 0, 0.09135, 0.09135}, {5, 0.15, 0.10477, 0.09756}, {4, -0.15, 0.09090, 0.08598}, {0, -0.2, 0.07257, 0.07835}} {
		push := []query.Disturbance{{Step: c.step, Expression: fmt.Sprint(c.size, "*sin(pi*x1)*sin(pi*x2)")}}
		open := simulate(t, store, run, query.SimulateOptions{Policy: "open-loop", Disturbances: push})
		nearest := simulate(t, store, run, query.SimulateOptions{Disturbances: push})
		replanned := simulate(t, store, run, query.SimulateOptions{Policy: "replan", Disturbances: push})
		t.Logf("%g at step %d: open loop %.5f, feedback %.5f (far: %t), replan %.5f", c.size, c.step, open.Cost, nearest.Cost, nearest.Far, replanned.Cost)
		if math.Abs(open.Cost-c.open) > 1e-5 || math.Abs(nearest.Cost-c.nearest) > 1e-5 || replanned.Cost > open.Cost {
			t.Errorf("want %g and %g, and replan no worse than open loop", c.open, c.nearest)
		}
		if c.size == 0 && nearest.Far || c.nearest > c.open && !nearest.Far {
			t.Errorf("far is %t", nearest.Far)
		}
	}
}

func TestSimulationMatchesStepsByHand(t *testing.T) {
	store := newStore(t)
	run := solve(t, store, nil, online.Options{Dt: dt, Full: true, Prune: new(0.0)})
	costs := map[string]float64{}
	for _, policy := range []string{"open-loop", "feedback", "replan"} {
		got := simulate(t, store, run, query.SimulateOptions{Policy: policy, Disturbances: []query.Disturbance{{Step: 2, Expression: "-2*x1"}}})
		y, want := []float64{1.5, 0.25, 0.5, 0.75, 1.5}, 0.0
		for n, u := range got.Controls {
			for i := 1; i < 4 && n == 2; i++ {
				y[i] -= 2 * float64(i) / 4
			}
			var cost float64
			y, cost = step(n, y, u[0])
			want += math.Exp(-0.3*dt*float64(n)) * cost
		}
		if costs[policy] = got.Cost; math.Abs(got.Cost-want-math.Exp(-0.3)*energy(y)) > 1e-7 {
			t.Errorf("%s: cost %g, want %g", policy, got.Cost, want+math.Exp(-0.3)*energy(y))
		}
	}
	if costs["replan"] >= costs["open-loop"] || costs["replan"] > costs["feedback"]+1e-9 {
		t.Errorf("an exact replan must do best: %v", costs)
	}

	noisy := query.SimulateOptions{Noise: 0.05, Samples: 2, Seed: 3}
	first, again := simulate(t, store, run, noisy), simulate(t, store, run, noisy)
	noisy.Seed++
	a, b := first.Costs[0], first.Costs[1]
	if !slices.Equal(first.Costs, again.Costs) || a == b || simulate(t, store, run, noisy).Cost == first.Cost ||
		math.Abs(first.Cost-(a+b)/2)+math.Abs(first.Spread-math.Abs(a-b)/math.Sqrt2) > 1e-12 {
		t.Errorf("with noise: %+v, then %+v", first, again)
	}
}

func TestControllerAnswersAsFeedbackDoesWithoutTheStore(t *testing.T) {
	for _, o := range []online.Options{{}, {Full: true, MaxWidth: 9}, {MergeScope: "all"}, {Full: true, MergeScope: "all", MergeOrder: "cheapest"}} {
		text, _ := examples.Source("heat")
		p, err := problem.Parse("heat.toml", text, nil)
		if err != nil {
			t.Fatal(err)
		}
		store, rng := newStore(t), rand.New(rand.NewPCG(1, 1))
		result, err := online.Solve(t.Context(), store, p, o)
		if err != nil {
			t.Fatal(err)
		}
		if damage := damageIn(t, store); len(damage) > 0 {
			t.Errorf("%+v: %v", o, damage)
		}
		controller, err := query.NewController(t.Context(), store, result.Run)
		if err != nil {
			t.Fatal(err)
		}
		states, wanted := make([][]float64, 10), make([]*query.Answer, 10)
		for n := range states {
			states[n], _ = p.Field(fmt.Sprint(rng.Float64(), "*(x1 - x1^2)"), 0)
			if wanted[n], err = query.Feedback(t.Context(), store, result.Run, float64(n)/10, states[n]); err != nil {
				t.Fatal(err)
			}
		}
		if err := os.Remove(store.Path()); err != nil {
			t.Fatal(err)
		}
		var group sync.WaitGroup
		for n, want := range wanted {
			group.Go(func() {
				got, err := controller.Control(t.Context(), (float64(n)+0.9*float64(n%2))/10, states[n])
				if err != nil || got.Node != want.Node || !slices.Equal(got.Control, want.Control) || math.Abs(got.Value-want.Value) > 1e-12 {
					t.Errorf("%+v: got %+v, %v; want %+v", o, got, err, want)
				}
			})
		}
		group.Wait()
	}
}

func BenchmarkController(b *testing.B) {
	store, run := largeRun(b)
	controller, err := query.NewController(b.Context(), store, run)
	if err != nil {
		b.Fatal(err)
	}
	for _, scale := range []float64{1, 1.1} {
		states, err := query.Trajectory(b.Context(), store, run)
		if err != nil {
			b.Fatal(err)
		}
		for _, state := range states {
			for i := range state {
				state[i] = scale*state[i] + 1e-4*math.Sin(float64(i))
			}
		}
		b.Run(fmt.Sprintf("%g times the optimal states", scale), func(b *testing.B) {
			for n := 0; b.Loop(); n = (n + 1) % run.Tree.Steps {
				if _, err := controller.Control(b.Context(), float64(n)*run.Tree.Dt, states[n]); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// Work that is quadratic in the steps shows in the bytes allocated, which no clock disturbs.
func TestSimulationIsLinearInTheSteps(t *testing.T) {
	for _, full := range []bool{true, false} {
		allocated := func(steps float64) float64 {
			store := newStore(t)
			run := solve(t, store, nil, online.Options{Dt: 1 / steps, Full: full, MaxWidth: 3})
			var before, after runtime.MemStats
			runtime.ReadMemStats(&before)
			simulate(t, store, run, query.SimulateOptions{})
			runtime.ReadMemStats(&after)
			return float64(after.TotalAlloc - before.TotalAlloc)
		}
		if ratio := allocated(800) / allocated(200); ratio > 6 {
			t.Errorf("full %t: 4 times the steps allocate %.1f times the bytes", full, ratio)
		}
	}
}
