package query_test

import (
	"errors"
	"path/filepath"
	"testing"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// decay acts on each point alone, so its steps have a closed form. Its three
// unknowns stay in the plane of (1, 2, 3) and (1, 1, 1), so rank 2 is exact.
const decay = `
name = "decay"
horizon = 1
discount = 0.3
[parameters]
price = 0.2
[grid]
domain = [[0, 1]]
points = [5]
[controls]
u = [-1, 1]
[states.y]
initial = "x1"
rate = "u*(1 + t) - y"
boundary = { dirichlet = 1.5 }
[cost]
running = "integral(y^2) + price*u^2"
final = "integral(y^2)"
`

func newStore(t *testing.T) *storage.Store {
	t.Helper()
	return storage.New(filepath.Join(t.TempDir(), "test.db"), storage.Options{})
}

// solve stores a run of decay, with a basis of rank 2 from steps of 0.5 unless it is full.
func solve(t *testing.T, store *storage.Store, set map[string]float64, options online.Options) *storage.Run {
	t.Helper()
	p, err := problem.Parse("decay.toml", []byte(decay), set)
	if err != nil {
		t.Fatal(err)
	}
	if !options.Full {
		options.Offline = offline.Options{Dt: 0.5, Rank: 2}
	}
	result, err := online.Solve(t.Context(), store, p, options)
	if err != nil {
		t.Fatal(err)
	}
	return result.Run
}

func TestRecordsAreFoundByPrefix(t *testing.T) {
	ctx, store := t.Context(), newStore(t)
	if _, err := query.Run(ctx, store, "latest"); !errors.Is(err, storage.ErrNotFound) {
		t.Errorf("an empty store gave %v", err)
	}
	first, last := solve(t, store, nil, online.Options{Dt: 0.5}), solve(t, store, nil, online.Options{Dt: 0.25})
	for ref, want := range map[string]string{first.ID[:8]: first.ID, "latest": last.ID} {
		if run, err := query.Run(ctx, store, ref); err != nil || run.ID != want {
			t.Errorf("run %s: %+v, %v", ref, run, err)
		}
	}
	if basis, err := query.Basis(ctx, store, first.Basis[:8]); err != nil || basis.ID != first.Basis {
		t.Errorf("basis: %+v, %v", basis, err)
	}
	for price, same := range map[float64]bool{0.2: true, 3: false} {
		p, err := query.Problem(ctx, store, first.Problem[:8], map[string]float64{"price": price})
		if err != nil || (p.ID() == first.Problem) != same {
			t.Errorf("problem at price %g: error %v, or the wrong id", price, err)
		}
	}
}
