package query_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

const (
	steps = 5
	dt    = 1.0 / steps
)

var controls = []float64{-1, 0, 1}

// step is decay's implicit Euler step from a level, and its running cost.
func step(level int, y []float64, u float64) (next []float64, cost float64) {
	next = slices.Clone(y)
	for i := 1; i < 4; i++ {
		next[i] = (y[i] + dt*u*(1+float64(level+1)*dt)) / (1 + dt)
	}
	return next, dt * (energy(y) + 0.2*u*u)
}

func energy(y []float64) float64 { return (floats.Dot(y, y) - 1.5*1.5) / 4 }

func closest(states [][]float64, y []float64) (node int, distance float64) {
	distances := make([]float64, len(states))
	for i, state := range states {
		distances[i] = floats.Distance(state, y, 2)
	}
	return floats.MinIdx(distances), floats.Min(distances)
}

// forEachLevel solves decay in several ways, and calls check with each level's
// states and the next one's, worked out by hand along the stored links.
func forEachLevel(t *testing.T, check func(t *testing.T, store *storage.Store, run *storage.Run, level int, states, next [][]float64)) {
	t.Helper()
	for name, options := range map[string]online.Options{
		"full":            {Dt: dt, Full: true, Prune: new(0.0)},
		"full, pruned":    {Dt: dt, Full: true, Prune: new(0.03)},
		"reduced":         {Dt: dt, Prune: new(0.0)},
		"reduced, pruned": {Dt: dt, Prune: new(0.03)},
	} {
		t.Run(name, func(t *testing.T) {
			store := newStore(t)
			run := solve(t, store, nil, options)
			states := [][]float64{{1.5, 0.25, 0.5, 0.75, 1.5}}
			for level := range steps {
				links, err := query.Children(t.Context(), store, run, level)
				if err != nil {
					t.Fatal(err)
				}
				next := make([][]float64, run.Tree.LevelSizes[level+1])
				for candidate, child := range links {
					if next[child] == nil {
						next[child], _ = step(level, states[candidate/3], controls[candidate%3])
					}
				}
				check(t, store, run, level, states, next)
				states = next
			}
		})
	}
}

// bellman returns the best control and its value, given the child that each choice leads to.
func bellman(t *testing.T, store *storage.Store, run *storage.Run, level int, y []float64, child func(choice int, next []float64) int) (control, value float64) {
	t.Helper()
	values, err := query.Values(t.Context(), store, run, level+1)
	if err != nil {
		t.Fatal(err)
	}
	totals := make([]float64, len(controls))
	for choice, u := range controls {
		next, cost := step(level, y, u)
		totals[choice] = cost + math.Exp(-0.3*dt)*values[child(choice, next)]
	}
	return controls[floats.MinIdx(totals)], floats.Min(totals)
}

func expect(t *testing.T, got *query.Answer, err error, want query.Answer) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
	if got.Level != want.Level || got.Node != want.Node || !slices.Equal(got.Control, want.Control) ||
		!floats.EqualApprox([]float64{got.Value, got.Distance}, []float64{want.Value, want.Distance}, 1e-6) {
		t.Fatalf("got %+v, want %+v", *got, want)
	}
}

func TestNearestCountsThePartOutsideTheBasis(t *testing.T) {
	forEachLevel(t, func(t *testing.T, store *storage.Store, run *storage.Run, level int, _, next [][]float64) {
		t.Helper()
		values, err := query.Values(t.Context(), store, run, level+1)
		if err != nil {
			t.Fatal(err)
		}
		for _, y := range [][]float64{{1.5, 0.31, -0.2, 0.93, 1.5}, {0, 2, 1, 1, 1}, {1.5, -0.4, -0.13, -0.7, 1.5}} {
			_, distance := closest(next, y)
			got, err := query.Nearest(t.Context(), store, run, float64(level+1)*dt, y)
			if err != nil {
				t.Fatal(err)
			}
			// Nodes may coincide, so any that is as near as the nearest will do.
			expect(t, got, nil, query.Answer{Level: level + 1, Node: got.Node, Value: values[got.Node], Distance: distance})
			if own := floats.Distance(next[got.Node], y, 2); own > distance+1e-6 {
				t.Fatalf("node %d is %g away, but another is %g", got.Node, own, distance)
			}
		}
	})
}

func TestFeedbackOffTheTreeLooksOneStepAhead(t *testing.T) {
	forEachLevel(t, func(t *testing.T, store *storage.Store, run *storage.Run, level int, states, next [][]float64) {
		t.Helper()
		for _, shift := range []float64{-0.937, -0.411, 0.173} {
			y := []float64{1.5, shift, shift + 0.11, shift + 0.22, 1.5}
			control, value := bellman(t, store, run, level, y, func(_ int, child []float64) int {
				node, _ := closest(next, child)
				return node
			})
			node, distance := closest(states, y)
			got, err := query.Feedback(t.Context(), store, run, float64(level)*dt, y)
			expect(t, got, err, query.Answer{Level: level, Node: node, Value: value, Distance: distance, Control: []float64{control}})
		}
	})
}

func TestFeedbackAtANodeIsTheStoredOne(t *testing.T) {
	forEachLevel(t, func(t *testing.T, store *storage.Store, run *storage.Run, level int, states, _ [][]float64) {
		t.Helper()
		node := len(states) - 1
		want, err := query.NodeFeedback(t.Context(), store, run, level, node)
		if err != nil {
			t.Fatal(err)
		}
		got, err := query.Feedback(t.Context(), store, run, float64(level)*dt, states[node])
		expect(t, got, err, *want)
	})
}
