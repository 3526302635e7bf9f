package online_test

import (
	"cmp"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

func newStore(t *testing.T) *storage.Store {
	return storage.New(filepath.Join(t.TempDir(), "test.db"), storage.Options{})
}

func solve(t *testing.T, store *storage.Store, text []byte, o online.Options) *storage.Run {
	t.Helper()
	p, err := problem.Parse("test.toml", text, nil)
	if err != nil {
		t.Fatal(err)
	}
	result, err := online.Solve(t.Context(), store, p, o)
	if err != nil {
		t.Fatal(err)
	}
	return result.Run
}

func near(t *testing.T, name string, got, want, relative float64) {
	t.Helper()
	if !(math.Abs(got-want) <= relative*math.Abs(want)) {
		t.Errorf("%s is %.9g, want %.9g", name, got, want)
	}
}

// The expected figures are those of the SciPy baseline in examples/benchmark. A cost of 0 was not recorded.
func TestBaselineFigures(t *testing.T) {
	const burgers, reaction = "burgers", "reaction-diffusion"
	store := newStore(t)
	for _, c := range []struct {
		name                   string
		full, slow             bool
		controls               int
		dt, nodes, value, cost float64
	}{
		{burgers, true, false, 2, 0.1, 1681, 0.11056866, 0.11056866},
		{burgers, true, true, 3, 0.1, 17680, 0.10645795, 0.10645795},
		{burgers, false, false, 2, 0.1, 1677, 0.11057339, 0.11056866},
		{burgers, false, false, 3, 0.1, 17540, 0.10646265, 0.10645795},
		{burgers, false, false, 4, 0.1, 48245, 0.10629808, 0},
		{burgers, false, false, 5, 0.1, 83112, 0.10614341, 0.10613869},
		{burgers, false, true, 11, 0.1, 263269, 0.10607032, 0.10601903},
		{burgers, false, false, 2, 0.05, 251530, 0.09949534, 0.09948692},
		{burgers, false, true, 3, 0.05, 4237252, 0.09556995, 0},
		{reaction, true, false, 2, 0.1, 2047, 0.09437969, 0.09437969},
		{reaction, true, true, 3, 0.1, 76915, 0.09166890, 0.09166890},
		{reaction, true, true, 4, 0.1, 716113, 0.09135852, 0.09135852},
		{reaction, false, false, 3, 0.1, 76598, 0.09166366, 0.09166890},
		{reaction, false, true, 4, 0.1, 710261, 0.09135442, 0.09135852},
		{reaction, false, true, 5, 0.1, 2500669, 0.09134221, 0.09134743},
		{reaction, false, true, 2, 0.05, 2037113, 0.08872610, 0},
	} {
		t.Run(fmt.Sprintf("%s full=%v U%d dt=%g", c.name, c.full, c.controls, c.dt), func(t *testing.T) {
			if c.slow && os.Getenv("HJBDB_SLOW") != "1" {
				t.Skip("set HJBDB_SLOW=1")
			}
			o := online.Options{Full: c.full, Controls: c.controls, Dt: c.dt, Keep: "path"}
			if c.name == reaction {
				o.Offline = offline.Options{Rank: 6, DEIMRank: 6}
			}
			text, _ := examples.Source(c.name)
			run, slack := solve(t, store, text, o), 1e-3
			nodes := run.Tree.Nodes()
			if c.full && c.controls == 2 {
				slack = 0
			}
			t.Logf("%d nodes, value %.8f, cost %.8f", nodes, run.Value, run.Cost)
			near(t, "nodes", float64(nodes), c.nodes, slack)
			near(t, "value", run.Value, c.value, 1e-5)
			if c.cost != 0 {
				near(t, "cost", run.Cost, c.cost, 1e-5)
			}
			if !c.full && run.Rank != cmp.Or(o.Offline.Rank, 8) {
				t.Errorf("rank is %d", run.Rank)
			}
		})
	}
}

func TestTheUnprunedTreeIsComplete(t *testing.T) {
	text, _ := examples.Source("burgers")
	run := solve(t, newStore(t), text, online.Options{Full: true, Controls: 2, Prune: new(0.0)})
	near(t, "nodes", float64(run.Tree.Nodes()), 2047, 0)
	near(t, "value", run.Value, 0.11056866, 1e-5)
}

// Both schemes have closed-form steps on y' = u - y^2.
const riccati = `horizon = 1
discount = 0.3
[controls]
u = [0, 2]
[states.y]
initial = 1
rate = "u - y^2"
[cost]
running = "(y - 1.1)^2 + t*u^2/50"
final = "y^2/9"
`

func running(y, u, t float64) float64 { return (y-1.1)*(y-1.1) + t*u*u/50 }

func TestUnprunedTreeEqualsExhaustiveSearch(t *testing.T) {
	const dt = 0.2
	for scheme, step := range map[string]func(y, u float64) float64{
		"explicit-euler": func(y, u float64) float64 { return y + dt*(u-y*y) },
		"implicit-euler": func(y, u float64) float64 { return (math.Sqrt(1+4*dt*(y+dt*u)) - 1) / (2 * dt) },
	} {
		var best func(y float64, n int) float64
		best = func(y float64, n int) float64 {
			if n == 5 {
				return y * y / 9
			}
			least := math.Inf(1)
			for _, u := range []float64{0, 1, 2} {
				least = min(least, dt*running(y, u, float64(n)*dt)+math.Exp(-0.3*dt)*best(step(y, u), n+1))
			}
			return least
		}
		run := solve(t, newStore(t), []byte(riccati), online.Options{Full: true, Dt: dt, Scheme: scheme, Prune: new(0.0)})
		near(t, scheme+" value", run.Value, best(1, 0), 1e-6)
		near(t, scheme+" cost", run.Cost, best(1, 0), 1e-6)
	}
}

func TestBellmanEquationAtEveryStoredNode(t *testing.T) {
	store := newStore(t)
	run := solve(t, store, []byte(riccati), online.Options{})
	err := store.View(t.Context(), func(r *storage.Reader) error {
		mode, err := r.Floats(run.Basis, storage.Modes, 0, 0, 1)
		for n := 0; n < run.Tree.Steps && err == nil; n++ {
			states, err1 := r.Floats(run.ID, storage.States, n, 0, -1)
			values, err2 := r.Floats(run.ID, storage.Values, n, 0, -1)
			next, err3 := r.Floats(run.ID, storage.Values, n+1, 0, -1)
			links, err4 := r.Uint32s(run.ID, storage.Links, n, 0, -1)
			policy, err5 := r.Uint16s(run.ID, storage.Policy, n, 0, -1)
			if err := cmp.Or(err1, err2, err3, err4, err5); err != nil {
				return err
			}
			for p := range run.Tree.LevelSizes[n] {
				var options []float64
				for u := range 3 {
					options = append(options, 0.1*running(mode[0]*states[p], float64(u), 0.1*float64(n))+math.Exp(-0.03)*next[links[3*p+u]])
				}
				near(t, "value", values[p], slices.Min(options), 1e-10)
				near(t, "the policy's value", options[policy[p]], values[p], 1e-10)
			}
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}

const cubic = `horizon = 1
[grid]
domain = [[0, 1]]
points = [5]
[controls]
u = [-2, 1]
[states.y]
initial = "1 + x1"
boundary = { dirichlet = 0.5 }
rate = "0.1*laplace(y) - y^3 + u*x1"
[cost]
running = "integral(y^2) + u^2/10"
`

func TestFullRankEqualsTheFullModelForAnyThreads(t *testing.T) {
	full := solve(t, newStore(t), []byte(cubic), online.Options{Full: true})
	var values []float64
	for _, threads := range []int{1, 2, 7} {
		r := offline.Resources{Threads: threads}
		run := solve(t, newStore(t), []byte(cubic), online.Options{Resources: r, Offline: offline.Options{Rank: 3, Resources: r}})
		near(t, "value", run.Value, full.Value, 1e-6)
		values = append(values, run.Value)
	}
	if slices.Min(values) != slices.Max(values) {
		t.Errorf("values differ between thread counts: %v", values)
	}
	for _, o := range []offline.Options{{Rank: 3, DEIM: "off"}, {Rank: 3, DEIM: "greedy", Snapshots: "constant"}} {
		near(t, o.DEIM, solve(t, newStore(t), []byte(cubic), online.Options{Offline: o}).Value, full.Value, 1e-6)
	}
}
