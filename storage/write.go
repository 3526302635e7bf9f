package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"time"
)

// PutProblem stores a problem, unless it is stored. Either way it fails if the store could
// not take a result, so that this is known before the result is computed.
func (s *Store) PutProblem(ctx context.Context, p *Problem, archive []byte) error {
	err := s.update(ctx, func(tx *transaction) error {
		_, err := tx.Problem(p.ID)
		return err
	})
	if !errors.Is(err, ErrNotFound) {
		return err
	}
	var a Arrays
	addArray(&a, Archive, 0, [][]byte{archive})
	return put(ctx, s, KindProblem, &p.Header, p, &a)
}

// PutSnapshots stores snapshots, in place of any with the same id.
func (s *Store) PutSnapshots(ctx context.Context, r *Snapshots, a *Arrays) error {
	return put(ctx, s, KindSnapshots, &r.Header, r, a)
}

// PutBasis stores a basis, in place of any with the same id.
func (s *Store) PutBasis(ctx context.Context, r *Basis, a *Arrays) error {
	return put(ctx, s, KindBasis, &r.Header, r, a, r.Sources...)
}

// PutRun stores a run, in place of any with the same id. If that one has its tree or a
// polished path and r does not, the store keeps them.
func (s *Store) PutRun(ctx context.Context, r *Run, a *Arrays) error {
	return put(ctx, s, KindRun, &r.Header, r, a, r.Basis)
}

// AmendRun rewrites a run's record and keeps its arrays. The store is locked during change,
// which must leave the run's id, problem and basis alone.
func (s *Store) AmendRun(ctx context.Context, id string, change func(*Run)) error {
	return s.update(ctx, func(tx *transaction) error {
		at, err := tx.find(KindRun, id)
		if err != nil {
			return err
		}
		run, e, err := open[Run](tx.Reader, at)
		if err != nil {
			return err
		}
		basis := run.Basis
		if change(run); run.ID != id || run.Problem != e.Problem || run.Basis != basis {
			return fmt.Errorf("can't change the id, problem or basis of %v; store a new run", at.ref())
		}
		if e.Record, err = encode(run); err != nil {
			return err
		}
		return tx.putEnvelope(id, e, at.Used)
	})
}

func put[T record](ctx context.Context, s *Store, kind Kind, h *Header, value *T, a *Arrays, needs ...string) error {
	in, err := newIncoming(kind, h, value, a, needs...)
	if err != nil {
		return err
	}
	if err = s.write(ctx, in); errors.Is(err, errSwept) {
		err = s.write(ctx, in)
	}
	return err
}

// newIncoming completes the header h of value, and encodes that.
func newIncoming[T record](kind Kind, h *Header, value *T, a *Arrays, needs ...string) (*incoming, error) {
	if h.ID == "" || h.Problem == "" || h.Problem == metaBucket {
		return nil, fmt.Errorf("a %s needs an id and a problem's id to be stored: %w", kind, os.ErrInvalid)
	}
	if a == nil {
		a = &Arrays{}
	}
	if h.Bytes = a.size; h.Created.IsZero() {
		h.Created = time.Now()
	}
	needs = slices.DeleteFunc(append([]string{h.Problem}, needs...), func(id string) bool { return id == "" || id == h.ID })
	content, err := encode(value)
	e := envelope{Kind: kind, Problem: h.Problem, Created: h.Created, Needs: needs, Size: a.size, Parts: a.parts, Record: content}
	return &incoming{id: h.ID, envelope: e, read: a.read}, err
}

// admit makes a record visible, in place of its checkpoints and of any with its id.
func (tx *transaction) admit(in *incoming) error {
	if err := tx.dropCheckpoints(in.id); err != nil {
		return err
	}
	old, err := tx.index.get(idPrefix + in.id)
	if err != nil {
		return err
	}
	e, used := &in.envelope, in.used
	if old != nil {
		if e, err = tx.combine(*old, e); err != nil {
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
	return tx.putEnvelope(in.id, e, used)
}

// combine returns the envelope to store when e arrives for a stored id. That is e, unless
// the stored record is a run with something that e lacks.
func (tx *transaction) combine(old entry, e *envelope) (*envelope, error) {
	if old.Kind != KindRun || e.Kind != KindRun {
		return e, nil
	}
	stored, storedEnvelope, err := open[Run](tx.Reader, old)
	if err != nil {
		return e, nil //nolint:nilerr // a damaged run is best replaced
	}
	arriving, err := decode[Run](e.Record)
	if err != nil {
		return nil, err
	}
	combined, run, polished := *e, arriving, arriving.Polished
	if hasTree(stored) && !hasTree(arriving) {
		combined, run = *storedEnvelope, stored // the arriving operators, a few pages, are left to gc
	}
	if polished == nil {
		polished = stored.Polished
	}
	if run.Polished != polished {
		run.Polished = polished
		combined.Record, err = encode(run)
	}
	return &combined, err
}

func hasTree(run *Run) bool { return run.Keep != "path" }
