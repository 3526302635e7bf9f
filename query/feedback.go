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
	t, err := openTree(ctx, store, run)
	if err != nil {
		return nil, err
	}
	answer, _, err := t.locate(ctx, t, level, state)
	return answer, err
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
	t, err := openTree(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return t.feedback(ctx, t, level, state)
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

// neighbour is a node and its squared distance from a target.
type neighbour struct {
	node    int
	squared float64
}

// solvedNodes are a run's nodes, in the store or in memory.
type solvedNodes interface {
	// nearest finds the level's node nearest to each of the targets, which lie one after another.
	nearest(ctx context.Context, level int, targets []float64, found []neighbour) error
	value(ctx context.Context, level, node int) (float64, error)
	choice(ctx context.Context, level, node int) (int, error)
}

// locate answers with the node nearest to a user's state, and returns the state's coordinates.
func (s *space) locate(ctx context.Context, nodes solvedNodes, level int, state []float64) (answer *Answer, coordinates []float64, err error) {
	coordinates, outside, err := s.project(state)
	if err != nil {
		return nil, nil, err
	}
	found := make([]neighbour, 1)
	if err := nodes.nearest(ctx, level, coordinates, found); err != nil {
		return nil, nil, err
	}
	answer = &Answer{Level: level, Node: found[0].node, Distance: math.Sqrt(found[0].squared + outside)}
	answer.Far = s.far(level, state, answer.Distance)
	answer.Value, err = nodes.value(ctx, level, answer.Node)
	return answer, coordinates, err
}

func (s *space) feedback(ctx context.Context, nodes solvedNodes, level int, state []float64) (*Answer, error) {
	answer, coordinates, err := s.locate(ctx, nodes, level, state)
	if err != nil {
		return nil, err
	}
	var choice int
	if answer.Distance <= stateTolerance*math.Sqrt(floats.Dot(state, state)) {
		choice, err = nodes.choice(ctx, level, answer.Node)
	} else {
		choice, answer.Value, err = s.lookAhead(ctx, nodes, level, coordinates)
	}
	if err != nil {
		return nil, err
	}
	answer.Control = slices.Clone(s.run.Tree.Controls[choice])
	return answer, nil
}

// lookAhead applies Bellman's equation at any coordinates.
func (s *space) lookAhead(ctx context.Context, nodes solvedNodes, level int, coordinates []float64) (choice int, value float64, err error) {
	m := len(s.run.Tree.Controls)
	children, totals, found := make([]float64, m*len(coordinates)), make([]float64, m), make([]neighbour, m)
	if err := s.Stepper.Children(ctx, level, coordinates, children, totals); err != nil {
		return 0, 0, err
	}
	if err := nodes.nearest(ctx, level+1, children, found); err != nil {
		return 0, 0, err
	}
	for c, child := range found {
		next, err := nodes.value(ctx, level+1, child.node)
		if err != nil {
			return 0, 0, err
		}
		totals[c] += s.Stepper.Discount(1) * next
	}
	choice = floats.MinIdx(totals)
	return choice, totals[choice], nil
}
