package record

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/search"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Solved is a stored run with the model that its tree was grown on.
type Solved struct {
	Run     *storage.Run
	Problem *problem.Problem
	// Modes has a row for each unknown. It is nil for a full-order run.
	Modes *mat.Dense
	// Search is the space of a search tree, whose Modes are in its units. It is nil for a plain tree.
	Search  *search.Space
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
	switch {
	case run.Answer != nil:
		sys, err = solved.searchSystem(ctx, store)
	case run.Basis != "":
		sys, err = solved.reducedSystem(ctx, store)
	}
	if err != nil {
		return nil, err
	}
	solved.Stepper, err = settings.TreeOf(&run.Tree).Stepper(sys)
	return solved, err
}

// StoresStates reports whether a run's tree is stored with its nodes' coordinates. If not, they are replayed.
func StoresStates(run *storage.Run) bool { return run.Basis != "" || run.Answer != nil }

// searchSystem reads the search tree's space into s, and returns its system.
func (s *Solved) searchSystem(ctx context.Context, store *storage.Store) (_ *model.System, err error) {
	m := s.Problem.Model()
	s.Search, err = Read(ctx, store, func(r *storage.Reader) (*search.Space, error) { return readSpace(r, m, s.Run) })
	if err != nil {
		return nil, err
	}
	s.Modes = s.Search.Modes
	return s.Search.System(m)
}

// rootTolerance is the relative distance within which a stored root is the projected initial state.
const rootTolerance = 1e-6

// reducedSystem reads the modes into s, and assembles the system from the run's operators.
func (s *Solved) reducedSystem(ctx context.Context, store *storage.Store) (*model.System, error) {
	run := s.Run
	m := s.Problem.Model()
	var root []float64
	operators, err := Read(ctx, store, func(r *storage.Reader) (_ *reduce.Operators, err error) {
		s.Modes, err = s.readModes(r, m)
		if err == nil && run.Keep == settings.KeepTree {
			root, err = r.Floats(run.ID, storage.States, 0, 0, run.Rank)
		}
		if err != nil {
			return nil, err
		}
		return Operators(r, m, run.ID, run.Reduction)
	})
	if err != nil {
		return nil, err
	}
	sys, _, err := reduce.Assemble(m, s.Modes, operators)
	if err != nil || root == nil {
		return sys, err
	}
	if len(root) != len(sys.Initial) || floats.Distance(root, sys.Initial, 2) > rootTolerance*floats.Norm(m.Initial, 2) {
		return nil, fmt.Errorf("%w: run %.12s was computed on other modes than basis %.12s now gives; merge the store that it came from again, or solve it again with --force",
			storage.ErrDamaged, run.ID, run.Basis)
	}
	return sys, nil
}

// readModes returns the run's own modes if it has some, and else those of its basis.
func (s *Solved) readModes(r *storage.Reader, m *model.Model) (*mat.Dense, error) {
	modes, err := readModes(r, m, s.Run.ID, s.Run.Rank)
	if !errors.Is(err, storage.ErrNotFound) {
		return modes, err
	}
	basis, err := r.Basis(s.Run.Basis)
	if err != nil {
		return nil, err
	}
	return Modes(r, m, basis, basis.Dynamics != s.Problem.DynamicsID())
}
