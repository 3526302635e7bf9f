package query

import (
	"context"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Answer is what a run knows of a node, or of a state near it.
type Answer struct {
	// Level and Node name the node that was asked for, or the nearest one.
	Level, Node int
	// Value is the least cost to go, discounted to the level's time.
	Value float64
	// Distance is the Euclidean distance from the given state to the node, its part
	// outside the basis included. It is 0 if a node was asked for.
	Distance float64
	// Far says that the distance is too large for the nearest node to be trusted. Replan is safe there.
	Far bool
	// Control holds the best value of each control, in the order of their names.
	// Node and Nearest leave it nil.
	Control []float64
}

// Values returns the value of each node of a level.
func Values(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]float64, error) {
	if err := checkTreeLevel(run, level); err != nil {
		return nil, err
	}
	return read(ctx, store, func(r *storage.Reader) ([]float64, error) {
		return r.Floats(run.ID, storage.Values, level, 0, -1)
	})
}

// Children returns the links from a level to the next: with M choices of control,
// element i*M+choice is the number of the child of the level's new node i. The last level has none.
func Children(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]uint32, error) {
	if err := checkTreeLevel(run, level); err != nil {
		return nil, err
	}
	if level == run.Tree.Steps {
		return []uint32{}, nil
	}
	return read(ctx, store, func(r *storage.Reader) ([]uint32, error) {
		return r.Uint32s(run.ID, storage.Links, level, 0, -1)
	})
}

// Node returns the value of one node, in a time that does not depend on the tree's
// size. A run stored without its tree answers for the nodes of its path.
func Node(ctx context.Context, store *storage.Store, run *storage.Run, level, node int) (*Answer, error) {
	if err := checkLevel(run, level); err != nil {
		return nil, err
	}
	if size := run.Tree.Width(level); node < 0 || node >= size {
		return nil, usage.Errorf("level %d has no node %d: choose one from 0 to %d", level, node, size-1)
	}
	if onPath(run, level, node) {
		return &Answer{Level: level, Node: node, Value: run.Path.Values[level]}, nil
	}
	if err := checkTreeLevel(run, level); err != nil {
		return nil, err
	}
	values, err := read(ctx, store, func(r *storage.Reader) ([]float64, error) {
		return r.Floats(run.ID, storage.Values, level, node, 1)
	})
	if err != nil {
		return nil, err
	}
	return &Answer{Level: level, Node: node, Value: values[0]}, nil
}

// NodeFeedback is Node with the best control at that node. The last level has none.
func NodeFeedback(ctx context.Context, store *storage.Store, run *storage.Run, level, node int) (*Answer, error) {
	if err := checkControlled(run, level); err != nil {
		return nil, err
	}
	answer, err := Node(ctx, store, run, level, node)
	if err != nil {
		return nil, err
	}
	choice, err := storedChoice(ctx, store, run, level, node)
	if err != nil {
		return nil, err
	}
	answer.Control = slices.Clone(run.Tree.Controls[choice])
	return answer, nil
}

func storedChoice(ctx context.Context, store *storage.Store, run *storage.Run, level, node int) (int, error) {
	if onPath(run, level, node) {
		return run.Path.Choices[level], nil
	}
	policy, err := read(ctx, store, func(r *storage.Reader) ([]uint16, error) {
		return r.Uint16s(run.ID, storage.Policy, level, node, 1)
	})
	if err != nil {
		return 0, err
	}
	if int(policy[0]) >= len(run.Tree.Controls) {
		return 0, damaged(run, level)
	}
	return int(policy[0]), nil
}

// solution returns a level's values and policy, having checked that they fit the record. The last level has no policy.
func solution(ctx context.Context, store *storage.Store, run *storage.Run, level int) (values []float64, policy []uint16, err error) {
	width := run.Tree.Width(level)
	err = store.View(ctx, func(r *storage.Reader) error {
		if values, err = r.Floats(run.ID, storage.Values, level, 0, width); err == nil && level < run.Tree.Steps {
			policy, err = r.Uint16s(run.ID, storage.Policy, level, 0, width)
		}
		return err
	})
	if err == nil && len(policy) > 0 && int(slices.Max(policy)) >= len(run.Tree.Controls) {
		err = damaged(run, level)
	}
	return values, policy, err
}

// onPath tells whether the run's record alone answers for the node.
func onPath(run *storage.Run, level, node int) bool { return run.Path.Nodes[level] == node }

func checkLevel(run *storage.Run, level int) error {
	if level < 0 || level > run.Tree.Steps {
		return usage.Errorf("run %.12s has no level %d: choose one from 0 to %d", run.ID, level, run.Tree.Steps)
	}
	return nil
}

// checkTreeLevel checks that the level exists and was stored.
func checkTreeLevel(run *storage.Run, level int) error {
	if run.Keep == "path" {
		return usage.Errorf("run %.12s was stored without its tree: solve it again with --keep tree", run.ID)
	}
	return checkLevel(run, level)
}

// checkControlled refuses the last level, from which no step is taken.
func checkControlled(run *storage.Run, level int) error {
	if level == run.Tree.Steps {
		return usage.Errorf("no control is applied at the final time: choose a level up to %d, or a time up to %.12g",
			level-1, float64(level-1)*run.Tree.Dt)
	}
	return nil
}

func damaged(run *storage.Run, level int) error {
	return fmt.Errorf("%w: level %d of run %.12s does not fit its record; solve it again with --force", storage.ErrDamaged, level, run.ID)
}
