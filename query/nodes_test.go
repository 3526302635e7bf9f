package query_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func TestEveryStoredNodeKeepsBellmansEquation(t *testing.T) {
	forEachLevel(t, func(t *testing.T, store *storage.Store, run *storage.Run, level int, states, next [][]float64) {
		t.Helper()
		links, err := query.Children(t.Context(), store, run, level)
		if err != nil {
			t.Fatal(err)
		}
		for node, y := range states {
			control, value := bellman(t, store, run, level, y, func(choice int, _ []float64) int { return int(links[3*node+choice]) })
			got, err := query.NodeFeedback(t.Context(), store, run, level, node)
			expect(t, got, err, query.Answer{Level: level, Node: node, Value: value, Control: []float64{control}})
		}
		for node := 0; level == steps-1 && node < len(next); node++ {
			got, err := query.Node(t.Context(), store, run, steps, node)
			expect(t, got, err, query.Answer{Level: steps, Node: node, Value: energy(next[node])})
		}
	})
}

func TestARunWithoutItsTreeAnswersOnItsPath(t *testing.T) {
	whole, bare := newStore(t), newStore(t)
	tree, path := solve(t, whole, nil, online.Options{Dt: dt}), solve(t, bare, nil, online.Options{Dt: dt, Keep: "path"})
	values, err := query.Values(t.Context(), whole, tree, 2)
	if err != nil {
		t.Fatal(err)
	}
	node := tree.Path.Nodes[2]
	got, err := query.Node(t.Context(), bare, path, 2, node)
	expect(t, got, err, query.Answer{Level: 2, Node: node, Value: values[node]})
	if _, err := query.Node(t.Context(), bare, path, 2, (node+1)%len(values)); err == nil || !strings.Contains(err.Error(), "--keep tree") {
		t.Errorf("a node off the path gave %v", err)
	}
}

func TestBadQuestionsNameTheNextStep(t *testing.T) {
	ctx, store, y := t.Context(), newStore(t), make([]float64, 5)
	run := solve(t, store, nil, online.Options{Dt: dt})
	failure := func(_ *query.Answer, err error) error { return err }
	for _, c := range []struct {
		err  error
		want string
	}{
		{failure(query.Node(ctx, store, run, 6, 0)), "from 0 to 5"},
		{failure(query.NodeFeedback(ctx, store, run, -1, 0)), "no level -1"},
		{failure(query.Node(ctx, store, run, 1, 3)), "from 0 to 2"},
		{failure(query.NodeFeedback(ctx, store, run, 5, 0)), "a level up to 4"},
		{failure(query.Feedback(ctx, store, run, 1, y)), "a time up to 0.8"},
		{failure(query.Nearest(ctx, store, run, 0.5, y)), "0.4 or 0.6"},
		{failure(query.Nearest(ctx, store, run, 1.2, y)), "from 0 to 1"},
		{failure(query.Nearest(ctx, store, run, math.NaN(), y)), "from 0 to 1"},
		{failure(query.Nearest(ctx, store, run, 0, y[:3])), "the problem has 5"},
		{failure(query.Nearest(ctx, store, run, 0, []float64{0, math.NaN(), 0, 0, 0})), "finite"},
		{failure(query.Nearest(ctx, store, run, 0, []float64{0, 1e200, 0, 0, 0})), "units"},
	} {
		if !errors.Is(c.err, problem.ErrInput) || !strings.Contains(c.err.Error(), c.want) {
			t.Errorf("got %v, want bad input with %q", c.err, c.want)
		}
	}
}
