// Package feedback builds the policies of package policy from a stored run, and answers with them.
package feedback

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

const (
	// TimeTolerance is the relative difference within which two times are the same.
	TimeTolerance = 1e-6
	// defaultReplanWidth bounds a level of a tree that is grown for one decision.
	defaultReplanWidth = 5000
)

// Value returns the value of a run's law or, without one, of the node nearest to a state, among those at the given time.
func Value(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*policy.Answer, error) {
	if record.HasLaw(run) {
		return lawValue(ctx, store, run, time, state)
	}
	level, err := levelAt(run, time)
	if err != nil {
		return nil, err
	}
	nearest, err := openNearest(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return nearest.Locate(ctx, level, withoutMoving(nearest.Model(), run, level, state))
}

// Control returns the control of a run's law at a time and a state or, without one, that of policy.Nearest. That scans the stored nodes of two levels.
func Control(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*policy.Answer, error) {
	if record.HasLaw(run) {
		return lawControl(ctx, store, run, time, state)
	}
	level, err := stepAt(run, time)
	if err != nil {
		return nil, err
	}
	nearest, err := openNearest(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return nearest.Decide(ctx, level, withoutMoving(nearest.Model(), run, level, state))
}

// Replan solves again from a time and a state: by Newton's method from a run's law or, without one, by a tree with at most width nodes a level.
func Replan(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64, width int) (*policy.Answer, error) {
	if record.HasLaw(run) {
		return lawReplan(ctx, store, run, time, state)
	}
	level, err := stepAt(run, time)
	if err != nil {
		return nil, err
	}
	solved, err := record.Open(ctx, store, run)
	if err != nil {
		return nil, err
	}
	replanner, err := newReplanner(solved, width)
	if err != nil {
		return nil, err
	}
	return replanner.Decide(ctx, level, withoutMoving(replanner.Model(), run, level, state))
}

// withoutMoving takes from a user's state what moving boundaries add to it, as they do under the control of the run's path.
func withoutMoving(m *model.Model, run *storage.Run, level int, state []float64) []float64 {
	if m.Moving == nil || len(state) != run.Dimension {
		return state
	}
	choice := run.Path.Choices[min(level, run.Tree.Steps-1)]
	return m.State(m.UnknownsAt(state, float64(level)*run.Tree.Dt, run.Tree.Controls[choice]))
}

func spaceOf(solved *record.Solved) *policy.Space {
	space := policy.NewSpace(solved.Problem.Model(), solved.Modes, solved.Stepper, solved.Run.Tree.Controls)
	space.Earlier = solved.Run.PathControls()
	if solved.Search != nil {
		space.Units = solved.Search.Units
	}
	return space
}

// openNearest returns the nearest-node policy on the nodes in the store.
func openNearest(ctx context.Context, store *storage.Store, run *storage.Run) (*policy.Nearest, error) {
	stored, err := nodes.Open(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return &policy.Nearest{Space: spaceOf(stored.Solved), Nodes: stored, Thresholds: run.Tree.Thresholds}, nil
}

func newReplanner(solved *record.Solved, width int) (*policy.Replanner, error) {
	if solved.Search != nil {
		return nil, errNoLaw(solved.Run)
	}
	if width < 0 {
		return nil, usage.Errorf("--max-width is %d; give a positive number", width)
	}
	t := settings.TreeOf(&solved.Run.Tree)
	t.MaxWidth = cmp.Or(width, defaultReplanWidth)
	t.MergeOrder = settings.OrderCheapest
	t.MergeScope = settings.ScopeLevel
	full, err := t.Stepper(solved.Problem.Model().System())
	if err != nil {
		return nil, err
	}
	return &policy.Replanner{
		Space: spaceOf(solved), Full: full, Tree: t.Options(solved.Stepper, settings.Resources{}), Plan: slices.Clone(solved.Run.Path.Choices),
	}, nil
}

// stepAt is levelAt for a time at which a step starts.
func stepAt(run *storage.Run, time float64) (int, error) {
	level, err := levelAt(run, time)
	if err != nil {
		return 0, err
	}
	return level, nodes.CheckControlled(run, level)
}

// levelAt returns the level whose nodes lie at the given time.
func levelAt(run *storage.Run, time float64) (int, error) {
	if err := nodes.CheckGrown(run); err != nil {
		return 0, err
	}
	dt := run.Tree.Dt
	last := float64(run.Tree.Steps)
	steps := time / dt
	if math.IsNaN(steps) || steps < -TimeTolerance || steps > last*(1+TimeTolerance) {
		return 0, usage.Errorf("time %g lies outside the run: choose one from 0 to %.12g", time, last*dt)
	}
	level := math.Round(steps)
	if math.Abs(steps-level) > TimeTolerance*max(level, 1) {
		return 0, usage.Errorf("time %g lies between two levels of the run: choose %.12g or %.12g", time, math.Floor(steps)*dt, math.Ceil(steps)*dt)
	}
	return int(level), nil
}
