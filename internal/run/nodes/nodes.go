// Package nodes reads the nodes of a stored run's tree: their values, controls, links and states.
package nodes

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// ErrNoTree tells of a run that holds its optimal path alone.
var ErrNoTree = usage.Errorf("stored without its tree")

// Values returns the value of each node of a level.
func Values(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]float64, error) {
	if err := checkTreeLevel(run, level); err != nil {
		return nil, err
	}
	return record.Read(ctx, store, func(r *storage.Reader) ([]float64, error) {
		return r.Floats(run.ID, storage.Values, level, 0, -1)
	})
}

// Children returns the links from a level to the next: with M branches of each node,
// element i*M+branch is the number of the child of the level's new node i. The last level has none.
func Children(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]uint32, error) {
	if err := checkTreeLevel(run, level); err != nil {
		return nil, err
	}
	if level == run.Tree.Steps {
		return []uint32{}, nil
	}
	return record.Read(ctx, store, func(r *storage.Reader) ([]uint32, error) {
		return r.Uint32s(run.ID, storage.Links, level, 0, -1)
	})
}

// Probabilities returns that of each link that Children gives, or none if the problem has no noise.
func Probabilities(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]float64, error) {
	if err := checkTreeLevel(run, level); err != nil || level == run.Tree.Steps || run.Tree.Noises == 0 {
		return nil, err
	}
	return record.Read(ctx, store, func(r *storage.Reader) ([]float64, error) {
		return r.Floats(run.ID, storage.Probabilities, level, 0, run.Tree.LevelSizes[level]*run.Tree.Branches())
	})
}

// Node returns the value of one node, in a time that does not depend on the tree's
// size. A run stored without its tree answers for the nodes of its path.
func Node(ctx context.Context, store *storage.Store, run *storage.Run, level, node int) (*policy.Answer, error) {
	if err := checkLevel(run, level); err != nil {
		return nil, err
	}
	if size := run.Tree.Width(level); node < 0 || node >= size {
		return nil, usage.Errorf("level %d has no node %d: choose one from 0 to %d", level, node, size-1)
	}
	if onPath(run, level, node) {
		return &policy.Answer{Level: level, Node: node, Value: run.Path.Values[level]}, nil
	}
	if err := checkTreeLevel(run, level); err != nil {
		return nil, err
	}
	values, err := record.Read(ctx, store, func(r *storage.Reader) ([]float64, error) {
		return r.Floats(run.ID, storage.Values, level, node, 1)
	})
	if err != nil {
		return nil, err
	}
	return &policy.Answer{Level: level, Node: node, Value: values[0]}, nil
}

// NodeFeedback is Node with the best control at that node. The last level has none.
func NodeFeedback(ctx context.Context, store *storage.Store, run *storage.Run, level, node int) (*policy.Answer, error) {
	if err := CheckControlled(run, level); err != nil {
		return nil, err
	}
	answer, err := Node(ctx, store, run, level, node)
	if err != nil {
		return nil, err
	}
	if math.IsInf(answer.Value, 1) {
		return nil, fmt.Errorf("node %d of level %d: %w", node, level, policy.ErrDeadEnd)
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
	choices, err := record.Read(ctx, store, func(r *storage.Reader) ([]uint16, error) {
		return r.Uint16s(run.ID, storage.Policy, level, node, 1)
	})
	if err != nil {
		return 0, err
	}
	if int(choices[0]) >= len(run.Tree.Controls) {
		return 0, damaged(run, level)
	}
	return int(choices[0]), nil
}

// Solution returns the levels with their values and choices, and without their states. The last level has no choices.
func (t *Tree) Solution(ctx context.Context) ([]policy.Level, error) {
	levels := make([]policy.Level, t.Run.Tree.Steps+1)
	var need int64
	for n := range levels {
		need += 10 * int64(t.Run.Tree.Width(n))
	}
	if err := budget.Fit(fmt.Sprintf("reading the values of run %.12s", t.Run.ID), need, ""); err != nil {
		return nil, err
	}
	err := t.store.View(ctx, func(r *storage.Reader) error {
		for n := range levels {
			if err := cmp.Or(t.readSolution(r, n, &levels[n]), ctx.Err()); err != nil {
				return err
			}
		}
		return nil
	})
	return levels, err
}

// readSolution reads level n, and checks that it fits the record.
func (t *Tree) readSolution(r *storage.Reader, n int, level *policy.Level) (err error) {
	run := t.Run
	width := run.Tree.Width(n)
	level.First = FirstBorn(&run.Tree, n)
	level.Values, err = r.Floats(run.ID, storage.Values, n, 0, width)
	if err != nil || n == run.Tree.Steps {
		return err
	}
	level.Choices, err = r.Uint16s(run.ID, storage.Policy, n, 0, width)
	if len(level.Choices) > 0 && int(slices.Max(level.Choices)) >= len(run.Tree.Controls) {
		return damaged(run, n)
	}
	return err
}

// onPath tells whether the run's record alone answers for the node.
func onPath(run *storage.Run, level, node int) bool { return run.Path.Nodes[level] == node }

// CheckGrown refuses a run whose answer was found although its search tree had no path to the end.
func CheckGrown(run *storage.Run) error {
	if len(run.Tree.LevelSizes) == 0 {
		return fmt.Errorf("run %.12s was %w, since no path of the search reached the end; `hjbdb query path` gives its control", run.ID, ErrNoTree)
	}
	return nil
}

func checkLevel(run *storage.Run, level int) error {
	if err := CheckGrown(run); err != nil {
		return err
	}
	if level < 0 || level > run.Tree.Steps {
		return usage.Errorf("run %.12s has no level %d: choose one from 0 to %d", run.ID, level, run.Tree.Steps)
	}
	return nil
}

// checkTreeLevel checks that the level exists and was stored.
func checkTreeLevel(run *storage.Run, level int) error {
	return cmp.Or(CheckTree(run), checkLevel(run, level))
}

// CheckTree refuses a run that was stored without its tree.
func CheckTree(run *storage.Run) error {
	if err := CheckGrown(run); err != nil {
		return err
	}
	if run.Keep == settings.KeepPath {
		return fmt.Errorf("run %.12s was %w: solve it again with --keep tree", run.ID, ErrNoTree)
	}
	return nil
}

// CheckControlled refuses the last level, from which no step is taken.
func CheckControlled(run *storage.Run, level int) error {
	if level == run.Tree.Steps {
		return usage.Errorf("no control is applied at the final time: choose a level up to %d, or a time up to %.12g",
			level-1, float64(level-1)*run.Tree.Dt)
	}
	return nil
}

func damaged(run *storage.Run, level int) error {
	return fmt.Errorf("%w: level %d of run %.12s does not fit its record; solve it again with --force", storage.ErrDamaged, level, run.ID)
}
