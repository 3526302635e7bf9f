package online

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/solver/descent"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

// polish minimises the cost over continuous controls, from the path's, and stores the result with the run.
// It works on the run's own model, and on the full one if the reduced optimum is no better there.
func (s *solve) polish(ctx context.Context) error {
	start, run, t := time.Now(), s.Run, &s.Run.Tree
	if s.options.Progress != nil {
		s.options.Progress("polishing", 0, 0, 0, 0)
	}
	solved, err := plan.Open(ctx, s.store, run.ID)
	if err != nil {
		return err
	}
	full, err := stepper.New(s.problem.Model().System(), t.Scheme, t.Dt, t.Controls)
	if err != nil {
		return err
	}
	best, err := s.descend(ctx, solved.Stepper)
	if err == nil && run.Basis != "" {
		if _, best.Cost, err = full.Follow(ctx, best.Controls); err != nil || best.Cost > run.Cost {
			best, err = s.descend(ctx, full)
		}
	}
	if err != nil {
		return err
	}
	run.Polished, s.Cached = best, false
	s.Seconds.Solve += time.Since(start).Seconds()
	return s.store.AmendRun(ctx, run.ID, func(stored *storage.Run) { stored.Polished = best })
}

// descend minimises the cost on one model. A control may take the values of its range, and those of the tree.
func (s *solve) descend(ctx context.Context, model *stepper.Stepper) (*storage.Polished, error) {
	t, controls := &s.Run.Tree, s.problem.Model().Controls
	var initial, low, high []float64
	for _, step := range s.Run.PathControls() {
		initial = append(initial, step...)
		for i, c := range controls {
			low, high = append(low, min(c.Low, t.Controls[0][i])), append(high, max(c.High, t.Controls[len(t.Controls)-1][i]))
		}
	}
	bySteps := func(u []float64) [][]float64 { return slices.Collect(slices.Chunk(u, len(controls))) }
	var states [][]float64
	found, err := descent.Minimise(descent.Problem{
		Low: low, High: high,
		Value: func(u []float64) (cost float64, err error) {
			if states, cost, err = model.Follow(ctx, bySteps(u)); err != nil {
				return math.Inf(1), ctx.Err() // a control under which a step fails is only a bad one
			}
			return cost, nil
		},
		Gradient: func(u []float64) ([]float64, error) {
			gradient, err := model.Gradient(ctx, states, bySteps(u))
			return slices.Concat(gradient...), err
		},
	}, initial)
	if err != nil {
		return nil, err
	}
	return &storage.Polished{Controls: bySteps(found.X), Cost: found.Value, Iterations: found.Iterations}, nil
}
