package examples_test

import (
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"testing"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// The cost is replayed on the full model, so it checks the reduced and pruned value; and
// control must pay, against leaving the system alone.
func TestEachExampleSolvesWithTheDefaults(t *testing.T) {
	for _, name := range examples.Names() {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			p, err := examples.Load(name, nil)
			if err != nil || p.Name() != name {
				t.Fatal(p, err)
			}
			store := storage.New(filepath.Join(t.TempDir(), "hjbdb.db"), storage.Options{})
			result, err := online.Solve(t.Context(), store, p, online.Options{Keep: "path"})
			if err != nil {
				t.Fatal(err)
			}
			run := result.Run
			if p.Accuracy() != 0 {
				if a := run.Answer; a == nil || !a.Reached || a.Accuracy != p.Accuracy() {
					t.Errorf("the answer is %+v", a)
				}
				return
			}
			if !(math.Abs(run.Value-run.Cost) <= 0.01*run.Cost) {
				t.Errorf("value %v and cost %v are more than 1%% apart", run.Value, run.Cost)
			}
			idle := online.Options{Full: true, Controls: 1}
			if len(p.Model().Controls) == 1 {
				idle.ControlValues = []float64{0}
			}
			if fixed, err := online.Solve(t.Context(), store, p, idle); err != nil || !(run.Cost < fixed.Run.Cost) {
				t.Errorf("the cost %v is no better than that of a constant control (error %v)", run.Cost, err)
			}
		})
	}
}

func TestAnUnknownExampleIsAnInputError(t *testing.T) {
	if _, err := examples.Load("nothing", nil); !errors.Is(err, problem.ErrInput) {
		t.Errorf("got %v", err)
	}
}

func ExampleLoad() {
	p, err := examples.Load("finite-element-heat", map[string]float64{"conductivity": 0.1})
	if err != nil {
		panic(err)
	}
	fmt.Println(p.Dimension(), p.Model().ControlNames())
	// Output: 65 [u1 u2]
}
