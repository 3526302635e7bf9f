package online

import (
	"context"
	"errors"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/storage"
)

// chooseBasis finds or computes the basis. A full-order run has none.
func (s *solve) chooseBasis(ctx context.Context) (*storage.Basis, error) {
	o := s.options
	if o.unreduced(s.problem.Model()) {
		return nil, nil
	}
	if o.ReuseBasis || o.Basis != "" {
		s.BasisReused = true
		return s.storedBasis(ctx)
	}
	made, err := offline.Run(ctx, s.store, s.problem, o.Offline)
	if errors.Is(err, offline.ErrStep) && o.Accuracy == 0 && o.Offline.Scheme == "" && o.Scheme != offline.ImplicitEuler {
		// A discontinuous rate, as of dry friction, may leave an implicit step without a solution.
		s.Warnings = append(s.Warnings, fmt.Sprintf("an implicit step of the snapshots failed, so they were taken with %s too; --offline-scheme %[1]s does so at once", o.Scheme))
		o.Offline.Scheme = o.Scheme
		made, err = offline.Run(ctx, s.store, s.problem, o.Offline)
	}
	if err != nil {
		return nil, err
	}
	s.BasisReused = made.Cached
	s.Seconds.Offline = made.Seconds
	return made.Basis, nil
}

// storedBasis returns the named basis, or else the one of the problem's dynamics that was last computed or answered from the store.
func (s *solve) storedBasis(ctx context.Context) (*storage.Basis, error) {
	p := s.problem
	b, err := record.Read(ctx, s.store, func(r *storage.Reader) (*storage.Basis, error) {
		if s.options.Basis == "" {
			return r.LatestBasis(p.DynamicsID())
		}
		id, err := r.Resolve(storage.KindBasis, s.options.Basis)
		if err != nil {
			return nil, err
		}
		return r.Basis(id)
	})
	switch {
	case s.options.Basis == "" && errors.Is(err, storage.ErrNotFound):
		return nil, ErrNoBasis
	case err == nil && b.Dimension != p.Dimension():
		return nil, usage.Errorf("the basis has dimension %d and the problem %d; make a new one with `hjbdb offline`", b.Dimension, p.Dimension())
	}
	return b, err
}

// ErrNoBasis tells that Options.ReuseBasis found none. The offline stage makes one.
var ErrNoBasis = errors.New("no basis is stored for these dynamics and this initial state")

// reduce returns the problem on the basis, and adds its operators to the run.
func (s *solve) reduce(ctx context.Context, b *storage.Basis, arrays *storage.Arrays) (*model.System, error) {
	m := s.problem.Model()
	modes, operators, err := record.Reduction(ctx, s.store, s.problem, b, s.tree.Controls, s.options.Resources)
	if err != nil {
		return nil, err
	}
	if b.Dynamics != s.problem.DynamicsID() {
		// Making the modes orthonormal again may rotate them, and otherwise on another processor.
		record.AddModes(arrays, storage.Modes, m, modes)
	}
	_, s.Run.Rank = modes.Dims()
	s.Run.Reduction = record.AddOperators(arrays, m, operators)
	sys, notes, err := reduce.AssembleWithin(m, modes, operators, budget.Within(s.options.MaxMemory))
	s.Run.Notes = notes
	return sys, record.AdviseOnMemory(err)
}
