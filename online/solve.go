package online

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/hjbdb/hjbdb/internal/run/diagnose"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Result is a stored run, and how it was obtained.
type Result struct {
	// Run is polished if, and only if, Options.Polish asked for it.
	// If it was solved to an accuracy, Run.Answer tells its error, and whether the accuracy was reached.
	Run *storage.Run
	// Time holds the N+1 ends of the control's intervals, and Control[n] the value of each control on interval n.
	Time                []float64
	Control             [][]float64
	Cached, BasisReused bool
	Warnings            []string
	Seconds             struct{ Offline, Solve, Store float64 }
}

// solve is one call of Solve.
type solve struct {
	Result
	store   *storage.Store
	problem *problem.Problem
	options Options
	tree    settings.Tree
	// deadline is zero without a time limit.
	deadline time.Time
}

func newSolve(store *storage.Store, p *problem.Problem, o Options) (*solve, error) {
	t, err := o.resolve(p)
	return &solve{store: store, problem: p, options: o, tree: t}, err
}

// Solve returns the run for these settings, computing only what the store lacks.
// Not to reach an accuracy is no error: the best control is stored, and its Answer says why.
func Solve(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Result, error) {
	store, release := store.Hold()
	defer release()
	s, err := newSolve(store, p, o)
	if err != nil {
		return nil, err
	}
	if s.options.Accuracy > 0 {
		err = s.solveToAccuracy(ctx)
	} else {
		err = s.solveOnTree(ctx)
	}
	if err != nil {
		return nil, err
	}
	control, err := record.ReadControl(ctx, store, s.Run)
	if err != nil {
		return nil, err
	}
	s.Time = control.Times
	s.Control = control.Values
	return &s.Result, nil
}

// solveOnTree is Solve for options without an accuracy.
func (s *solve) solveOnTree(ctx context.Context) error {
	o := s.options
	basis, err := s.chooseBasis(ctx)
	if err != nil {
		return err
	}
	if err := s.obtain(ctx, basis); err != nil {
		return err
	}
	if o.Tolerance > 0 {
		basis, err = s.refine(ctx, basis)
		if err != nil {
			return err
		}
	}
	if !o.Polish {
		s.Run.Polished = nil
	} else if s.Run.Polished == nil || o.Force {
		if err := s.polish(ctx); err != nil {
			return fmt.Errorf("run %.12s is stored, but polishing it failed: %w", s.Run.ID, err)
		}
	}
	if s.Run.Audit == nil && s.Run.Sampling == nil {
		if err := s.auditStored(ctx); err != nil {
			return err
		}
	}
	s.warn(basis)
	return nil
}

// auditStored completes a run that the first release stored. A store that can't be written gets no copy of the audit.
func (s *solve) auditStored(ctx context.Context) error {
	solved, err := record.OpenWith(ctx, s.store, s.Run, s.problem)
	if err != nil {
		return err
	}
	settings.Announce(s.options.Resources, auditStage)
	audit, err := diagnose.Audit(ctx, s.problem.Model(), s.Run, solved.Stepper)
	if err != nil {
		return err
	}
	s.Run.Audit = audit
	_ = s.store.AmendRun(ctx, s.Run.ID, func(stored *storage.Run) { stored.Audit = audit })
	return ctx.Err()
}

// auditStage is what the progress line calls the audit.
const auditStage = "pricing the control in continuous time"

// warn adds what a user should know before trusting the run.
func (s *solve) warn(basis *storage.Basis) {
	run := s.Run
	s.Warnings = slices.Concat(s.problem.Warnings(), run.Notes, s.Warnings, diagnose.ValueGap(run, s.options.Tolerance), diagnose.Misleading(run))
	s.Warnings = append(s.Warnings, diagnose.FrozenControls(s.problem.Model(), s.tree)...)
	if s.tree.Rescaled != "" {
		s.Warnings = slices.Insert(s.Warnings, 0, s.tree.Rescaled)
	}
	if s.options.Polish {
		for i, warning := range s.Warnings {
			s.Warnings[i] = strings.Replace(warning, diagnose.PolishAdvice, "", 1)
		}
	}
	if basis != nil {
		s.Warnings = slices.Concat(basis.Notes, diagnose.OutsideSnapshots(s.problem.Model(), s.tree, basis), s.Warnings)
	}
	if run.Polished != nil && run.Polished.Unconverged {
		s.Warnings = append(s.Warnings, fmt.Sprintf("polishing stopped unconverged after %d iterations, so a better control may lie nearby", run.Polished.Iterations))
	}
	if highest := slices.Max(run.Tree.Thresholds); highest > run.Tree.Prune {
		settings.Tell(s.options.Note, fmt.Sprintf("the threshold rose up to %.3g to keep a level within %d nodes (--max-width); `hjbdb query tree` shows each level's", highest, run.Tree.MaxWidth))
	}
}
