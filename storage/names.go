package storage

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/hjbdb/hjbdb/internal/usage"
)

const latest = "latest"

var (
	tagPattern = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^[\pL\pN_][\pL\pM\pN_.+=-]*$`)
	})
	idPattern = regexp.MustCompile(`^[0-9a-fA-F]{8,}$`)
)

// Resolve returns the id of the result of a kind that ref names: a tag, a unique prefix of
// the id, or "latest" for the one that was last stored or touched.
func (r *Reader) Resolve(kind Kind, ref string) (string, error) {
	at, err := r.resolve(kind, ref)
	return at.id(), err
}

// Identify is Resolve for a result of any kind. Here "latest" is the latest run or, if there is none, basis.
func (r *Reader) Identify(ref string) (Ref, error) {
	at, err := r.resolve("", ref)
	return at.ref(), err
}

func (r *Reader) resolve(kind Kind, ref string) (entry, error) {
	names := []string{tagPrefix + ref}
	if ref == latest && kind == "" {
		names = []string{latestPrefix + string(KindRun), latestPrefix + string(KindBasis)}
	} else if ref == latest {
		names = []string{latestPrefix + string(kind)}
	}
	for _, name := range names {
		pointer, err := r.index.get(name)
		if err != nil {
			return entry{}, err
		}
		if pointer == nil {
			continue
		}
		at, err := r.find("", pointer.Target)
		if err == nil && kind != "" && at.Kind != kind {
			return entry{}, fmt.Errorf("the tag %q names %v, so %w", ref, at.ref(), r.missing("such a "+string(kind)))
		}
		return at, err
	}
	found, err := r.index.scan(idPrefix + strings.ToLower(ref))
	found = slices.DeleteFunc(found, func(e entry) bool { return e.Kind == KindCheckpoint || kind != "" && e.Kind != kind })
	switch {
	case err != nil:
		return entry{}, err
	case len(found) == 0 || ref == "":
		return entry{}, r.missing(describe(kind, ref))
	case len(found) > 1:
		return entry{}, usage.Errorf("%d ids start with %q; give more digits", len(found), ref)
	}
	return found[0], nil
}

// Tags returns the tags of each id that has some, ascending.
func (r *Reader) Tags() (map[string][]string, error) {
	entries, err := r.index.scan(tagPrefix)
	tags := map[string][]string{}
	for _, e := range entries {
		tags[e.Target] = append(tags[e.Target], strings.TrimPrefix(e.Key, tagPrefix))
	}
	return tags, err
}

// CheckTag returns an error if name can't be a tag.
func CheckTag(name string) error {
	switch {
	case !tagPattern().MatchString(name) || len([]rune(name)) > 64:
		return usage.Errorf("%q can't be a tag; use up to 64 letters, digits and _ . + = -, and begin with a letter or digit", name)
	case strings.EqualFold(name, latest):
		return usage.Errorf("%q can't be a tag, because it names the latest result; choose another name", name)
	case idPattern.MatchString(name):
		return usage.Errorf("%q can't be a tag, because it looks like an id; add a letter past f, or a dash", name)
	}
	return nil
}

// Tag gives the result with this id a name. A name that is in use moves to it.
func (s *Store) Tag(ctx context.Context, name, id string) error {
	if err := CheckTag(name); err != nil {
		return err
	}
	if s.pointsTo(ctx, tagPrefix+name, id) {
		return nil
	}
	return s.update(ctx, func(tx *transaction) error {
		if _, err := tx.find("", id); err != nil {
			return err
		}
		return tx.index.put(entry{Key: tagPrefix + name, Target: id})
	})
}

// Untag removes a tag, and keeps its result.
func (s *Store) Untag(ctx context.Context, name string) error {
	return s.update(ctx, func(tx *transaction) error {
		if tag, err := tx.index.get(tagPrefix + name); err != nil {
			return err
		} else if tag == nil {
			return tx.missing(fmt.Sprintf("tag %q", name))
		}
		return tx.index.delete(tagPrefix + name)
	})
}

// pointsTo tells, without the right to write, whether a write would change nothing.
func (s *Store) pointsTo(ctx context.Context, key, id string) (same bool) {
	err := s.View(ctx, func(r *Reader) error {
		pointer, err := r.index.get(key)
		same = pointer != nil && pointer.Target == id
		return err
	})
	return err == nil && same
}

// Touch makes a result the one that "latest" names. It never waits, and does nothing if the
// file is in use or can't be written. It fails only if the result is missing or ctx has ended.
func (s *Store) Touch(ctx context.Context, kind Kind, id string) error {
	hasty := s.hasty(-1)
	if hasty.pointsTo(ctx, latestPrefix+string(kind), id) {
		return nil
	}
	err := hasty.update(ctx, func(tx *transaction) error {
		at, err := tx.find(kind, id)
		if err != nil {
			return err
		}
		at.Used = 0
		return tx.enter(at)
	})
	if errors.Is(err, ErrNotFound) {
		return err
	}
	return ctx.Err()
}
