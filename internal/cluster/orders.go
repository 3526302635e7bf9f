package cluster

import (
	"context"
	"errors"
	"regexp"
	"slices"

	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// seedName matches our own seeds, and no file of the user's in the same folder.
var seedName = regexp.MustCompile("^" + seedKind + "[0-9a-f]{16}$")

// writeOrders replaces what is left of the task's work by new orders, and publishes their seeds.
func (s *slurmSweep) writeOrders(ctx context.Context, t task) error {
	for i, w := range t {
		if w.ordered {
			continue
		}
		p, err := w.Problem()
		if err != nil {
			return err
		}
		o := order{Problem: p.ID(), Options: w.plan.Options, Scratch: s.Scratch}
		if o.Seeds, err = s.publishSeeds(ctx, p, w); err != nil {
			return err
		}
		for _, later := range t[i+1:] {
			o.Then = append(o.Then, later.name)
		}
		s.shared.forget(w.name)
		if err := writeNote(s.shared.path(w.name+orderFile), o); err != nil {
			return err
		}
		w.ordered = true
	}
	return nil
}

// publishSeeds puts in the folder all that the store holds for a piece of work, and
// returns the names of its seeds. A basis that has yet to be computed is among them.
func (s *slurmSweep) publishSeeds(ctx context.Context, p *problem.Problem, w *work) (names []string, err error) {
	ids := []string{p.ID()}
	switch {
	case slices.Contains(s.bases, w):
		snapshots, err := storedSnapshots(ctx, s.store, p)
		if err != nil {
			return nil, err
		}
		ids = append(ids, snapshots...)
	case w.basis == nil:
	case w.basis.stored:
		ids = append(ids, w.plan.Basis.ID)
	default:
		names = append(names, w.basis.name)
	}
	for _, id := range ids {
		name := workName(seedKind, Need{ID: id})
		names = append(names, name)
		if s.shared.holds(name + storeFile) {
			continue
		}
		if err := w.Register(ctx); err != nil {
			return nil, err
		}
		if err := s.shared.publish(ctx, name, "", s.store, id); err != nil {
			return nil, err
		}
	}
	return names, nil
}

// storedSnapshots returns the ids of the snapshot sets behind the stored bases of a problem's dynamics.
func storedSnapshots(ctx context.Context, store *storage.Store, p *problem.Problem) (ids []string, err error) {
	err = store.View(ctx, func(r *storage.Reader) error {
		bases, err := r.Bases()
		for _, b := range bases {
			if b.Dynamics == p.DynamicsID() {
				ids = append(ids, b.Sources...)
			}
		}
		// A salvage may have saved a basis without its snapshots.
		ids = slices.DeleteFunc(ids, func(id string) bool {
			_, err := r.Snapshots(id)
			return errors.Is(err, storage.ErrNotFound)
		})
		return err
	})
	slices.Sort(ids)
	return slices.Compact(ids), err
}
