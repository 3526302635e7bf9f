package query

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/storage"
)

// pageFloats bounds the reduced coordinates that are read at a time.
const pageFloats = 1 << 20

// Walk visits every node of a run's tree once, at the level where it first appears, with its
// reduced coordinates or, in a full-order run, its replayed unknowns. Levels come in order, but the
// nodes of a level may not. The coordinates are valid during the call.
func Walk(ctx context.Context, store *storage.Store, run *storage.Run, visit func(level, node int, coordinates []float64) error) error {
	t, err := openTree(ctx, store, run)
	if err != nil {
		return err
	}
	return t.walk(ctx, 0, run.Tree.Steps, visit)
}

// storedTree gives the states of a run's nodes: reduced coordinates, which are
// read, or the unknowns of the full model, which are replayed.
type storedTree struct {
	*space
	store *storage.Store
	// held are the states born at heldLevel, the last level that was replayed and kept.
	held      []float64
	heldLevel int
}

type visitor = func(level, node int, state []float64) error

func openTree(ctx context.Context, store *storage.Store, run *storage.Run) (*storedTree, error) {
	if err := checkTreeLevel(run, 0); err != nil {
		return nil, err
	}
	s, err := openSpace(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return &storedTree{space: s, store: store, heldLevel: math.MaxInt}, nil
}

// oldest returns the first level whose nodes exist at the given one.
func oldest(run *storage.Run, level int) int {
	if run.Tree.MergeScope == "all" {
		return 0
	}
	return level
}

// firstNode returns the number of the first node that is born at a level.
func firstNode(run *storage.Run, level int) int {
	return run.Tree.Width(level) - run.Tree.LevelSizes[level]
}

// walk visits the nodes that are born at the levels from first to last.
func (t *storedTree) walk(ctx context.Context, first, last int, visit visitor) (err error) {
	if t.run.Basis == "" {
		return t.replay(ctx, first, last, visit)
	}
	rank := t.run.Rank
	for level := first; level <= last; level++ {
		size, base := t.run.Tree.LevelSizes[level], firstNode(t.run, level)
		for node := 0; node < size; {
			page, err := read(ctx, t.store, func(r *storage.Reader) ([]float64, error) {
				return r.Floats(t.run.ID, storage.States, level, node*rank, min(pageFloats/rank, size-node)*rank)
			})
			for ; err == nil && len(page) > 0; page, node = page[rank:], node+1 {
				err = visit(level, base+node, page[:rank])
			}
			if err != nil {
				return err
			}
		}
	}
	return nil
}

// replay steps on from the held level, or from the root. It doesn't hold the last level, which is the largest.
func (t *storedTree) replay(ctx context.Context, first, last int, visit visitor) error {
	d := t.Stepper.Dimension()
	if first <= t.heldLevel {
		t.held, t.heldLevel = t.Problem.Model().Initial, 0
	}
	if first == 0 {
		if err := visit(0, 0, t.held); err != nil {
			return err
		}
	}
	for level := t.heldLevel + 1; level <= last; level++ {
		var next []float64
		if level < last {
			next = make([]float64, t.run.Tree.LevelSizes[level]*d)
		}
		base := firstNode(t.run, level)
		err := t.expand(ctx, func(i int, state []float64) error {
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
		t.held, t.heldLevel = next, level
	}
	return nil
}

// expand makes each node of the level after the held one from its origin. It counts them from 0.
func (t *storedTree) expand(ctx context.Context, visit func(i int, state []float64) error) error {
	level, d, choices, batch := t.heldLevel+1, t.Stepper.Dimension(), len(t.run.Tree.Controls), t.Stepper.Batch()
	origins, err := read(ctx, t.store, func(r *storage.Reader) ([]uint32, error) {
		return r.Uint32s(t.run.ID, storage.Origins, level, 0, -1)
	})
	if err != nil {
		return err
	}
	if len(origins) != t.run.Tree.LevelSizes[level] || len(origins) > 0 && int(slices.Max(origins)) >= len(t.held)/d*choices {
		return damaged(t.run, level)
	}
	order := sparse.Range(len(origins))
	slices.SortFunc(order, func(a, b int32) int { return cmp.Compare(origins[a], origins[b]) })
	t.Stepper.Prepare(t.heldLevel)
	worker, children, costs := t.Stepper.Worker(), make([]float64, batch*choices*d), make([]float64, batch*choices)
	// children holds the candidates from first up to end.
	first, end := 0, 0
	for _, i := range order {
		candidate := int(origins[i])
		if candidate >= end {
			from := candidate / choices
			to := min(from+batch, len(t.held)/d)
			first, end = from*choices, to*choices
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

// nearest scans the nodes of a level for the nearest to each target. The first wins a tie.
func (t *storedTree) nearest(ctx context.Context, level int, targets []float64, found []neighbour) error {
	for i := range found {
		found[i] = neighbour{0, math.Inf(1)}
	}
	return t.walk(ctx, oldest(t.run, level), level, func(_, node int, state []float64) error {
		for i, best := range found {
			square, target := 0.0, targets[i*len(state):][:len(state)]
			for j := 0; j < len(target) && square <= best.squared; j++ {
				square += (target[j] - state[j]) * (target[j] - state[j])
			}
			if square < best.squared || square == best.squared && node < best.node {
				found[i] = neighbour{node, square}
			}
		}
		return nil
	})
}

func (t *storedTree) value(ctx context.Context, level, node int) (float64, error) {
	answer, err := Node(ctx, t.store, t.run, level, node)
	if err != nil {
		return 0, err
	}
	return answer.Value, nil
}

func (t *storedTree) choice(ctx context.Context, level, node int) (int, error) {
	return storedChoice(ctx, t.store, t.run, level, node)
}
