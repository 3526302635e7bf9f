package policy

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// stateTolerance is the relative distance within which a state is a node.
	stateTolerance = 1e-10
	// A state is far from the tree past both farThresholds times its level's pruning threshold, and farShare of its size.
	farThresholds = 3
	farShare      = 0.02
)

// ErrDeadEnd tells of a state from which the tree knows no way on.
var ErrDeadEnd = errors.New("every control fails there, breaks a constraint or leads to a node from which no path reaches the end")

// Neighbour is a node and its squared distance from a target.
type Neighbour struct {
	Node    int
	Squared float64
}

// unlike reports whether the node has another memory than the target.
func (n Neighbour) unlike() bool { return n.Squared > memoryWeight }

// Nodes are those of a solved tree, in a store or in memory. Their distances are those after WeighMemory.
type Nodes interface {
	// Nearest finds the level's node nearest to each of the targets, which lie one after another.
	Nearest(ctx context.Context, level int, targets []float64, found []Neighbour) error
	Value(ctx context.Context, level, node int) (float64, error)
	// Choice returns the index of the best control at a node.
	Choice(ctx context.Context, level, node int) (int, error)
}

// Nearest is the policy that takes the value of any state to be that of the nearest node.
type Nearest struct {
	*Space
	Nodes Nodes
	// Thresholds holds the pruning threshold of each level.
	Thresholds []float64
}

// Locate answers with the node nearest to a state, and without a control.
func (p *Nearest) Locate(ctx context.Context, level int, state []float64) (*Answer, error) {
	answer, _, err := p.locate(ctx, level, state)
	return answer, err
}

func (p *Nearest) locate(ctx context.Context, level int, state []float64) (answer *Answer, coordinates []float64, err error) {
	coordinates, outside, err := p.node(level, state)
	if err != nil {
		return nil, nil, err
	}
	found := make([]Neighbour, 1)
	target := slices.Clone(coordinates)
	WeighMemory(p.stepper, target)
	if err := p.Nodes.Nearest(ctx, level, target, found); err != nil {
		return nil, nil, err
	}
	if p.stepper.MemorySize() > 0 && found[0].unlike() {
		return nil, nil, fmt.Errorf("no node of level %d was reached under earlier controls like this state's: %w", level, ErrDeadEnd)
	}
	distance := math.Sqrt(found[0].Squared + outside)
	answer = &Answer{
		Level: level, Node: found[0].Node, Distance: distance,
		Far: distance > farThresholds*p.Thresholds[level] && distance > farShare*p.size(state),
	}
	answer.Value, err = p.Nodes.Value(ctx, level, answer.Node)
	return answer, coordinates, err
}

// Decide returns the stored control at a node, and looks one step ahead from any other state.
func (p *Nearest) Decide(ctx context.Context, level int, state []float64) (*Answer, error) {
	answer, coordinates, err := p.locate(ctx, level, state)
	if err != nil {
		return nil, err
	}
	var choice int
	atNode := answer.Distance <= stateTolerance*p.size(state)
	if atNode {
		choice, err = p.Nodes.Choice(ctx, level, answer.Node)
	} else {
		choice, answer.Value, err = p.lookAhead(ctx, level, coordinates)
	}
	if err != nil {
		return nil, err
	}
	if math.IsInf(answer.Value, 1) {
		return nil, fmt.Errorf("the state at level %d: %w", level, ErrDeadEnd)
	}
	answer.Control = slices.Clone(p.controls[choice])
	return answer, nil
}

// lookAhead applies Bellman's equation at any coordinates z. The first control wins a tie. Under noise, the bracket
// is the expectation over the quadrature.
//
//	value = min over u of [ cost(z, u) + exp(-discount dt) V(node of the next level nearest to step(z, u)) ]
func (p *Nearest) lookAhead(ctx context.Context, level int, coordinates []float64) (choice int, value float64, err error) {
	choices := p.stepper.Branches()
	children := make([]float64, choices*len(coordinates))
	totals := make([]float64, choices)
	expand := p.stepper.Children
	if level == len(p.Thresholds)-2 {
		expand = p.stepper.LastChildren
	}
	if err := expand(ctx, level, coordinates, children, totals); err != nil {
		return 0, 0, err
	}
	found := make([]Neighbour, choices)
	WeighMemory(p.stepper, children)
	if err := p.Nodes.Nearest(ctx, level+1, children, found); err != nil {
		return 0, 0, err
	}
	for c, child := range found {
		next, err := p.Nodes.Value(ctx, level+1, child.Node)
		if err != nil {
			return 0, 0, err
		}
		if p.stepper.MemorySize() > 0 && child.unlike() {
			next = math.Inf(1)
		}
		totals[c] += p.stepper.Discount(1) * next
	}
	totals = expectations(totals, p.stepper.Chances())
	choice = floats.MinIdx(totals)
	return choice, totals[choice], nil
}
