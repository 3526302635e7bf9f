package online

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Planned tells what Solve would compute first. A Tolerance may lead it on to other results.
type Planned struct {
	// Run and Basis are ids. Basis is empty for a full-order run.
	Run, Basis string
	// RunStored says that the store holds the run with all that the options ask of it.
	RunStored, BasisStored bool
}

// Plan returns what Solve would compute, without computing or writing anything.
func Plan(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Planned, error) {
	s, err := newSolve(store, p, o)
	if err != nil {
		return nil, err
	}
	basisID, basis, err := s.planBasis(ctx)
	if err != nil {
		return nil, err
	}
	planned := &Planned{Run: s.describe(basisID).ID, Basis: basisID, BasisStored: basis != nil}
	stored, err := s.storedRun(ctx, basisID)
	if stored != nil && basis != nil && o.Tolerance > 0 {
		stored, err = s.lastStoredRun(ctx, stored, basis)
	}
	planned.RunStored = stored != nil && (!o.Polish || stored.Polished != nil)
	return planned, err
}

// planBasis returns the id of the basis that the solve would take, and its record if that is stored.
func (s *solve) planBasis(ctx context.Context) (id string, stored *storage.Basis, err error) {
	o := s.options
	switch {
	case o.unreduced(s.problem.Model()):
		return "", nil, nil
	case o.ReuseBasis || o.Basis != "":
		stored, err = s.storedBasis(ctx)
		if err != nil {
			return "", nil, err
		}
		return stored.ID, stored, nil
	}
	id, err = offline.ID(s.problem, o.Offline)
	if err != nil {
		return "", nil, err
	}
	stored, err = record.Find(ctx, s.store, (*storage.Reader).Basis, id)
	return id, stored, err
}

// storedRun returns the stored run on a basis, or nil unless there is one that spares computing it.
func (s *solve) storedRun(ctx context.Context, basisID string) (*storage.Run, error) {
	stored, err := record.Find(ctx, s.store, (*storage.Reader).Run, s.describe(basisID).ID)
	if !s.serves(stored) {
		return nil, err
	}
	return stored, err
}
