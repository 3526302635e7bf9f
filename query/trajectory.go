package query

import (
	"context"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

// Trajectory replays the control of a run's path on the full model. It returns the state
// at each level, the initial one first, with every grid point as users see it.
func Trajectory(ctx context.Context, store *storage.Store, run *storage.Run) (states [][]float64, err error) {
	p, err := Problem(ctx, store, run.Problem, nil)
	if err != nil {
		return nil, err
	}
	return follow(ctx, p.Model(), &run.Tree, run.PathControls())
}

// follow is Trajectory for any controls, under the time steps of a tree.
func follow(ctx context.Context, m *model.Model, tree *storage.Tree, controls [][]float64) (states [][]float64, err error) {
	full, err := stepper.New(m.System(), tree.Scheme, tree.Dt, tree.Controls)
	if err != nil {
		return nil, err
	}
	states, _, err = full.Follow(ctx, controls)
	if err != nil {
		return nil, fmt.Errorf("replaying the control on the full model: %w", err)
	}
	for level, unknowns := range states {
		states[level] = m.State(unknowns)
	}
	return states, nil
}
