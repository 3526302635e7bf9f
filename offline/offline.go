package offline

import (
	"cmp"
	"context"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Result is a stored basis.
type Result struct {
	Basis   *storage.Basis
	Cached  bool
	Seconds float64
}

// Run returns the basis for these settings, computing only what the store lacks.
func Run(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Result, error) {
	store, release := store.Hold()
	defer release()
	b, sources, err := describe(p, o)
	if err != nil {
		return nil, err
	}
	return obtain(ctx, store, p, b, o.Force, o.Resources, func(writes *errgroup.Group) (samples []reduce.Sample, controls [][]float64, err error) {
		if err := record.TellNearBasis(ctx, store, describedBy(b, sources), o.NearMiss); err != nil {
			return nil, nil, err
		}
		for _, s := range sources {
			own, err := s.obtain(ctx, store, p, o, writes)
			if err != nil {
				return nil, nil, err
			}
			samples = append(samples, own...)
			if len(b.Notes) == 0 {
				b.Notes = slices.Clone(s.Notes)
			}
		}
		return samples, sources[0].Tree.Controls, nil
	})
}

// ID returns the id of the basis that Run gives for these settings.
func ID(p *problem.Problem, o Options) (string, error) {
	b, _, err := describe(p, o)
	if err != nil {
		return "", err
	}
	return b.ID, nil
}

// snapshotter returns the snapshots of a basis and the controls that gave them. It may start writes to the store.
type snapshotter func(writes *errgroup.Group) (samples []reduce.Sample, controls [][]float64, err error)

// obtain returns the basis that b describes from the store, or else computes it from the snapshots.
// New snapshots go to the disk while they are decomposed.
func obtain(ctx context.Context, store *storage.Store, p *problem.Problem, b *storage.Basis, force bool, r Resources, snapshots snapshotter) (*Result, error) {
	start := time.Now()
	stored, err := record.Find(ctx, store, (*storage.Reader).Basis, b.ID)
	if err != nil {
		return nil, err
	}
	if stored != nil && !force {
		if err := record.Refresh(ctx, store, p, func(text string) { settings.Tell(r.Note, text) }); err != nil {
			return nil, err
		}
		return &Result{Basis: stored, Cached: true, Seconds: time.Since(start).Seconds()}, store.Touch(ctx, storage.KindBasis, b.ID)
	}
	if err := record.Register(ctx, store, p); err != nil {
		return nil, err
	}
	if stored != nil {
		b.Problem = stored.Problem
	}
	var writes errgroup.Group
	var arrays *storage.Arrays
	samples, controls, err := snapshots(&writes)
	if err == nil {
		arrays, err = decompose(ctx, p.Model(), b, samples, controls, r)
	}
	if err := cmp.Or(writes.Wait(), err); err != nil {
		return nil, err
	}
	b.Seconds = time.Since(start).Seconds()
	if err := store.PutBasis(ctx, b, arrays); err != nil {
		return nil, err
	}
	return &Result{Basis: b, Seconds: time.Since(start).Seconds()}, nil
}
