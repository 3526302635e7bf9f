package query

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/storage"
)

// pageFloats bounds the reduced coordinates that a search holds at a time.
const pageFloats = 1 << 20

// storedTree gives the states of a run's nodes: reduced coordinates, which are
// read, or the unknowns of the full model, which are replayed.
type storedTree struct {
	store  *storage.Store
	run    *storage.Run
	solved *online.Solved
	// held are the states of heldLevel, the last level that was replayed and kept.
	held      [][]float64
	heldLevel int
}

// visitor is called for each node of a level in turn. The state is valid during the call.
type visitor func(node int, state []float64)

func openTree(ctx context.Context, store *storage.Store, run *storage.Run) (*storedTree, error) {
	solved, err := online.Open(ctx, store, run.ID)
	if err != nil {
		return nil, err
	}
	return &storedTree{store: store, run: run, solved: solved, held: [][]float64{solved.Problem.Model().Initial}}, nil
}

// project returns the coordinates of a user's state in the space of the tree, and its distance from that space.
func (t *storedTree) project(state []float64) (coordinates []float64, outside float64) {
	m := t.solved.Problem.Model()
	coordinates = m.Unknowns(state)
	inside := coordinates
	if modes := t.solved.Modes; modes != nil {
		var reduced, lifted mat.VecDense
		reduced.MulVec(modes.T(), mat.NewVecDense(len(coordinates), coordinates))
		lifted.MulVec(modes, &reduced)
		coordinates, inside = reduced.RawVector().Data, lifted.RawVector().Data
	}
	return coordinates, floats.Distance(state, m.State(inside), 2)
}

// nearest returns the first of the level's nodes nearest to each target, and how far it is.
// Levels must be asked for in ascending order.
func (t *storedTree) nearest(ctx context.Context, level int, targets [][]float64) (nodes []int, distances []float64, err error) {
	nodes, distances = make([]int, len(targets)), slices.Repeat([]float64{math.Inf(1)}, len(targets))
	scan := t.readLevel
	if t.solved.Modes == nil {
		scan = t.replayLevel
	}
	err = scan(ctx, level, func(node int, state []float64) {
		for i, target := range targets {
			square := 0.0
			for j := 0; j < len(target) && square < distances[i]; j++ {
				square += (target[j] - state[j]) * (target[j] - state[j])
			}
			if square < distances[i] {
				nodes[i], distances[i] = node, square
			}
		}
	})
	for i, square := range distances {
		distances[i] = math.Sqrt(square)
	}
	return nodes, distances, err
}

func (t *storedTree) readLevel(ctx context.Context, level int, visit visitor) error {
	size, rank := t.run.Tree.LevelSizes[level], t.run.Rank
	return t.store.View(ctx, func(r *storage.Reader) error {
		for node := 0; node < size && ctx.Err() == nil; {
			page, err := r.Floats(t.run.ID, storage.States, level, node*rank, min(pageFloats/rank, size-node)*rank)
			if err != nil {
				return err
			}
			for state := range slices.Chunk(page, rank) {
				visit(node, state)
				node++
			}
		}
		return ctx.Err()
	})
}

// replayLevel steps from the held level to the given one, which it visits without holding it.
func (t *storedTree) replayLevel(ctx context.Context, level int, visit visitor) error {
	if level == 0 {
		visit(0, t.held[0])
		return nil
	}
	for t.heldLevel < level-1 {
		var next [][]float64
		if err := t.expand(ctx, func(_ int, state []float64) { next = append(next, slices.Clone(state)) }); err != nil {
			return err
		}
		t.held = next
		t.heldLevel++
	}
	return t.expand(ctx, visit)
}

// expand visits the nodes of the level after the held one, making each from its origin.
func (t *storedTree) expand(ctx context.Context, visit visitor) error {
	level, stepper := t.heldLevel+1, t.solved.Stepper
	origins, err := read(ctx, t.store, func(r *storage.Reader) ([]uint32, error) {
		return r.Uint32s(t.run.ID, storage.Origins, level, 0, -1)
	})
	if err != nil {
		return err
	}
	choices, dimension, batch := len(t.run.Tree.Controls), stepper.Dimension(), stepper.Batch()
	if len(origins) == 0 || int(slices.Max(origins)) >= len(t.held)*choices {
		return damaged(t.run, level)
	}
	stepper.Prepare(t.heldLevel)
	worker := stepper.Worker()
	children, costs := make([]float64, batch*choices*dimension), make([]float64, batch*choices)
	var parents []float64
	// children holds the candidates from first up to end. Batches start at multiples
	// of their size, as they did when the tree was grown.
	first, end := 0, 0
	for node, origin := range origins {
		candidate := int(origin)
		if candidate < first || candidate >= end {
			if err := ctx.Err(); err != nil {
				return err
			}
			from := candidate / choices / batch * batch
			to := min(from+batch, len(t.held))
			first, end, parents = from*choices, to*choices, parents[:0]
			for _, parent := range t.held[from:to] {
				parents = append(parents, parent...)
			}
			if err := worker.Expand(ctx, parents, children[:(end-first)*dimension], costs[:end-first]); err != nil {
				return err
			}
		}
		visit(node, children[(candidate-first)*dimension:][:dimension])
	}
	return nil
}
