package diagnose

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

// bellmanTolerance is the relative misfit that is put down to the accuracy of the time steps, which are solved anew.
const bellmanTolerance = 1e-5

// VerifyBellman prices every step of a stored tree anew, and fails with storage.ErrDamaged at the first node whose
// value or policy doesn't satisfy Bellman's equation. A run stored without its tree has nothing to verify.
func VerifyBellman(ctx context.Context, store *storage.Store, run *storage.Run) error {
	if run.Keep == settings.KeepPath {
		return nil
	}
	t, err := nodes.Open(ctx, store, run)
	if err != nil {
		return err
	}
	v := &verifier{Tree: t, store: store, worker: t.Stepper.Worker(), level: -1}
	v.solution, err = t.Solution(ctx)
	if err != nil {
		return err
	}
	// A full-order walk prepares the levels of its own stepper.
	walker, err := nodes.Open(ctx, store, run)
	if err != nil {
		return err
	}
	if err := walker.Walk(ctx, func(level, node int, state []float64) error { return v.add(ctx, level, node, state) }); err != nil {
		return err
	}
	return v.flush(ctx)
}

// verifier checks nodes in batches.
type verifier struct {
	*nodes.Tree
	store    *storage.Store
	worker   tree.Worker
	solution []policy.Level
	// The batch: nodes that were born at one level, and that level's links.
	level           int
	nodes           []int
	states, scratch []float64
	links           []uint32
	probabilities   []float64
}

func (v *verifier) add(ctx context.Context, level, node int, state []float64) (err error) {
	if level != v.level || len(v.nodes) == v.Stepper.Batch() {
		if err := v.flush(ctx); err != nil {
			return err
		}
	}
	if level != v.level {
		v.level = level
		v.links, err = nodes.Children(ctx, v.store, v.Run, level)
		if err != nil {
			return err
		}
		v.probabilities, err = nodes.Probabilities(ctx, v.store, v.Run, level)
		if err != nil {
			return err
		}
		v.Stepper.Prepare(min(level, v.Run.Tree.Steps-1))
	}
	v.nodes = append(v.nodes, node)
	v.states = append(v.states, state...)
	return nil
}

func (v *verifier) flush(ctx context.Context) error {
	t := &v.Run.Tree
	m := t.Branches()
	count := len(v.nodes)
	if count == 0 {
		return nil
	}
	costs := make([]float64, count*m)
	last := v.level
	if t.MergeScope == settings.ScopeAll {
		last = t.Steps
	}
	if v.level < t.Steps {
		v.scratch = append(v.scratch[:0], make([]float64, len(v.states)*m)...)
		expand := v.worker.Expand
		if v.level == t.Steps-1 {
			expand = v.worker.(tree.ConstrainedWorker).ExpandLast
		}
		if err := expand(ctx, v.states, v.scratch, costs); err != nil {
			return err
		}
	}
	for n := v.level; n <= last; n++ {
		for i, node := range v.nodes {
			if !v.holds(n, i, costs[i*m:][:m]) {
				return fmt.Errorf("%w: node %d of level %d of run %.12s breaks Bellman's equation; solve it again with --force", storage.ErrDamaged, node, n, v.Run.ID)
			}
		}
	}
	v.nodes = v.nodes[:0]
	v.states = v.states[:0]
	return nil
}

// holds reports whether the batch's node i has the right value and policy at level n, given the costs of its steps.
func (v *verifier) holds(n, i int, costs []float64) bool {
	node := v.nodes[i]
	d := v.Stepper.Dimension()
	value := v.solution[n].Values[node]
	scale := math.Abs(value) + math.Abs(v.Run.Value) + math.Abs(slices.Min(costs))
	near := func(other float64) bool {
		if math.IsInf(value, 0) || math.IsInf(other, 0) {
			return value == other
		}
		return math.Abs(other-value) <= bellmanTolerance*scale
	}
	if n == v.Run.Tree.Steps {
		final, err := v.Stepper.LastValue(n, v.states[i*d:][:d])
		if err != nil {
			final = math.Inf(1) // no path may end there
		}
		return near(final)
	}
	first := (node - v.solution[v.level].First) * len(costs)
	if first+len(costs) > len(v.links) {
		return false
	}
	next := v.solution[n+1].Values
	outcomes := v.Run.Tree.Outcomes()
	for c := range v.Run.Tree.Controls {
		from := first + c*outcomes
		links := v.links[from:][:outcomes]
		probabilities := []float64{1}
		if outcomes > 1 {
			probabilities = v.probabilities[from:][:outcomes]
		}
		leadsNowhere := func(child uint32) bool { return child != tree.Dropped && int(child) >= len(next) }
		if slices.ContainsFunc(links, leadsNowhere) || slices.Min(probabilities) < 0 || !(math.Abs(floats.Sum(probabilities)-1) < 1e-9) {
			return false
		}
		total := tree.Expectation(links, costs[c*outcomes:], probabilities, next, v.Stepper.Discount(1))
		if (total < value || c == int(v.solution[n].Choices[node])) && !near(total) {
			return false
		}
	}
	return true
}
