package query_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func study(t *testing.T, store *storage.Store, text string, o query.StudyOptions) *query.StudyResult {
	t.Helper()
	p, err := problem.Parse("study.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	result, err := query.Study(t.Context(), store, p, o)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// Projection commutes with decay's steps, and the snapshots here are the full tree itself.
// So the tree error at rank 1 is the share of the second singular value of its states.
func TestTreeErrorOfALinearProblemIsItsTail(t *testing.T) {
	var unknowns []float64
	var grow func(level int, y []float64)
	grow = func(level int, y []float64) {
		unknowns = append(unknowns, y[1:4]...)
		for i := 0; i < len(controls) && level < steps; i++ {
			next, _ := step(level, y, controls[i])
			grow(level+1, next)
		}
	}
	grow(0, []float64{1.5, 0.25, 0.5, 0.75, 1.5})
	var svd mat.SVD
	svd.Factorize(mat.NewDense(len(unknowns)/3, 3, unknowns), mat.SVDNone)
	tail := svd.Values(nil)[1]

	store := newStore(t)
	o := query.StudyOptions{Ranks: []int{5, 1, 2}, Solve: online.Options{Dt: dt, Prune: new(0.0), Offline: offline.Options{Dt: dt, Controls: 3, Prune: new(0.0)}}}
	result := study(t, store, decay, o)
	if len(result.Ranks) != 2 || len(result.Warnings) != 1 {
		t.Fatalf("%d ranks, with the warnings %q; want it to stop at 2", len(result.Ranks), result.Warnings)
	}
	one, two := result.Ranks[0], result.Ranks[1]
	if want := tail / floats.Norm(unknowns, 2); math.Abs(one.Tail-tail) > 1e-7 || math.Abs(*one.POD.TreeError-want) > 1e-8 || one.DEIM != nil {
		t.Errorf("rank 1 has the tail %g and the tree error %g, want %g and %g", one.Tail, *one.POD.TreeError, tail, want)
	}
	if *two.POD.TreeError > 1e-9 || two.POD.ValueError > 1e-9 || one.POD.ValueError < 1e-4 {
		t.Errorf("the exact rank errs by %g in the tree and %g in value, and rank 1 by %g", *two.POD.TreeError, two.POD.ValueError, one.POD.ValueError)
	}
	if again := study(t, store, decay, o); one.POD.Cached || !again.Full.Cached || !again.Ranks[0].POD.Cached {
		t.Error("the second study should find the runs, and the first one not")
	}

	o.Ranks, o.Solve.Prune = []int{2}, new(0.1)
	if pruned := study(t, store, decay, o); pruned.Full.Nodes >= result.Full.Nodes || *pruned.Ranks[0].POD.TreeError > 1e-9 {
		t.Errorf("pruned to %d nodes, the exact rank errs by %g", pruned.Full.Nodes, *pruned.Ranks[0].POD.TreeError)
	}
}

// The left rectangle rule gives the integral of t as 1/2 - dt/2.
func TestObservedOrderWithUnevenSteps(t *testing.T) {
	const ramp = `
horizon = 1
controls.u = [0, 1]
states.y = { initial = 1, rate = "u" }
cost.running = "t + u"
`
	result := study(t, newStore(t), ramp, query.StudyOptions{Dts: []float64{0.1, 0.5, 0.125, 0.1}, Solve: online.Options{Full: true, Controls: 2}})
	if len(result.Dts) != 3 || result.Dts[1].Order != nil || result.Dts[2].Order == nil {
		t.Fatalf("the rows are %+v", result.Dts)
	}
	if last := result.Dts[2]; math.Abs(*last.Order-1) > 1e-9 || math.Abs(*last.ErrorEstimate+0.05) > 1e-9 {
		t.Errorf("the order is %g and the error %g, want 1 and -0.05", *last.Order, *last.ErrorEstimate)
	}
}
