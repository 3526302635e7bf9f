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

// mergeAttempts bounds how often a merge starts, when other commands keep changing what it copies.
const mergeAttempts = 5

// Merge copies results from another store, with their tags: all of them, or those that ids
// name (as Reader.Identify reads them) and what these depend on. All are verified before
// any is written. A second merge changes nothing, or finishes an interrupted one. A run
// never loses its tree or its polished path to a copy that lacks them.
//
// Where both stores have a basis with one id but other content, a run that is copied
// brings its own basis along, under a new id. The same holds for the snapshots of a basis.
func (s *Store) Merge(ctx context.Context, from *Store, ids ...string) (*Merged, error) {
	if err := from.mustExist(); err != nil {
		return nil, err
	}
	if info, err := os.Stat(from.path); err == nil && info.Size() == 0 && info.Mode().IsRegular() {
		return nil, &damageError{from.path, "it has 0 bytes, as a failed copy would"}
	}
	for attempt := 1; ; attempt++ {
		m := &merger{into: s, from: from, variants: map[string]string{}, editions: map[string]edition{}}
		result, err := m.merge(ctx, ids)
		if !errors.Is(err, errChanged) || attempt == mergeAttempts {
			return result, err
		}
	}
}

// merger is one attempt at a merge.
type merger struct {
	into, from *Store
	verifier   verifier
	// variants has the new ids of the offered records whose ids have other content here.
	variants map[string]string
	// editions has what each offered record will be in the store, by its id there.
	editions map[string]edition
}

// offer is a record of the other store.
type offer struct {
	*incoming
	// wanted tells that it would add something to the store.
	wanted bool
	// variant tells that it is worth copying only for a record that depends on it.
	variant bool
}

func (m *merger) merge(ctx context.Context, ids []string) (*Merged, error) {
	var records []*incoming
	var tags []entry
	err := m.from.View(ctx, func(r *Reader) (err error) {
		if records, err = r.offer(ids, m.from.source(ctx)); err == nil {
			tags, err = r.index.scan(tagPrefix)
		}
		return err
	})
	if err != nil {
		return nil, err
	}
	chosen := map[string]bool{}
	offers := make([]offer, len(records))
	for i, in := range records {
		chosen[in.id] = true
		if offers[i], err = m.examine(ctx, in); err != nil {
			return nil, err
		}
	}
	wanted := worthCopying(offers)
	if err := m.into.write(ctx, wanted...); err != nil {
		return nil, err
	}
	result := &Merged{Present: len(offers) - len(wanted)}
	for _, in := range wanted {
		result.Copied = append(result.Copied, Ref{in.envelope.Kind, in.id})
	}
	for _, o := range offers {
		if o.variant && o.envelope.Kind == KindBasis && slices.Contains(wanted, o.incoming) {
			m.into.warn("%s has a basis with the id of one here but not quite its modes, as happens on another processor; "+
				"it was copied as %.12s for the runs that were computed on it", m.from.path, o.id)
		}
	}
	tags = slices.DeleteFunc(tags, func(tag entry) bool { return !chosen[tag.Target] })
	result.Clashes, err = m.into.adoptTags(ctx, tags)
	return result, err
}

// worthCopying returns the wanted records, without the variants that none of them depends on.
func worthCopying(offers []offer) []*incoming {
	var wanted []*incoming
	needed := map[string]bool{}
	for _, o := range slices.Backward(offers) {
		if !o.wanted || o.variant && !needed[o.id] {
			continue
		}
		wanted = append(wanted, o.incoming)
		for _, id := range o.envelope.Needs {
			needed[id] = true
		}
	}
	slices.Reverse(wanted)
	return wanted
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
		in.misjoined = at.Kind == KindRun && r.checkBasis(at) != nil
		for _, id := range in.envelope.Needs {
			chosen[id] = true
		}
		offered = append(offered, in)
	}
	slices.Reverse(offered)
	return offered, nil
}

// examine verifies a record, after those that it depends on, and compares it with what the store has.
func (m *merger) examine(ctx context.Context, in *incoming) (offer, error) {
	o := offer{incoming: in}
	in.origin = merged
	in.expected = m.editions
	if err := m.verifier.verify(in); err != nil {
		return o, err
	}
	if err := errors.Join(in.setDigest(), in.relink(m.variants)); err != nil {
		return o, err
	}
	ours, err := m.counterpart(ctx, in)
	if ours != nil {
		o.variant, err = ours.differsFrom(in)
	}
	if err != nil {
		return o, err
	}
	if o.variant {
		m.variants[in.id] = variantID(in.id, in.envelope.Digest)
		if err := in.becomeVariant(); err != nil {
			return o, err
		}
		if ours, err = m.counterpart(ctx, in); err != nil {
			return o, err
		}
	}
	o.wanted, err = m.adds(in, ours)
	m.editions[in.id] = in.envelope.edition()
	if !o.wanted {
		m.editions[in.id] = ours.envelope.edition()
	}
	return o, err
}

// counterpart returns the store's record with the id of an offered one, or nil.
func (m *merger) counterpart(ctx context.Context, in *incoming) (ours *incoming, err error) {
	err = m.into.View(ctx, func(r *Reader) error {
		at, err := r.index.get(idPrefix + in.id)
		if at == nil {
			return err
		}
		ours, _ = r.prepare(*at, m.into.source(ctx)) // an unreadable record counts as none
		if ours != nil && at.Kind == KindRun {
			ours.misjoined = r.checkBasis(*at) != nil
		}
		return nil
	})
	return ours, err
}

// adds tells whether a record would add something to the store's own, which may be nil.
func (m *merger) adds(in, ours *incoming) (bool, error) {
	if ours == nil {
		return true, nil
	}
	err := m.verifier.verify(ours)
	switch {
	case errors.Is(err, ErrDamaged):
		return true, nil
	case err != nil || in.envelope.Kind != KindRun:
		return false, err
	case in.misjoined != ours.misjoined:
		return ours.misjoined, nil
	}
	ourRun, ourErr := decode[Run](ours.envelope.Record)
	theirRun, theirErr := decode[Run](in.envelope.Record)
	if err := errors.Join(ourErr, theirErr); err != nil {
		return false, err
	}
	if gotFurther(theirRun, ourRun) || gotFurther(ourRun, theirRun) {
		return gotFurther(theirRun, ourRun), nil
	}
	return hasTree(theirRun) && !hasTree(ourRun) || theirRun.Polished != nil && ourRun.Polished == nil, nil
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
