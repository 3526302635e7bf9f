package query

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/storage"
)

// ErrNoTree is matched by the error of a query that needs the tree of a run that was stored with online.KeepPath.
var ErrNoTree = nodes.ErrNoTree

// Answer is what a run knows of a node, or of a state near it:
//
//	Level, Node int       // the node that was asked for, or the nearest one
//	Value       float64   // the least cost to go, discounted to the level's time
//	Distance    float64   // from the given state to the node, its part outside the basis included
//	Far         bool      // the nearest node is too far to be trusted; Replan is safe there
//	Control     []float64 // the best value of each control, in the order of their names; nil from Node and Nearest
type Answer = policy.Answer

// Values returns the value of each node of a level. It is +Inf at a node from which no path leads to the end.
func Values(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]float64, error) {
	return nodes.Values(ctx, store, run, level)
}

// Children returns the links from a level to the next: with M choices of control,
// element i*M+choice is the number of the child of the level's new node i, or math.MaxUint32 if that
// branch was dropped. The last level has none.
func Children(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]uint32, error) {
	return nodes.Children(ctx, store, run, level)
}

// Node returns the value of one node, in a time that does not depend on the tree's
// size. A run stored without its tree answers for the nodes of its path.
func Node(ctx context.Context, store *storage.Store, run *storage.Run, level, node int) (*Answer, error) {
	return nodes.Node(ctx, store, run, level, node)
}

// NodeFeedback is Node with the best control at that node. The last level has none.
func NodeFeedback(ctx context.Context, store *storage.Store, run *storage.Run, level, node int) (*Answer, error) {
	return nodes.NodeFeedback(ctx, store, run, level, node)
}

// Walk visits every node of a run's tree once, at the level where it first appears, with its
// reduced coordinates or, in a full-order run, its replayed unknowns. Levels come in order, but the
// nodes of a level may not. The coordinates are valid during the call. Those of a search tree are in
// its own units, and the last run.Memory of them remember the earlier controls.
func Walk(ctx context.Context, store *storage.Store, run *storage.Run, visit func(level, node int, coordinates []float64) error) error {
	tree, err := nodes.Open(ctx, store, run)
	if err != nil {
		return err
	}
	return tree.Walk(ctx, visit)
}

// Trajectory replays a run's control on the full model. It returns the state at
// each of the control's times, the initial one first, with every grid point.
func Trajectory(ctx context.Context, store *storage.Store, run *storage.Run) (states [][]float64, err error) {
	p, err := record.Problem(ctx, store, run.Problem)
	if err != nil {
		return nil, err
	}
	control, err := record.ReadControl(ctx, store, run)
	if err != nil {
		return nil, err
	}
	return control.ReplayStates(ctx, p.Model())
}

// Control returns the control that a run's cost belongs to: the N+1 ends of its intervals, which need not be
// equal, and the value of each control on each interval.
func Control(ctx context.Context, store *storage.Store, run *storage.Run) (times []float64, values [][]float64, err error) {
	control, err := record.ReadControl(ctx, store, run)
	if err != nil {
		return nil, nil, err
	}
	return control.Times, control.Values, nil
}

// Probabilities returns that of each link that Children gives, or none if the problem has no noise.
// With noise, each control has run.Tree.Outcomes() links in turn.
func Probabilities(ctx context.Context, store *storage.Store, run *storage.Run, level int) ([]float64, error) {
	return nodes.Probabilities(ctx, store, run, level)
}
