package feedback

import (
	"context"
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Controller is a run's feedback law, held in memory. It is safe for concurrent use, and never touches the store again.
type Controller struct {
	*record.Solved
	// Only one of these is set.
	law     *lawRule
	nearest *policy.Nearest
}

// NewController loads a run's law or, without one, its tree.
func NewController(ctx context.Context, store *storage.Store, run *storage.Run) (*Controller, error) {
	if record.HasLaw(run) {
		return newLawController(ctx, store, run)
	}
	solved, err := record.Open(ctx, store, run)
	if err != nil {
		return nil, err
	}
	nearest, err := loadNearest(ctx, store, solved)
	if err != nil {
		return nil, err
	}
	return &Controller{Solved: solved, nearest: nearest}, nil
}

// Control returns the best control for a state. The time may be any from 0 up to the horizon.
// In a tree, the step that it lies in counts.
func (c *Controller) Control(ctx context.Context, time float64, state []float64) (*policy.Answer, error) {
	if c.law != nil {
		return c.law.answer(time, state)
	}
	t := &c.Run.Tree
	level := math.Floor(time/t.Dt + TimeTolerance)
	if !(level >= 0 && level < float64(t.Steps)) {
		return nil, usage.Errorf("no control is applied at time %g: choose one from 0 up to %.12g", time, float64(t.Steps)*t.Dt)
	}
	return c.nearest.Decide(ctx, int(level), withoutMoving(c.nearest.Model(), c.Run, int(level), state))
}

// loadNearest returns the nearest-node policy with all the nodes in memory.
func loadNearest(ctx context.Context, store *storage.Store, solved *record.Solved) (*policy.Nearest, error) {
	stored, err := nodes.Of(store, solved)
	if err != nil {
		return nil, err
	}
	run := solved.Run
	dimension := solved.Stepper.Dimension()
	// A node has its state, a share of the k-d tree's boxes, its number, value and choice.
	need := int64(12*dimension+14) * int64(run.Tree.Nodes())
	if !record.StoresStates(run) {
		need += stored.WalkBytes()
	}
	if err := budget.Fit(fmt.Sprintf("the feedback of run %.12s", run.ID), need, "solve it reduced or with a lower --max-width"); err != nil {
		return nil, err
	}
	levels, err := stored.Solution(ctx)
	if err != nil {
		return nil, err
	}
	for n, size := range run.Tree.LevelSizes {
		levels[n].States = make([]float64, size*dimension)
	}
	err = stored.Walk(ctx, func(level, node int, state []float64) error {
		copy(levels[level].States[(node-levels[level].First)*dimension:], state)
		return nil
	})
	if err != nil {
		return nil, err
	}
	for _, level := range levels {
		policy.WeighMemory(solved.Stepper, level.States)
	}
	index, err := policy.NewIndex(ctx, levels, dimension, run.Tree.MergeScope == settings.ScopeAll)
	return &policy.Nearest{Space: spaceOf(solved), Nodes: index, Thresholds: run.Tree.Thresholds}, err
}
