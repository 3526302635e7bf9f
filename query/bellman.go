package query

import (
	"context"
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

// bellmanTolerance is the relative misfit that is put down to the accuracy of the time steps, which are solved anew.
const bellmanTolerance = 1e-5

// verifyBellman prices every step of a stored tree anew, and fails with storage.ErrDamaged at the first node whose
// value or policy doesn't satisfy Bellman's equation. A run stored without its tree has nothing to verify.
func verifyBellman(ctx context.Context, store *storage.Store, run *storage.Run) error {
	if run.Keep == "path" {
		return nil
	}
	t, err := openTree(ctx, store, run)
	if err != nil {
		return err
	}
	v := &verifier{storedTree: t, worker: t.Stepper.Worker(), level: -1}
	for n := range run.Tree.Steps + 1 {
		values, policy, err := solution(ctx, store, run, n)
		if err != nil {
			return err
		}
		v.values, v.policies = append(v.values, values), append(v.policies, policy)
	}
	// A full-order walk prepares the levels of its own stepper.
	walker, err := openTree(ctx, store, run)
	if err != nil {
		return err
	}
	if err := walker.walk(ctx, 0, run.Tree.Steps, func(level, node int, state []float64) error { return v.add(ctx, level, node, state) }); err != nil {
		return err
	}
	return v.flush(ctx)
}

// verifier checks nodes in batches.
type verifier struct {
	*storedTree
	worker   tree.Worker
	values   [][]float64
	policies [][]uint16
	// The batch: nodes that were born at one level, and that level's links.
	level           int
	nodes           []int
	states, scratch []float64
	links           []uint32
}

func (v *verifier) add(ctx context.Context, level, node int, state []float64) (err error) {
	if level != v.level || len(v.nodes) == v.Stepper.Batch() {
		if err := v.flush(ctx); err != nil {
			return err
		}
	}
	if level != v.level {
		v.level = level
		if v.links, err = Children(ctx, v.store, v.run, level); err != nil {
			return err
		}
		v.Stepper.Prepare(min(level, v.run.Tree.Steps-1))
	}
	v.nodes, v.states = append(v.nodes, node), append(v.states, state...)
	return nil
}

func (v *verifier) flush(ctx context.Context) error {
	t, m, count := &v.run.Tree, len(v.run.Tree.Controls), len(v.nodes)
	if count == 0 {
		return nil
	}
	costs, last := make([]float64, count*m), v.level
	if t.MergeScope == "all" {
		last = t.Steps
	}
	if v.level < t.Steps {
		v.scratch = append(v.scratch[:0], make([]float64, len(v.states)*m)...)
		if err := v.worker.Expand(ctx, v.states, v.scratch, costs); err != nil {
			return err
		}
	}
	for n := v.level; n <= last; n++ {
		for i, node := range v.nodes {
			if holds, err := v.holds(n, i, costs[i*m:][:m]); err != nil {
				return err
			} else if !holds {
				return fmt.Errorf("%w: node %d of level %d of run %.12s breaks Bellman's equation; solve it again with --force", storage.ErrDamaged, node, n, v.run.ID)
			}
		}
	}
	v.nodes, v.states = v.nodes[:0], v.states[:0]
	return nil
}

// holds reports whether the batch's node i has the right value and policy at level n, given the costs of its steps.
func (v *verifier) holds(n, i int, costs []float64) (bool, error) {
	node, d := v.nodes[i], v.Stepper.Dimension()
	value := v.values[n][node]
	near := func(other float64) bool {
		return math.Abs(other-value) <= bellmanTolerance*(math.Abs(value)+math.Abs(v.run.Value)+math.Abs(costs[0]))
	}
	if n == v.run.Tree.Steps {
		if n == v.level {
			err := v.worker.Final(v.states[i*d:][:d], costs[:1])
			return near(costs[0]), err
		}
		final, err := v.Stepper.Final(n, v.states[i*d:][:d])
		return near(final), err
	}
	first := (node - firstNode(v.run, v.level)) * len(costs)
	if first+len(costs) > len(v.links) {
		return false, nil
	}
	for c, child := range v.links[first:][:len(costs)] {
		if int(child) >= len(v.values[n+1]) {
			return false, nil
		}
		total := costs[c] + v.Stepper.Discount(1)*v.values[n+1][child]
		if (total < value || c == int(v.policies[n][node])) && !near(total) {
			return false, nil
		}
	}
	return true, nil
}
