package offline

import (
	"context"
	"slices"
	"time"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/stepper"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// snapshots finds or computes the set that record describes, and completes the record.
func snapshots(ctx context.Context, store *storage.Store, p *problem.Problem, record *storage.Snapshots, o Options) (samples []reduce.Sample, err error) {
	start, m, t := time.Now(), p.Model(), &record.Tree
	stored, err := plan.Find(ctx, store, (*storage.Reader).Snapshots, record.ID)
	if err != nil {
		return nil, err
	}
	if stored != nil && !o.Force {
		*record = *stored
		err = store.View(ctx, func(r *storage.Reader) error { samples, err = plan.Samples(r, m, record.ID); return err })
		return samples, err
	}
	if err := plan.Register(ctx, store, p); err != nil {
		return nil, err
	}
	var arrays storage.Arrays
	levels := make([][][]float64, t.Steps+1)
	if record.Kind == "tree" {
		grown, err := plan.Grow(ctx, "offline", m.System(), t, true, o.Resources)
		if err != nil {
			return nil, err
		}
		for n, level := range grown.Levels {
			arrays.AddUint32s(storage.Links, n, level.Links)
			for _, page := range level.States {
				levels[n] = slices.AppendSeq(levels[n], slices.Chunk(page, len(m.Initial)))
			}
		}
	} else {
		s, err := stepper.New(m.System(), t.Scheme, t.Dt, t.Controls)
		if err != nil {
			return nil, err
		}
		for c := range t.Controls {
			states, _, err := s.Replay(ctx, slices.Repeat([]int{c}, t.Steps))
			if err != nil {
				return nil, err
			}
			for n, x := range states {
				levels[n] = append(levels[n], x)
			}
		}
		levels[0] = levels[0][:1]
	}
	t.LevelSizes = nil
	for n, level := range levels {
		var states [][]float64
		for _, x := range level {
			samples, states = append(samples, reduce.Sample{X: x, Time: float64(n) * t.Dt}), append(states, m.State(x))
		}
		t.LevelSizes = append(t.LevelSizes, len(level))
		arrays.AddFloats(storage.States, n, states...)
	}
	record.Seconds = time.Since(start).Seconds()
	return samples, store.PutSnapshots(ctx, record, &arrays)
}
