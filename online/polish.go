package online

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/descent"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

// polish minimises the cost over continuous controls, from the path's, and stores the result with the run.
func (s *solve) polish(ctx context.Context) error {
	start := time.Now()
	settings.Announce(s.options.Resources, "polishing")
	best, err := s.polished(ctx)
	if err != nil {
		return err
	}
	s.Run.Polished = best
	s.Cached = false
	s.Seconds.Solve += time.Since(start).Seconds()
	return s.store.AmendRun(ctx, s.Run.ID, func(stored *storage.Run) { stored.Polished = best })
}

// polished minimises on the run's own model, and on the full one if the reduced optimum is no better there.
func (s *solve) polished(ctx context.Context) (*storage.Polished, error) {
	solved, err := record.OpenWith(ctx, s.store, s.Run, s.problem)
	if err != nil {
		return nil, err
	}
	best, err := s.descend(ctx, solved.Stepper)
	if err != nil || s.Run.Basis == "" {
		return best, err
	}
	full, err := s.tree.Stepper(s.problem.Model().System())
	if err != nil {
		return nil, err
	}
	best.Cost, err = full.Price(ctx, 0, full.Root(), best.Controls)
	if err != nil || best.Cost > s.Run.Cost {
		return s.descend(ctx, full)
	}
	return best, nil
}

// descend minimises the cost on one model by a bounded quasi-Newton method, with the gradient from the
// discrete adjoint. A control may take the values of its range, and those of the tree.
func (s *solve) descend(ctx context.Context, model *stepper.Stepper) (*storage.Polished, error) {
	controls := s.problem.Model().Controls
	var initial, low, high []float64
	for _, step := range s.Run.PathControls() {
		initial = append(initial, step...)
		for i, c := range controls {
			least, greatest := s.tree.Range(i)
			low = append(low, min(c.Low, least))
			high = append(high, max(c.High, greatest))
		}
	}
	bySteps := func(u []float64) [][]float64 { return slices.Collect(slices.Chunk(u, len(controls))) }
	var trail *stepper.Trail
	found, err := descent.Minimise(descent.Problem{
		Low: low, High: high,
		Value: func(u []float64) (_ float64, err error) {
			trail, err = model.Trace(ctx, bySteps(u))
			if err != nil {
				return math.Inf(1), ctx.Err() // a control under which a step fails is only a bad one
			}
			return trail.Total, nil
		},
		Gradient: func([]float64) ([]float64, error) {
			gradient, err := trail.Gradient(ctx)
			return slices.Concat(gradient...), err
		},
	}, initial)
	if err != nil {
		return nil, err
	}
	return &storage.Polished{Controls: bySteps(found.X), Cost: found.Value, Iterations: found.Iterations, Unconverged: !found.Converged}, nil
}
