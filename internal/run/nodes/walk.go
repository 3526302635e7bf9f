package nodes

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/storage"
)

// Tree gives the states of a run's nodes: reduced coordinates, which are read, or the unknowns of
// the full model, which are replayed. It is a policy.Nodes, and is not safe for concurrent use.
type Tree struct {
	*record.Solved
	store *storage.Store
	// held are the states born at heldLevel, the last level that was replayed and kept.
	held      []float64
	heldLevel int
}

type visitor = func(level, node int, state []float64) error

// Open returns the tree of a stored run.
func Open(ctx context.Context, store *storage.Store, run *storage.Run) (*Tree, error) {
	solved, err := record.Open(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return Of(store, solved)
}

// Of is Open for a run whose model is rebuilt already.
func Of(store *storage.Store, solved *record.Solved) (*Tree, error) {
	return &Tree{Solved: solved, store: store, heldLevel: math.MaxInt}, CheckTree(solved.Run)
}

// Walk visits every node once, at the level where it first appears. Levels come in order,
// but the nodes of a level may not. A state is valid during the call.
func (t *Tree) Walk(ctx context.Context, visit visitor) error {
	return t.walk(ctx, 0, t.Run.Tree.Steps, visit)
}

// oldest returns the first level whose nodes exist at the given one.
func oldest(run *storage.Run, level int) int {
	if run.Tree.MergeScope == settings.ScopeAll {
		return 0
	}
	return level
}

// FirstBorn returns the number of the first node that is born at a level.
func FirstBorn(t *storage.Tree, level int) int { return t.Width(level) - t.LevelSizes[level] }

// walk visits the nodes that are born at the levels from first to last.
func (t *Tree) walk(ctx context.Context, first, last int, visit visitor) (err error) {
	if !record.StoresStates(t.Run) {
		return t.replay(ctx, first, last, visit)
	}
	length := t.Stepper.Dimension()
	pages := t.newPager(first, last, length)
	for !pages.done() {
		spans, states, err := readPage(ctx, pages, storage.States, (*storage.Reader).Floats)
		if err != nil {
			return err
		}
		for i, s := range spans {
			node := FirstBorn(&t.Run.Tree, s.level) + s.first
			for state := range slices.Chunk(states[i], length) {
				if err := visit(s.level, node, state); err != nil {
					return err
				}
				node++
			}
		}
	}
	return nil
}

// WalkBytes returns the memory that the replay of a full-order tree takes: the states of two levels, and the origins of one.
func (t *Tree) WalkBytes() int64 {
	sizes := t.Run.Tree.LevelSizes
	most := 0
	for level := 1; level < len(sizes); level++ {
		held := sizes[level-1]
		if level < len(sizes)-1 {
			held += sizes[level]
		}
		most = max(most, held*t.Stepper.Dimension()+2*sizes[level])
	}
	return 8 * int64(most)
}

// replay steps on from the held level, or from the root. It doesn't hold the last level, which is the largest.
func (t *Tree) replay(ctx context.Context, first, last int, visit visitor) error {
	d := t.Stepper.Dimension()
	if t.held == nil {
		if err := budget.Fit(fmt.Sprintf("replaying the tree of run %.12s", t.Run.ID), t.WalkBytes(), "solve it reduced or with a lower --max-width"); err != nil {
			return err
		}
	}
	if first <= t.heldLevel {
		t.held = t.Stepper.Root()
		t.heldLevel = 0
	}
	if first == 0 {
		if err := visit(0, 0, t.held); err != nil {
			return err
		}
	}
	origins := originReader{pages: t.newPager(t.heldLevel+1, last, 1)}
	for level := t.heldLevel + 1; level <= last; level++ {
		own, err := origins.next(ctx, t.Run.Tree.LevelSizes[level])
		if err != nil {
			return err
		}
		var next []float64
		if level < last {
			next = make([]float64, t.Run.Tree.LevelSizes[level]*d)
		}
		base := FirstBorn(&t.Run.Tree, level)
		err = t.expand(ctx, own, func(i int, state []float64) error {
			if next != nil {
				copy(next[i*d:], state)
			}
			if level < first {
				return nil
			}
			return visit(level, base+i, state)
		})
		if err != nil || level == last {
			return err
		}
		t.held = next
		t.heldLevel = level
	}
	return nil
}

// expand makes each node of the level after the held one from its origin. It counts them from 0.
func (t *Tree) expand(ctx context.Context, origins []uint32, visit func(i int, state []float64) error) error {
	level := t.heldLevel + 1
	d := t.Stepper.Dimension()
	choices := t.Run.Tree.Branches()
	batch := t.Stepper.Batch()
	if len(origins) > 0 && int(slices.Max(origins)) >= len(t.held)/d*choices {
		return damaged(t.Run, level)
	}
	order := sparse.Range(len(origins))
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(origins[a], origins[b]) })
	t.Stepper.Prepare(t.heldLevel)
	worker := t.Stepper.Worker()
	children := make([]float64, batch*choices*d)
	costs := make([]float64, batch*choices)
	// children holds the candidates from first up to end.
	first := 0
	end := 0
	for _, i := range order {
		candidate := int(origins[i])
		if candidate >= end {
			from := candidate / choices
			to := min(from+batch, len(t.held)/d)
			first = from * choices
			end = to * choices
			if err := worker.Expand(ctx, t.held[from*d:to*d], children, costs); err != nil {
				return err
			}
		}
		if err := visit(int(i), children[(candidate-first)*d:][:d]); err != nil {
			return err
		}
	}
	return nil
}

// Nearest scans the nodes of a level for the nearest to each target. The first wins a tie.
func (t *Tree) Nearest(ctx context.Context, level int, targets []float64, found []policy.Neighbour) error {
	for i := range found {
		found[i] = policy.Neighbour{Squared: math.Inf(1)}
	}
	var state []float64
	return t.walk(ctx, oldest(t.Run, level), level, func(_, node int, stored []float64) error {
		state = append(state[:0], stored...)
		policy.WeighMemory(t.Stepper, state)
		for i, best := range found {
			square := 0.0
			target := targets[i*len(state):][:len(state)]
			for j := 0; j < len(target) && square <= best.Squared; j++ {
				square += (target[j] - state[j]) * (target[j] - state[j])
			}
			if square < best.Squared || square == best.Squared && node < best.Node {
				found[i] = policy.Neighbour{Node: node, Squared: square}
			}
		}
		return nil
	})
}

// Value returns the value of a node.
func (t *Tree) Value(ctx context.Context, level, node int) (float64, error) {
	answer, err := Node(ctx, t.store, t.Run, level, node)
	if err != nil {
		return 0, err
	}
	return answer.Value, nil
}

// Choice returns the index of the best control at a node.
func (t *Tree) Choice(ctx context.Context, level, node int) (int, error) {
	return storedChoice(ctx, t.store, t.Run, level, node)
}
