package query_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
)

func TestTrajectoryFollowsThePathWithItsBoundary(t *testing.T) {
	store := newStore(t)
	run := solve(t, store, nil, online.Options{Dt: dt, Keep: "path"})
	states, err := query.Trajectory(t.Context(), store, run)
	if err != nil || len(states) != steps+1 {
		t.Fatalf("%d states, %v", len(states), err)
	}
	want := []float64{1.5, 0.25, 0.5, 0.75, 1.5}
	for level, choice := range run.Path.Choices {
		if want, _ = step(level, want, controls[choice]); !floats.EqualApprox(states[level+1], want, 1e-9) {
			t.Errorf("level %d is %v, want %v", level+1, states[level+1], want)
		}
	}
}
