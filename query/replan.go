package query

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// defaultReplanWidth bounds a level of a tree that is grown for one decision.
const defaultReplanWidth = 5000

// Replan returns the best control at a time and a state, given as for Nearest, by growing a new tree from
// that state on the run's model, with at most width nodes a level (0 is 5000). The new plan is taken if it
// costs less on the full model than the rest of the run's own, and Value is that cost. Distance is from the
// state to the basis, and Node is -1. The run needn't have been stored with its tree.
func Replan(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64, width int) (*Answer, error) {
	level, err := levelAt(run, time)
	if err != nil {
		return nil, err
	}
	if err := checkControlled(run, level); err != nil {
		return nil, err
	}
	p, err := newPlanner(ctx, store, run, width)
	if err != nil {
		return nil, err
	}
	return p.replan(ctx, level, state)
}

// planner holds the best plan known for the rest of a run's horizon.
type planner struct {
	*space
	full    *stepper.Stepper
	options tree.Options
	// choices has one for every step; those before the present no longer matter.
	choices []int
}

func newPlanner(ctx context.Context, store *storage.Store, run *storage.Run, width int) (*planner, error) {
	if width < 0 {
		return nil, usage.Errorf("--max-width is %d; give a positive number", width)
	}
	s, err := openSpace(ctx, store, run)
	if err != nil {
		return nil, err
	}
	p := &planner{space: s, options: plan.TreeOptions(s.Stepper, &run.Tree, plan.Resources{}), choices: slices.Clone(run.Path.Choices)}
	p.options.MaxWidth, p.options.Cheapest, p.options.Shared = cmp.Or(width, defaultReplanWidth), true, false
	p.full, err = stepper.New(s.Problem.Model().System(), run.Tree.Scheme, run.Tree.Dt, run.Tree.Controls)
	return p, err
}

// later is a stepper whose level 0 is the run's level start.
type later struct {
	*stepper.Stepper
	start int
}

func (l later) Prepare(level int) { l.Stepper.Prepare(l.start + level) }

func (p *planner) replan(ctx context.Context, level int, state []float64) (*Answer, error) {
	root, outside, err := p.project(state)
	if err != nil {
		return nil, err
	}
	o := p.options
	o.Steps -= level
	grown, err := tree.Grow(ctx, later{p.Stepper, level}, root, o)
	if err != nil {
		return nil, err
	}
	_, choices := grown.Path()
	x := p.Problem.Model().Unknowns(state)
	_, cost, err := p.full.ReplayFrom(ctx, level, x, choices)
	if err != nil {
		return nil, err
	}
	kept := math.Inf(1)
	if old := p.choices[level:]; !slices.Equal(choices, old) {
		if _, own, err := p.full.ReplayFrom(ctx, level, x, old); err == nil { // an old plan that now fails is only a bad one
			kept = own
		}
	}
	if cost < kept {
		copy(p.choices[level:], choices)
	}
	control := slices.Clone(p.run.Tree.Controls[p.choices[level]])
	return &Answer{Level: level, Node: -1, Value: min(cost, kept), Distance: math.Sqrt(outside), Control: control}, ctx.Err()
}
