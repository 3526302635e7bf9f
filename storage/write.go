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
		_, _ = s.sweepLeases(ctx) // those of killed solves, which would else pile up until a gc
		_, err := tx.Problem(p.ID)
		return err
	})
	if !errors.Is(err, ErrNotFound) {
		return err
	}
	return s.ReplaceProblem(ctx, p, archive)
}

// PutSnapshots stores snapshots, in place of any with the same id. If those have other
// content and something depends on them, they stay, and r gets a new id.
func (s *Store) PutSnapshots(ctx context.Context, r *Snapshots, a *Arrays) error {
	return put(ctx, s, KindSnapshots, &r.Header, r, a)
}

// PutBasis stores a basis, in place of any with the same id. If that one has other
// content and something depends on it, it stays, and r gets a new id.
// It fails with ErrNotFound if r's snapshots are missing; Hold keeps them from being removed.
func (s *Store) PutBasis(ctx context.Context, r *Basis, a *Arrays) error {
	return put(ctx, s, KindBasis, &r.Header, r, a, r.Sources...)
}

// PutRun stores a run, in place of any with the same id. If that one has its tree or a
// polished path and r does not, the store keeps them.
// It fails with ErrNotFound if r's basis is missing; Hold keeps that from being removed.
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
		if err := setRecord(e, run); err != nil {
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
	in.origin = computed
	if err := errors.Join(in.setDigest(), s.hold.bind(in)); err != nil {
		return err
	}
	err = s.write(ctx, in)
	if errors.Is(err, errSwept) {
		err = s.write(ctx, in)
	}
	if err != nil {
		return err
	}
	if in.id != h.ID {
		s.warn("%v is in use, and differs from what was just computed, as happens on another processor; both are kept, the new one as %.12s", Ref{kind, h.ID}, in.id)
		h.ID = in.id
	}
	for _, id := range in.envelope.Lost {
		s.warn("%v is stored, but %.12s, which it depends on, is missing; repeat the command with --force if a query needs that", Ref{kind, h.ID}, id)
	}
	return nil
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
	e := envelope{Kind: kind, Problem: h.Problem, Created: h.Created, Needs: needs, Size: a.size, Parts: a.parts}
	err := setRecord(&e, value)
	return &incoming{id: h.ID, envelope: e, read: a.read}, err
}
