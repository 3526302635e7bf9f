// Package policy turns a solved tree into a rule that gives a control for any state, and runs the
// full model under such a rule. It knows no store and no problem file.
//
// A [Policy] is [OpenLoop], [Nearest] or [Replanner]. A [Plant] simulates any of them with the tree's steps, and any
// [Rule] in continuous time.
package policy

import (
	"context"
	"slices"
)

// Policy chooses a control.
type Policy interface {
	// Decide answers for a state, as model.Model.State gives it, at the start of the step from a level.
	Decide(ctx context.Context, level int, state []float64) (*Answer, error)
}

// Answer is what a run knows of a node, or of a state near it.
type Answer struct {
	// Level and Node name the node that was asked for, or the nearest one.
	Level, Node int
	// Value is the least cost to go, discounted to the level's time.
	Value float64
	// Distance is the Euclidean distance from the given state to the node, its part
	// outside the basis included. It is 0 if a node was asked for.
	Distance float64
	// Far says that the distance is too large for the nearest node to be trusted. Replanning is safe there.
	Far bool
	// FromLaw marks the answer of a feedback law, which rests on no node. Distance is then from the nearest state that
	// the law was built from, in the solver's units, and Far says that the state lies outside the law's region.
	FromLaw bool
	// Control holds the best value of each control, in the order of their names.
	// It is nil if only a value was asked for.
	Control []float64
	// Until is the time at which a law that keeps a memory, or a plan that ends freely, is to be asked again. It is 0 for any other answer.
	Until float64
	// Remaining is the time to go, by a law for a region under a free final time. It is nil for any other answer.
	Remaining *float64
}

// NoNode is the Node of an answer that rests on none.
const NoNode = -1

// OpenLoop holds the value of each control at each step, and applies them whatever the state.
type OpenLoop [][]float64

// Decide returns the step's control.
func (o OpenLoop) Decide(_ context.Context, level int, _ []float64) (*Answer, error) {
	return &Answer{Level: level, Node: NoNode, Control: slices.Clone(o[level])}, nil
}

// Remembering is a policy on a Space, which it tells of each control that it applies. It is not safe for concurrent use.
type Remembering struct {
	Policy
	Space *Space
}

// Decide is that of the policy.
func (r Remembering) Decide(ctx context.Context, level int, state []float64) (*Answer, error) {
	answer, err := r.Policy.Decide(ctx, level, state)
	if err == nil {
		r.Space.Earlier[level] = answer.Control
	}
	return answer, err
}
