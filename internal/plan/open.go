package plan

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Solved is a stored run with the model that its tree was grown on.
type Solved struct {
	Run     *storage.Run
	Problem *problem.Problem
	// Modes has a row for each unknown. It is nil for a full-order run.
	Modes   *mat.Dense
	Stepper *stepper.Stepper
}

// Open rebuilds a run's model from the store alone.
func Open(ctx context.Context, store *storage.Store, id string) (*Solved, error) {
	s := &Solved{}
	var ops *reduce.Operators
	err := store.View(ctx, func(r *storage.Reader) (err error) {
		if s.Run, err = r.Run(id); err != nil {
			return err
		}
		archive, err := r.Bytes(s.Run.Problem, storage.Archive)
		if err != nil {
			return err
		}
		if s.Problem, err = problem.Restore(archive, nil); err != nil || s.Run.Basis == "" {
			return err
		}
		b, err := r.Basis(s.Run.Basis)
		if err != nil {
			return err
		}
		if s.Modes, err = Modes(r, s.Problem.Model(), b, b.Dynamics != s.Problem.DynamicsID()); err != nil {
			return err
		}
		ops, err = Operators(r, s.Problem.Model(), id, s.Run.Reduction)
		return err
	})
	if err != nil {
		return nil, err
	}
	sys := s.Problem.Model().System()
	if ops != nil {
		if sys, _, err = reduce.Assemble(s.Problem.Model(), s.Modes, ops); err != nil {
			return nil, err
		}
	}
	s.Stepper, err = stepper.New(sys, s.Run.Tree.Scheme, s.Run.Tree.Dt, s.Run.Tree.Controls)
	return s, err
}
