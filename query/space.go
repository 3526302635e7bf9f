package query

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// space is a run's model, and the map from users' states to the coordinates of its tree.
type space struct {
	*plan.Solved
	run *storage.Run
	// modes holds each mode as a vector of unknowns. There are none in a full-order run.
	modes [][]float64
	// size is the norm of the initial state.
	size float64
}

func openSpace(ctx context.Context, store *storage.Store, run *storage.Run) (*space, error) {
	solved, err := plan.Open(ctx, store, run.ID)
	if err != nil {
		return nil, err
	}
	s := &space{Solved: solved, run: run, size: floats.Norm(solved.Problem.Model().Initial, 2)}
	for j := range run.Rank {
		s.modes = append(s.modes, mat.Col(nil, j, solved.Modes))
	}
	return s, nil
}

// project returns the coordinates of a user's state in the space of the tree, and its squared distance from that space.
func (s *space) project(state []float64) (coordinates []float64, outside float64, err error) {
	if len(state) != s.run.Dimension {
		return nil, 0, usage.Errorf("the state has %d numbers, but the problem has %d: give every state at every grid point, the boundary included", len(state), s.run.Dimension)
	}
	if !(floats.Dot(state, state) < math.MaxFloat64/8) {
		return nil, 0, usage.Errorf("the state is not finite, or too large to compare with the tree's nodes: check its numbers and their units")
	}
	m := s.Problem.Model()
	x, held := m.Unknowns(state), floats.SubTo(make([]float64, len(state)), state, m.Offset)
	for _, at := range m.Free {
		held[at] = 0
	}
	if outside = floats.Dot(held, held); s.modes == nil {
		return x, outside, nil
	}
	coordinates = make([]float64, len(s.modes))
	for j, mode := range s.modes {
		coordinates[j] = floats.Dot(mode, x)
		floats.AddScaled(x, -coordinates[j], mode)
	}
	return coordinates, outside + floats.Dot(x, x), nil
}

// far reports whether a distance at a level is more than pruning explains, and over 2% of the size of the states.
func (s *space) far(level int, state []float64, distance float64) bool {
	return distance > 3*s.run.Tree.Thresholds[level] && distance > 0.02*max(s.size, math.Sqrt(floats.Dot(state, state)))
}
