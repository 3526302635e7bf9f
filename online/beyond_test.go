package online_test

import (
	"context"
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

func source(name string) []byte {
	text, _ := examples.Source(name)
	return text
}

func attempt(ctx context.Context, t *testing.T, store *storage.Store, text string, o online.Options) (*online.Result, error) {
	t.Helper()
	p, err := problem.Parse("test.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return online.Solve(ctx, store, p, o)
}

// The optima are those that SciPy's L-BFGS-B finds over continuous controls: examples/benchmark/optima.py polish.
func TestWidthBudgetAndPolishReachTheContinuousOptimum(t *testing.T) {
	for name, optimum := range map[string][2]float64{"reaction-diffusion": {0.0911451, 0.0840556}, "burgers": {0.1059705, 0.0887876}} {
		store, o := newStore(t), online.Options{Polish: true, Keep: "path"}
		if name != "burgers" {
			o.Offline = offline.Options{Rank: 6, DEIMRank: 6}
		}
		near(t, name+" polished", solve(t, store, source(name), o).Polished.Cost, optimum[0], 1e-5)
		o.Dt, o.Controls, o.MaxWidth = 0.02, 9, 5000
		run := solve(t, store, source(name), o)
		near(t, name+" with a width", run.Cost, optimum[1], 0.006)
		near(t, name+" polished", run.Polished.Cost, optimum[1], 1e-5)
		if controls := slices.Concat(run.Polished.Controls...); slices.Max(run.Tree.LevelSizes) > 5000 || slices.Min(controls) < -2 || slices.Max(controls) > 0 {
			t.Errorf("%s: levels %v, controls %v", name, run.Tree.LevelSizes, controls)
		}
	}
}

// The figures are those of examples/benchmark/optima.py scopes.
func TestMergeScopesOnTheHeatEquation(t *testing.T) {
	for scope, want := range map[string][3]float64{"level": {36136, 0.93756, 0.94576}, "all": {3506, 0.93969, 0.94557}} {
		run := solve(t, newStore(t), source("heat"), online.Options{Full: true, Controls: 20, Dt: 0.025, Prune: new(0.00125), MergeScope: scope, Polish: true})
		near(t, scope+" nodes", float64(run.Tree.Nodes()), want[0], 1e-3)
		near(t, scope+" value", run.Value, want[1], 1e-5)
		near(t, scope+" cost", run.Cost, want[2], 1e-5)
		near(t, scope+" polished", run.Polished.Cost, 0.9435691, 1e-5)
	}
	if _, err := attempt(t.Context(), t, newStore(t), riccati, online.Options{MergeScope: "all"}); !errors.Is(err, problem.ErrInput) || !strings.Contains(err.Error(), "running cost depends on t") {
		t.Errorf("a cost that depends on the time: %v", err)
	}
}

// y' = -y^2 from 1 gives y = 1/(1+t), and the discounted cost is 2 - 1.5/e.
func TestTrapezoidIsOfSecondOrder(t *testing.T) {
	const text = "horizon = 1\ndiscount = 1\n[controls]\nu = [1, 1]\n[states.y]\ninitial = 1\nrate = '-u*y^2'\n[cost]\nrunning = '1/y'\nfinal = '3*y'\n"
	for _, full := range []bool{true, false} {
		misfit := func(dt float64) float64 {
			return solve(t, newStore(t), []byte(text), online.Options{Full: full, Dt: dt, Scheme: "trapezoid"}).Value - (2 - 1.5/math.E)
		}
		near(t, "order", math.Log2(misfit(0.05)/misfit(0.025)), 2, 0.02)
	}
}

func TestToleranceRefinesFromTheStoredSnapshots(t *testing.T) {
	store := newStore(t)
	o := online.Options{Prune: new(0.0), Dt: 0.2, Offline: offline.Options{Rank: 2}}
	coarse := solve(t, store, source("burgers"), o)
	o.Tolerance, o.Progress = 1e-4, func(stage string, _, _, _ int, _ int64) {
		if stage == "offline" {
			t.Error("a snapshot tree was grown again")
		}
	}
	fine := solve(t, store, source("burgers"), o)
	if near(t, "value", fine.Value, fine.Cost, 1e-4); math.Abs(coarse.Value/coarse.Cost-1) < 1e-3 || fine.Rank <= 2 {
		t.Errorf("rank 2 gave %g for %g; the refined rank is %d", coarse.Value, coarse.Cost, fine.Rank)
	}
	if again, err := attempt(t.Context(), t, store, string(source("burgers")), o); err != nil || !again.Cached || again.Run.ID != fine.ID {
		t.Errorf("the repeat gave %+v, %v", again, err)
	}
}

func TestToleranceAddsTheTrajectoryOrSaysWhyItFailed(t *testing.T) {
	// One step under one control gives two snapshots, which can't span the trajectory.
	o := online.Options{Tolerance: 1e-5, Dt: 0.2, Prune: new(0.0), Offline: offline.Options{Dt: 1, Controls: 1}}
	run := solve(t, newStore(t), source("burgers"), o)
	near(t, "value", run.Value, run.Cost, 1e-5)

	result, err := attempt(t.Context(), t, newStore(t), cubic, online.Options{Tolerance: 1e-6, Prune: new(0.2)})
	if err != nil || !strings.Contains(strings.Join(result.Warnings, "\n"), "was not reached; pruning is the main cause") {
		t.Errorf("with heavy pruning: %+v, %v", result, err)
	}
}

func TestAnInterruptedSolveResumesWithTheSameResult(t *testing.T) {
	for name, o := range map[string]online.Options{
		"reduced": {}, "full": {Full: true}, "width": {MaxWidth: 40}, "shared": {Full: true, MergeScope: "all", MergeOrder: "cheapest"},
	} {
		want, store := solve(t, newStore(t), []byte(cubic), o), newStore(t)
		var notes []string
		o.CheckpointInterval, o.Note = time.Nanosecond, func(text string) { notes = append(notes, text) }
		type point struct {
			stage string
			level int
		}
		stops := []point{{"offline", 4}, {"solve", 3}, {"solve", 8}}
		if o.Full {
			stops = stops[1:]
		}
		for _, stop := range stops {
			ctx, cancel := context.WithCancel(t.Context())
			o.Progress = func(stage string, level, _, _ int, _ int64) {
				if stop == (point{stage, level}) {
					cancel()
				}
			}
			if _, err := attempt(ctx, t, store, cubic, o); !errors.Is(err, context.Canceled) {
				t.Fatalf("%s: at %v: %v", name, stop, err)
			}
			cancel()
		}
		o.Progress = nil
		got := solve(t, store, []byte(cubic), o)
		if got.Value != want.Value || !reflect.DeepEqual(got.Path, want.Path) || !reflect.DeepEqual(got.Tree, want.Tree) || got.Bytes != want.Bytes {
			t.Errorf("%s: resumed %+v, want %+v", name, got, want)
		}
		if all := strings.Join(notes, "\n"); strings.Count(all, "resuming") != len(stops) || !strings.Contains(all, "level 7 of 10") {
			t.Errorf("%s: notes %q", name, notes)
		}
	}
}

func TestBasesServeOtherProblems(t *testing.T) {
	store := newStore(t)
	first := solve(t, store, []byte(cubic), online.Options{Offline: offline.Options{Rank: 3}})
	for _, c := range []struct{ from, to, warning string }{
		{"- y^3", "- 2*y^3", ""},
		{"u^2/10", "u^2", ""},
		{"[-2, 1]", "[-3, 1]", "control u reaches outside"},
		{"horizon = 1", "horizon = 2", "horizon 2 reaches outside"},
	} {
		text := strings.Replace(cubic, c.from, c.to, 1)
		result, err := attempt(t.Context(), t, store, text, online.Options{Basis: first.Basis})
		if err != nil {
			t.Fatal(err)
		}
		near(t, c.to, result.Run.Value, solve(t, store, []byte(text), online.Options{Full: true}).Value, 1e-6)
		if all := strings.Join(result.Warnings, "\n"); !strings.Contains(all, c.warning) || c.warning == "" && strings.Contains(all, "outside") {
			t.Errorf("%s: warnings %q", c.to, all)
		}
	}
	// Three of this basis's five modes are left where the boundary is held.
	free := solve(t, store, []byte(strings.Replace(cubic, "{ dirichlet = 0.5 }", "'neumann'", 1)), online.Options{Offline: offline.Options{Rank: 5}})
	near(t, "a basis from a free boundary", solve(t, store, []byte(cubic), online.Options{Basis: free.Basis}).Value, first.Value, 1e-6)
}
