package record

import (
	"context"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/storage"
)

// addSampling adds what a result under noise has. s is nil for any other.
func addSampling(run *storage.Run, arrays *storage.Arrays, s *optimum.Sampling) {
	if s == nil {
		return
	}
	run.Sampling = &storage.Sampling{Samples: s.Samples, CostError: s.CostError, Steps: s.Steps, Ignoring: s.Ignoring}
	for side := range s.Controls {
		arrays.AddFloats(storage.ControlBands, side, s.Controls[side]...)
		arrays.AddFloats(storage.StateBands, side, s.States[side]...)
	}
}

// Bands hold the 5% and the 95% quantiles of a closed loop under noise: of the controls on each interval of the run's
// Control, and of the unknowns at each of its times.
type Bands struct{ Controls, States [2][][]float64 }

// ReadBands returns nil unless the run was solved to an accuracy under noise.
func ReadBands(ctx context.Context, store *storage.Store, run *storage.Run) (*Bands, error) {
	if run.Sampling == nil || run.Answer == nil {
		return nil, nil
	}
	return Read(ctx, store, func(r *storage.Reader) (*Bands, error) {
		var b Bands
		for side := range b.Controls {
			controls, err := r.Floats(run.ID, storage.ControlBands, side, 0, -1)
			if err != nil {
				return nil, err
			}
			states, err := r.Floats(run.ID, storage.StateBands, side, 0, -1)
			if err != nil {
				return nil, err
			}
			b.Controls[side] = slices.Collect(slices.Chunk(controls, len(controls)/run.Answer.Intervals))
			b.States[side] = slices.Collect(slices.Chunk(states, len(states)/(run.Answer.Intervals+1)))
		}
		return &b, nil
	})
}

// MeanState returns the closed loop's mean unknowns at time n of the control of a run that has Bands.
func (c *Control) MeanState(n int) []float64 { return c.anchors[c.Times[n]] }
