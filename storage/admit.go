package storage

import (
	"context"
	"fmt"
	"slices"
)

// origin says where an incoming record comes from, and so what its commit checks.
type origin int

const (
	// copied records go to a new file, with all the others that can be read.
	copied origin = iota
	computed
	// merged records were compared with the store beforehand. If it has changed since, the merge starts again.
	merged
)

// admit makes a record visible, in place of its checkpoints and of any record with its id.
func (tx *transaction) admit(ctx context.Context, in *incoming) error {
	computedFor := in.id
	if err := tx.dropCheckpoints(in.id); err != nil {
		return err
	}
	if in.origin != copied {
		if err := tx.checkNeeds(in); err != nil {
			return err
		}
		if err := tx.protectDependents(ctx, in); err != nil {
			return err
		}
	}
	old, err := tx.index.get(idPrefix + in.id)
	if err != nil {
		return err
	}
	e := &in.envelope
	used := in.used
	if old != nil {
		if e, err = tx.combine(*old, in); err != nil {
			return err
		}
		if used != 0 {
			used = max(used, old.Used)
		}
		if e.Stream == in.envelope.Stream {
			tx.discardArrays(*old)
		}
		if old.Target != e.Problem { // problems with the same dynamics share snapshots and bases
			tx.garbage = append(tx.garbage, []string{old.Target, recordPrefix + in.id})
		}
	}
	if in.origin == computed {
		tx.hold.stored(computedFor, in.id, e)
	}
	return tx.putEnvelope(in.id, e, used)
}

// checkNeeds makes sure that what a record depends on is stored, with the content that it
// was computed from. If not, a finished result is still kept, with a note of what it lacks.
func (tx *transaction) checkNeeds(in *incoming) error {
	e := &in.envelope
	ref := Ref{e.Kind, in.id}
	e.Lost = nil
	for _, id := range e.Needs {
		at, err := tx.index.get(idPrefix + id)
		if err != nil {
			return err
		}
		want, expected := in.expected[id]
		replaced := false
		if at != nil && expected && at.Kind.hasEditions() {
			now, err := tx.currentEnvelope(*at)
			replaced = err == nil && !now.edition().matches(want)
		}
		switch {
		case at != nil && !replaced:
			continue
		case in.origin == merged && expected:
			return fmt.Errorf("%v depends on %.12s in %s, but %w; try again", ref, id, tx.path, errChanged)
		case !expected && id == e.Problem: // a caller may store the problem later
		case in.origin == computed && (!expected || e.Kind == KindCheckpoint):
			return fmt.Errorf("can't store %v, since %w", ref, tx.missing(fmt.Sprintf("%.12s, which it depends on,", id)))
		}
		if replaced {
			variant := variantID(id, want.digest)
			if err := in.relink(map[string]string{id: variant}); err != nil {
				return err
			}
			id = variant
		}
		e.Lost = append(e.Lost, id)
	}
	return nil
}

// protectDependents turns arriving snapshots or an arriving basis into a variant, if the
// store has other content for the id that a result or a running computation depends on.
func (tx *transaction) protectDependents(ctx context.Context, in *incoming) error {
	if !in.envelope.Kind.hasEditions() {
		return nil
	}
	old, err := tx.index.get(idPrefix + in.id)
	if old == nil {
		return err
	}
	if tx.written[in.id] != nil {
		return nil // a merge brings one variant under two names
	}
	stored, err := tx.prepare(*old, tx.source(ctx))
	if err != nil {
		return nil //nolint:nilerr // an unreadable record is best replaced
	}
	differs, err := stored.differsFrom(in)
	switch {
	case err != nil:
		return err
	case !differs:
		in.envelope.Created = stored.envelope.Created // it is the same edition
		return nil
	case in.origin == merged:
		return fmt.Errorf("can't copy %v to %s: %w; try again", old.ref(), tx.path, errChanged)
	}
	needed, err := tx.isNeeded(*old)
	if err != nil {
		return err
	}
	if needed || tx.store.heldByOthers(ctx)[in.id] {
		return in.becomeVariant()
	}
	return nil
}

// isNeeded tells whether any record depends on one.
func (r *Reader) isNeeded(at entry) (bool, error) {
	entries, err := r.records()
	candidate := map[string]entry{at.id(): at}
	return slices.ContainsFunc(entries, func(other entry) bool {
		_, depends := r.dependsOn(other, candidate)
		return depends
	}), err
}

// combine returns the envelope to store when a record arrives for a stored id. That is its
// own, unless the stored record is a run with something that it lacks.
func (tx *transaction) combine(old entry, in *incoming) (*envelope, error) {
	e := &in.envelope
	if old.Kind != KindRun || e.Kind != KindRun {
		return e, nil
	}
	stored, storedEnvelope, err := open[Run](tx.Reader, old)
	if err != nil {
		return e, nil //nolint:nilerr // a damaged run is best replaced
	}
	run, err := decode[Run](e.Record)
	if err != nil {
		return nil, err
	}
	combined := *e
	polished := run.Polished
	if hasTree(stored) && !hasTree(run) && !gotFurther(run, stored) && tx.checkBasis(old) == nil {
		combined = *storedEnvelope // the arriving operators, a few pages, are left to gc
		run = stored
	}
	if polished == nil {
		polished = stored.Polished
	}
	if run.Polished != polished {
		run.Polished = polished
		err = setRecord(&combined, run)
	}
	return &combined, err
}

func hasTree(run *Run) bool { return run.Keep != "path" }
