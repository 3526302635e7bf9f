package policy

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
)

// Replanner is model predictive control on a shrinking horizon: it grows a new tree from each state.
// It keeps the best plan so far, so its levels must not go back, and it is not safe for concurrent use.
type Replanner struct {
	*Space
	// Full steps the full model, with the space's choices of control.
	Full *stepper.Stepper
	// Tree describes the tree of the whole horizon.
	Tree tree.Options
	// Plan has a choice for every step; those before the present no longer matter.
	Plan []int
}

// shifted is a stepper whose level 0 is the level start.
type shifted struct {
	*stepper.Stepper
	start int
}

func (s shifted) Prepare(level int) { s.Stepper.Prepare(s.start + level) }

// Decide takes the new tree's path if that costs less on the full model than the rest of the plan.
// The answer's Value is the lesser cost, and its Distance is from the state to the basis.
func (p *Replanner) Decide(ctx context.Context, level int, state []float64) (*Answer, error) {
	root, outside, err := p.node(level, state)
	if err != nil {
		return nil, err
	}
	o := p.Tree
	o.Steps -= level
	grown, err := tree.Grow(ctx, shifted{p.stepper, level}, root, o)
	if err != nil {
		return nil, err
	}
	_, choices := grown.Path()
	if o.Chances != nil { // no plan holds under noise
		control := slices.Clone(p.controls[choices[0]])
		return &Answer{Level: level, Node: NoNode, Value: grown.Levels[0].Values[0], Distance: math.Sqrt(outside), Control: control}, nil
	}
	x := p.Full.Node(p.model.Unknowns(state), p.Earlier[:min(level, len(p.Earlier))])
	newCost, err := p.Full.Price(ctx, level, x, p.Full.ControlsOf(choices))
	if err != nil {
		return nil, err
	}
	rest := p.Plan[level:]
	oldCost := math.Inf(1)
	if !slices.Equal(choices, rest) {
		cost, err := p.Full.Price(ctx, level, x, p.Full.ControlsOf(rest))
		if err == nil { // an old plan that now fails is only a bad one
			oldCost = cost
		}
	}
	if newCost < oldCost {
		copy(rest, choices)
	}
	control := slices.Clone(p.controls[rest[0]])
	return &Answer{Level: level, Node: NoNode, Value: min(newCost, oldCost), Distance: math.Sqrt(outside), Control: control}, ctx.Err()
}
