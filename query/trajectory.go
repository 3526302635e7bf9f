package query

import (
	"context"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

// Trajectory replays the control of a run's path on the full model. It returns the state
// at each level, the initial one first, with every grid point as users see it.
func Trajectory(ctx context.Context, store *storage.Store, run *storage.Run) (states [][]float64, err error) {
	p, err := Problem(ctx, store, run.Problem, nil)
	if err != nil {
		return nil, err
	}
	m := p.Model()
	full, err := stepper.New(m.System(), run.Tree.Scheme, run.Tree.Dt, run.Tree.Controls)
	if err != nil {
		return nil, err
	}
	states, _, err = full.Replay(ctx, run.Path.Choices)
	if err != nil {
		return nil, fmt.Errorf("replaying the control on the full model: %w", err)
	}
	for level, unknowns := range states {
		states[level] = m.State(unknowns)
	}
	return states, nil
}
