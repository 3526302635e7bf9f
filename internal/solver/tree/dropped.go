package tree

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
)

// Dropped is the link of a branch that leads to no node. Its cost is +Inf.
const Dropped = math.MaxUint32

// NoPathError tells of a tree in which every path is dropped before its end.
type NoPathError struct {
	// Level is the last one that a path reaches.
	Level int
	Cause error
}

func (e *NoPathError) Error() string {
	return fmt.Sprintf("every path of the tree ends at level %d: %v", e.Level, e.Cause)
}

func (e *NoPathError) Unwrap() error { return e.Cause }

var errEveryPolicyFails = &NoPathError{Cause: errors.New("under every policy, some outcome of the noise leads to a step that fails or to a cost that is not finite")}

var errInfiniteCost = errors.New("the cost is not finite")

func isDropped(cost float64) bool { return !(cost <= math.MaxFloat64) }

// noPath returns the error for a level whose states are all dead ends.
func (g *grower) noPath(ctx context.Context, level int, states [][]float64) error {
	var cause error
	if worker, ok := g.workers[0].(ConstrainedWorker); ok {
		g.stepper.Prepare(min(level, g.Steps-1))
		if level == g.Steps {
			cause = worker.ExplainFinal(states[0][:g.dimension])
		} else {
			cause = worker.ExplainSteps(ctx, states, g.lastStepDiffers && level == g.Steps-1)
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if cause == nil {
		cause = errInfiniteCost
	}
	return &NoPathError{Level: level, Cause: cause}
}

// checkPath fails if the swept tree has no path from its root to its last level.
func (g *grower) checkPath(ctx context.Context, t *Tree) error {
	if !isDropped(t.Levels[0].Values[0]) {
		return nil
	}
	if g.Chances != nil {
		return errEveryPolicyFails
	}
	if !g.Shared {
		return g.noPath(ctx, g.Steps, t.Levels[g.Steps].States)
	}
	// Nodes are shared between times, so only a walk from the root tells where the paths end.
	level := 0
	reached := []uint32{0}
	for ; level < g.Steps; level++ {
		var next []uint32
		for _, node := range reached {
			next = append(next, t.Links(level, int(node))...)
		}
		next = slices.DeleteFunc(next, func(link uint32) bool { return link == Dropped })
		if len(next) == 0 {
			break
		}
		slices.Sort(next)
		reached = slices.Compact(next)
	}
	states := make([][]float64, len(reached))
	for i, node := range reached {
		states[i] = g.kept.at(node)
	}
	return g.noPath(ctx, level, states)
}
