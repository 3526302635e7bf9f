package offline_test

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// sin(k pi x1) is an eigenvector of the grid's Laplacian, so each initial state adds one mode.
const waves = `horizon = 1
[grid]
domain = [[0, 1]]
points = [21]
[controls]
u = [-1, 1]
[states.y]
initial = "sin(pi*x1)"
boundary = "dirichlet"
rate = "0.01*laplace(y) + u*y"
[cost]
running = "integral(y^2)"
`

func newStore(t *testing.T) *storage.Store {
	return storage.New(filepath.Join(t.TempDir(), "test.db"), storage.Options{})
}

func run(t *testing.T, store *storage.Store, text string, o offline.Options) (*offline.Result, error) {
	t.Helper()
	p, err := problem.Parse("test.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return offline.Run(t.Context(), store, p, o)
}

// The figures are those of the SciPy baseline.
func TestSingularValuesOfThePapersProblems(t *testing.T) {
	for name, want := range map[string][]float64{
		"burgers": {1681, 8, 281.98489, 24.337664, 6.6323226}, "reaction-diffusion": {2047, 4, 766.62347, 75.322177, 5.2934921},
	} {
		text, _ := examples.Source(name)
		store := newStore(t)
		result, err := run(t, store, string(text), offline.Options{})
		if err != nil {
			t.Fatal(err)
		}
		b := result.Basis
		if got := append([]float64{float64(b.Snapshots), float64(b.Rank)}, b.SingularValues[:3]...); !floats.EqualApprox(got, want, 1e-6) {
			t.Errorf("%s: snapshots, rank and singular values are %v, want %v", name, got, want)
		}
		if result, err := run(t, store, string(text), offline.Options{Criterion: "squares"}); err != nil || result.Basis.Rank != 2 {
			t.Errorf("%s by squares: %+v, %v", name, result, err)
		}
	}
}

func TestNothingIsComputedTwice(t *testing.T) {
	store := newStore(t)
	for _, c := range []struct {
		text        string
		o           offline.Options
		trees, rank int
		cached      bool
	}{
		{waves, offline.Options{}, 1, 1, false},
		{waves, offline.Options{Rank: 4}, 0, 1, false},
		{waves, offline.Options{Initial: []string{"sin(2*pi*x1)"}}, 1, 2, false},
		{waves, offline.Options{Initial: []string{"sin( 2*pi*x1 )", "sin(3*pi*x1)", "sin(pi*x1)"}}, 1, 3, false},
		{waves + "final = 'sum(y)'\n", offline.Options{}, 0, 1, true},
		{waves, offline.Options{Force: true}, 1, 1, false},
	} {
		trees := 0
		c.o.Progress = func(_ string, level, _, _ int, _ int64) {
			if level == 1 {
				trees++
			}
		}
		result, err := run(t, store, c.text, c.o)
		if err != nil || trees != c.trees || result.Basis.Rank != c.rank || result.Cached != c.cached {
			t.Fatalf("%+v: %d trees, %+v, %v", c, trees, result, err)
		}
	}
}

func TestConstantSnapshotsHoldWholeStates(t *testing.T) {
	store, text := newStore(t), strings.NewReplacer(`"dirichlet"`, "{ dirichlet = 2 }", "0.01*laplace(y) + u*y", "u").Replace(waves)
	result, err := run(t, store, text, offline.Options{Snapshots: "constant"})
	if err != nil {
		t.Fatal(err)
	}
	want := slices.Repeat([]float64{2}, 42)
	for i := 1; i < 20; i++ {
		want[i], want[21+i] = math.Sin(math.Pi*float64(i)/20)-1, math.Sin(math.Pi*float64(i)/20)+1
	}
	err = store.View(t.Context(), func(r *storage.Reader) error {
		got, err := r.Floats(result.Basis.Sources[0], storage.States, 10, 0, -1)
		if err == nil && !floats.EqualApprox(got, want, 1e-9) {
			err = fmt.Errorf("the last states are %v, want %v", got, want)
		}
		return err
	})
	if err != nil || result.Basis.Snapshots != 21 {
		t.Error(result.Basis.Snapshots, err)
	}
}

func TestBadSettingsAreNamed(t *testing.T) {
	for want, o := range map[string]offline.Options{
		"--deim": {DEIM: "lu"}, "energy": {Energy: 2}, "--initial": {Initial: []string{"sin("}}, "--dt 0.25": {Dt: 0.26},
	} {
		if _, err := run(t, newStore(t), waves, o); !errors.Is(err, problem.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v", want, err)
		}
	}
}
