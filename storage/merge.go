package storage

import (
	"context"
	"errors"
	"os"
	"slices"
	"strings"
)

// Merged tells what a merge did.
type Merged struct {
	// Copied are the results that were new, fuller than the stored ones, or intact where those were damaged.
	Copied []Ref
	// Present counts the results that the store held already.
	Present int
	// Clashes are the tags that were not copied, because they name other results here.
	Clashes []string
}

// Merge copies results from another store, with their tags: all of them, or those that ids
// name (as Reader.Identify reads them) and what these depend on. All are verified before
// any is written. A second merge changes nothing, or finishes an interrupted one. A run
// never loses its tree or its polished path to a copy that lacks them.
func (s *Store) Merge(ctx context.Context, from *Store, ids ...string) (*Merged, error) {
	if err := from.mustExist(); err != nil {
		return nil, err
	}
	if info, err := os.Stat(from.path); err == nil && info.Size() == 0 && info.Mode().IsRegular() {
		return nil, &damageError{from.path, "it has 0 bytes, as a failed copy would"}
	}
	var offered []*incoming
	var tags []entry
	err := from.View(ctx, func(r *Reader) (err error) {
		if offered, err = r.offer(ids, from.source(ctx)); err == nil {
			tags, err = r.index.scan(tagPrefix)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	merged, chosen, v := &Merged{}, map[string]bool{}, new(verifier)
	var wanted []*incoming
	for _, in := range offered {
		if err := v.verify(in); err != nil {
			return nil, err
		}
		chosen[in.id] = true
		if wants, err := s.wants(ctx, in, v); err != nil {
			return nil, err
		} else if wants {
			wanted, merged.Copied = append(wanted, in), append(merged.Copied, Ref{in.envelope.Kind, in.id})
		}
	}
	merged.Present = len(offered) - len(wanted)
	if err := s.write(ctx, wanted...); err != nil {
		return nil, err
	}
	merged.Clashes, err = s.adoptTags(ctx, slices.DeleteFunc(tags, func(tag entry) bool { return !chosen[tag.Target] }))
	return merged, err
}

// offer prepares the copies of the results that refs name and need, or of all if there are no refs.
func (r *Reader) offer(refs []string, src source) ([]*incoming, error) {
	entries, err := r.records()
	if err != nil {
		return nil, err
	}
	chosen := map[string]bool{}
	for _, ref := range refs {
		result, err := r.Identify(ref)
		if err != nil {
			return nil, err
		}
		chosen[result.ID] = true
	}
	var offered []*incoming
	for _, at := range slices.Backward(entries) {
		if at.Kind == KindCheckpoint || len(refs) > 0 && !chosen[at.id()] {
			continue
		}
		in, err := r.prepare(at, src)
		if err != nil {
			return nil, err
		}
		for _, id := range in.envelope.Needs {
			chosen[id] = true
		}
		offered = append(offered, in)
	}
	slices.Reverse(offered)
	return offered, nil
}

// wants tells whether a record would add something to the store.
func (s *Store) wants(ctx context.Context, in *incoming, v *verifier) (bool, error) {
	var held *incoming
	err := s.View(ctx, func(r *Reader) error {
		at, err := r.index.get(idPrefix + in.id)
		if at != nil {
			held, _ = r.prepare(*at, s.source(ctx)) // an unreadable record counts as none
		}
		return err
	})
	if err != nil || held == nil {
		return true, err
	}
	if err := v.verify(held); errors.Is(err, ErrDamaged) || errors.Is(err, errChanged) {
		return true, nil
	} else if err != nil || in.envelope.Kind != KindRun {
		return false, err
	}
	ours, ourErr := decode[Run](held.envelope.Record)
	theirs, theirErr := decode[Run](in.envelope.Record)
	if err := errors.Join(ourErr, theirErr); err != nil {
		return false, err
	}
	return hasTree(theirs) && !hasTree(ours) || theirs.Polished != nil && ours.Polished == nil, nil
}

// adoptTags adds the tags whose names are free, and returns the names that are taken by other results.
func (s *Store) adoptTags(ctx context.Context, tags []entry) (clashes []string, err error) {
	err = s.update(ctx, func(tx *transaction) error {
		for _, tag := range tags {
			ours, ourErr := tx.index.get(tag.Key)
			target, targetErr := tx.index.get(idPrefix + tag.Target)
			err := errors.Join(ourErr, targetErr)
			if err == nil && ours == nil && target != nil {
				err = tx.index.put(tag)
			}
			if err != nil {
				return err
			}
			if ours != nil && ours.Target != tag.Target {
				clashes = append(clashes, strings.TrimPrefix(tag.Key, tagPrefix))
			}
		}
		return nil
	})
	return clashes, err
}
