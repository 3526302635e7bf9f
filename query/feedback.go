package query

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

const (
	// timeTolerance is the relative difference within which two times are the same.
	timeTolerance = 1e-6
	// stateTolerance is the relative distance within which a state is a node.
	stateTolerance = 1e-10
)

// Nearest returns the value of the node nearest to a state, among those at the given
// time, which must be a multiple of the run's step. The state holds every grid
// point. The first node wins a tie. A full-order run replays its tree up to that time.
func Nearest(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*Answer, error) {
	level, err := levelAt(run, time)
	if err != nil {
		return nil, err
	}
	at, err := locate(ctx, store, run, level, state)
	if err != nil {
		return nil, err
	}
	answer, err := Node(ctx, store, run, level, at.node)
	if err != nil {
		return nil, err
	}
	answer.Distance = at.distance
	return answer, nil
}

// Feedback returns the best control at a time and a state, given as for Nearest.
// At a node it is the stored one. Any other state is stepped with each control, on
// the model that the tree was grown on, and the value is the least running cost plus
// discounted value of the nearest node of the next level. The first control wins a tie.
func Feedback(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*Answer, error) {
	level, err := levelAt(run, time)
	if err != nil {
		return nil, err
	}
	if err := checkControlled(run, level); err != nil {
		return nil, err
	}
	at, err := locate(ctx, store, run, level, state)
	if err != nil {
		return nil, err
	}
	var answer *Answer
	if at.distance <= stateTolerance*floats.Norm(state, 2) {
		answer, err = NodeFeedback(ctx, store, run, level, at.node)
	} else {
		answer, err = at.lookAhead(ctx, level)
	}
	if err != nil {
		return nil, err
	}
	answer.Distance = at.distance
	return answer, nil
}

// levelAt returns the level whose nodes lie at the given time.
func levelAt(run *storage.Run, time float64) (int, error) {
	dt, last := run.Tree.Dt, float64(run.Tree.Steps)
	steps := time / dt
	if math.IsNaN(steps) || steps < -timeTolerance || steps > last*(1+timeTolerance) {
		return 0, usage.Errorf("time %g lies outside the run: choose one from 0 to %.12g", time, last*dt)
	}
	level := math.Round(steps)
	if math.Abs(steps-level) > timeTolerance*max(level, 1) {
		return 0, usage.Errorf("time %g lies between two levels of the run: choose %.12g or %.12g", time, math.Floor(steps)*dt, math.Ceil(steps)*dt)
	}
	return int(level), nil
}

// location is a user's state placed in a tree.
type location struct {
	tree *storedTree
	// coordinates are the state's in the space of the tree.
	coordinates []float64
	node        int
	distance    float64
}

func locate(ctx context.Context, store *storage.Store, run *storage.Run, level int, state []float64) (*location, error) {
	if err := checkTreeLevel(run, level); err != nil {
		return nil, err
	}
	if len(state) != run.Dimension {
		return nil, usage.Errorf("the state has %d numbers, but the problem has %d: give every state at every grid point, the boundary included", len(state), run.Dimension)
	}
	for i, v := range state {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			return nil, usage.Errorf("element %d of the state is %v: give finite numbers", i, v)
		}
	}
	tree, err := openTree(ctx, store, run)
	if err != nil {
		return nil, err
	}
	coordinates, outside := tree.project(state)
	nodes, distances, err := tree.nearest(ctx, level, [][]float64{coordinates})
	if err != nil {
		return nil, err
	}
	if math.IsInf(distances[0], 0) {
		return nil, usage.Errorf("the state is too large to compare with the tree's nodes: check its units")
	}
	return &location{tree: tree, coordinates: coordinates, node: nodes[0], distance: math.Hypot(distances[0], outside)}, nil
}

// lookAhead applies Bellman's equation at the location, which lies at the given level.
func (at *location) lookAhead(ctx context.Context, level int) (*Answer, error) {
	run, solved := at.tree.run, at.tree.solved
	children, totals := make([][]float64, len(run.Tree.Controls)), make([]float64, len(run.Tree.Controls))
	for choice := range children {
		var err error
		if children[choice], totals[choice], err = solved.Stepper.Step(ctx, level, at.coordinates, choice); err != nil {
			return nil, err
		}
	}
	nodes, _, err := at.tree.nearest(ctx, level+1, children)
	if err != nil {
		return nil, err
	}
	discount := math.Exp(-solved.Problem.Model().Discount * run.Tree.Dt)
	for choice, node := range nodes {
		next, err := Node(ctx, at.tree.store, run, level+1, node)
		if err != nil {
			return nil, err
		}
		totals[choice] += discount * next.Value
	}
	best := floats.MinIdx(totals)
	return &Answer{Level: level, Node: at.node, Value: totals[best], Control: slices.Clone(run.Tree.Controls[best])}, nil
}
