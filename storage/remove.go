package storage

import (
	"context"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Remove removes the results that refs name (as Reader.Identify reads them) with their tags,
// all or none, and returns them. With cascade it also removes the results that depend on
// them; without, it refuses to leave any such behind. It also refuses what a running
// computation holds. Later writes reuse the space, and
// GC returns it to the disk.
func (s *Store) Remove(ctx context.Context, cascade bool, refs ...string) (removed []Ref, err error) {
	err = s.update(ctx, func(tx *transaction) error {
		doomed := map[string]entry{}
		for _, ref := range refs {
			at, err := tx.resolve("", ref)
			if err != nil {
				return err
			}
			doomed[at.id()] = at
		}
		entries, err := tx.records()
		if err != nil {
			return err
		}
		var going []entry
		for _, at := range entries {
			if _, named := doomed[at.id()]; !named {
				needed, depends := tx.dependsOn(at, doomed)
				if !depends {
					continue
				}
				if !cascade && at.Kind != KindCheckpoint {
					return usage.Errorf("%v depends on %v; add --cascade to remove all that depends on it too", at.ref(), needed.ref())
				}
			}
			doomed[at.id()], going = at, append(going, at)
			if at.Kind != KindCheckpoint {
				removed = append(removed, at.ref())
			}
		}
		held := s.heldByOthers(ctx)
		for _, ref := range slices.Backward(removed) {
			if held[ref.ID] {
				return fmt.Errorf("%v is in use by a command that is still running, so nothing was removed; wait for that command, or stop it", ref)
			}
		}
		return tx.drop(going)
	})
	if err != nil {
		return nil, err
	}
	return removed, nil
}

// dependsOn returns one of the others that a record needs.
func (r *Reader) dependsOn(at entry, others map[string]entry) (entry, bool) {
	needs := []string{at.Target} // all that is known of an unreadable record
	if e, err := r.envelope(at); err == nil {
		needs = e.Needs
	}
	for _, id := range slices.Backward(needs) {
		if other, ok := others[id]; ok {
			return other, true
		}
	}
	return entry{}, false
}
