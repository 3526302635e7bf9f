package online

import (
	"context"
	"errors"
	"slices"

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
	if o.Full {
		return nil, nil
	}
	if o.ReuseBasis || o.Basis != "" {
		s.BasisReused = true
		return s.storedBasis(ctx)
	}
	o.Offline.Resources = o.Resources
	made, err := offline.Run(ctx, s.store, s.problem, o.Offline)
	if err != nil {
		return nil, err
	}
	s.BasisReused = made.Cached
	s.Seconds.Offline = made.Seconds
	return made.Basis, nil
}

// storedBasis returns the named basis, or else the newest for the problem's dynamics.
func (s *solve) storedBasis(ctx context.Context) (b *storage.Basis, err error) {
	p := s.problem
	err = s.store.View(ctx, func(r *storage.Reader) error {
		if ref := s.options.Basis; ref != "" {
			id, err := r.Resolve(storage.KindBasis, ref)
			if err == nil {
				b, err = r.Basis(id)
			}
			return err
		}
		bases, err := r.Bases()
		if err != nil {
			return err
		}
		for _, b = range slices.Backward(bases) {
			if b.Dynamics == p.DynamicsID() {
				return nil
			}
		}
		return ErrNoBasis
	})
	if err == nil && b.Dimension != p.Dimension() {
		err = usage.Errorf("the basis has dimension %d and the problem %d; make a new one with `hjbdb offline`", b.Dimension, p.Dimension())
	}
	return b, err
}

// ErrNoBasis tells that Options.ReuseBasis found none. The offline stage makes one.
var ErrNoBasis = errors.New("no basis is stored for these dynamics and this initial state")

// reduce returns the problem on the basis, and adds its operators to the run.
func (s *solve) reduce(ctx context.Context, b *storage.Basis, arrays *storage.Arrays) (*model.System, error) {
	m := s.problem.Model()
	modes, operators, err := record.Reduction(ctx, s.store, s.problem, b, s.tree.Controls, s.options.Threads)
	if err != nil {
		return nil, err
	}
	if b.Dynamics != s.problem.DynamicsID() {
		// Making the modes orthonormal again may rotate them, and otherwise on another processor.
		record.AddModes(arrays, storage.Modes, m, modes)
	}
	_, s.Run.Rank = modes.Dims()
	s.Run.Reduction = record.AddOperators(arrays, m, operators)
	sys, notes, err := reduce.Assemble(m, modes, operators)
	s.Run.Notes = notes
	return sys, err
}
