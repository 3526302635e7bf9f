package record

import (
	"context"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/settings"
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
func Open(ctx context.Context, store *storage.Store, run *storage.Run) (*Solved, error) {
	p, err := Problem(ctx, store, run.Problem)
	if err != nil {
		return nil, err
	}
	return OpenWith(ctx, store, run, p)
}

// OpenWith is Open for a caller that holds the run's problem.
func OpenWith(ctx context.Context, store *storage.Store, run *storage.Run, p *problem.Problem) (solved *Solved, err error) {
	solved = &Solved{Run: run, Problem: p}
	sys := p.Model().System()
	if run.Basis != "" {
		sys, err = solved.reducedSystem(ctx, store)
		if err != nil {
			return nil, err
		}
	}
	solved.Stepper, err = settings.TreeOf(&run.Tree).Stepper(sys)
	return solved, err
}

// reducedSystem reads the modes into s, and assembles the system from the run's operators.
func (s *Solved) reducedSystem(ctx context.Context, store *storage.Store) (*model.System, error) {
	m := s.Problem.Model()
	operators, err := Read(ctx, store, func(r *storage.Reader) (*reduce.Operators, error) {
		basis, err := r.Basis(s.Run.Basis)
		if err != nil {
			return nil, err
		}
		s.Modes, err = Modes(r, m, basis, basis.Dynamics != s.Problem.DynamicsID())
		if err != nil {
			return nil, err
		}
		return Operators(r, m, s.Run.ID, s.Run.Reduction)
	})
	if err != nil {
		return nil, err
	}
	sys, _, err := reduce.Assemble(m, s.Modes, operators)
	return sys, err
}
