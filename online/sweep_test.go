package online_test

import (
	"context"
	"errors"
	"math"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// driftProblem has y' = speed u from y = 2, so its least cost is (2 - speed)^2.
func driftProblem(t *testing.T) (*storage.Store, *problem.Problem) {
	p, err := problem.Parse("drift", []byte(`
horizon = 1
parameters = { speed = 1 }
controls = { u = [-1, 0] }
states.y = { initial = 2, rate = "speed*u" }
cost = { running = 0, final = "y^2" }`), nil)
	if err != nil {
		t.Fatal(err)
	}
	return newStore(t), p
}

func TestInterruptedSweepContinues(t *testing.T) {
	store, p := driftProblem(t)
	var cases []online.Case
	for _, speed := range []float64{0.5, 1, 1.5} {
		cases = append(cases, online.Case{Set: map[string]float64{"speed": speed}})
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if _, err := online.Sweep(ctx, store, p, cases, func(int, online.Outcome) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v", err)
	}
	outcomes, err := online.Sweep(t.Context(), store, p, cases, nil)
	if err != nil {
		t.Fatal(err)
	}
	for i, cost := range []float64{2.25, 1, 0.25} {
		if r := outcomes[i].Result; r == nil || r.Cached != (i == 0) || math.Abs(r.Run.Cost-cost) > 1e-9 {
			t.Errorf("case %d: %+v, %v", i, r, outcomes[i].Err)
		}
	}
}

func TestSweepTriesAFailingOfflineStageOnce(t *testing.T) {
	store, p := driftProblem(t)
	started := make([]bool, 2)
	cases := make([]online.Case, len(started))
	for i := range cases {
		o := &cases[i].Options
		// Unpruned, the snapshot tree has 2^20 leaves.
		o.Controls, o.Offline.Dt, o.Offline.Prune, o.MaxMemory = 2+i, 0.05, new(0.0), 4<<20
		o.Progress = func(string, int, int, int, int64) { started[i] = true }
	}
	outcomes, err := online.Sweep(t.Context(), store, p, cases, nil)
	if err != nil || outcomes[0].Err == nil || outcomes[1].Err == nil {
		t.Fatalf("got %+v, %v", outcomes, err)
	}
	if !started[0] || started[1] {
		t.Errorf("the cases that grew a tree: %v", started)
	}
}
