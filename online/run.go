package online

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/diagnose"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/storage"
)

// describe returns the record of the run on a basis, or in full for "", without its results.
func (s *solve) describe(basisID string) *storage.Run {
	p := s.problem
	run := &storage.Run{Basis: basisID, Tree: s.tree.Record(nil), Keep: s.options.Keep, Dimension: p.Dimension()}
	described := settings.Result{Model: p.Model(), Run: run}
	var method string
	if s.options.Accuracy > 0 {
		run.Answer = &storage.Answer{Accuracy: s.options.Accuracy, SamplingTime: s.options.Dt, Spreads: s.options.Spreads, LawAccuracy: s.options.LawAccuracy}
		method = fmt.Sprint(" method ", accuracyMethod) + s.spreadValues()
	} else {
		method = s.tree.Ties(described.Model)
	}
	run.Header = record.Header(p, fmt.Sprintf("run %s %s", p.ID(), settings.Key(described))+method)
	run.Command = settings.Command(p.ID(), described)
	return run
}

// serves reports whether a stored run, which may be nil, spares computing it.
func (s *solve) serves(stored *storage.Run) bool {
	if stored == nil || s.options.Force || stored.Answer != nil && !s.options.isFinal(stored.Answer) {
		return false
	}
	return stored.Keep == KeepTree || s.options.Keep == KeepPath || stored.Tree.Nodes() == 0
}

// obtain sets s.Run to the run on a basis, or in full for nil, from the store if it is there.
func (s *solve) obtain(ctx context.Context, basis *storage.Basis) error {
	basisID := ""
	if basis != nil {
		basisID = basis.ID
	}
	run := s.describe(basisID)
	stored, err := record.Find(ctx, s.store, (*storage.Reader).Run, run.ID)
	if err != nil {
		return err
	}
	first := s.Run == nil // later runs are those of refinements
	switch {
	case s.serves(stored):
		s.Cached = first || s.Cached
		s.Run = stored
		if err := record.Refresh(ctx, s.store, s.problem, func(text string) { settings.Tell(s.options.Note, text) }); err != nil {
			return err
		}
		return s.store.Touch(ctx, storage.KindRun, run.ID)
	case stored != nil:
		s.inherit(run, stored)
	case first && run.Answer == nil:
		if err := record.TellNearRun(ctx, s.store, s.problem, run, s.options.NearMiss); err != nil {
			return err
		}
	}
	s.Run = run
	s.Cached = false
	if err := record.Register(ctx, s.store, s.problem); err != nil {
		return err
	}
	if run.Answer != nil {
		return s.computeAnswer(ctx, basis)
	}
	return s.compute(ctx, basis)
}

// inherit keeps a run that is computed again from holding less than the stored one.
func (s *solve) inherit(run, stored *storage.Run) {
	run.Polished = stored.Polished
	if stored.Keep == KeepTree {
		run.Keep = KeepTree
	} else if !s.options.Force && run.Keep == KeepTree && stored.Tree.Nodes() > 0 {
		settings.Tell(s.options.NearMiss, fmt.Sprintf("stored run %.12s differs only in --keep (path, not tree); computing its tree", run.ID))
	}
}

// compute grows the tree of s.Run, prices and judges its path, and stores it.
func (s *solve) compute(ctx context.Context, basis *storage.Basis) (err error) {
	run := s.Run
	m := s.problem.Model()
	sys := m.System()
	var arrays storage.Arrays
	if basis != nil {
		sys, err = s.reduce(ctx, basis, &arrays)
		if err != nil {
			return err
		}
	}

	start := time.Now()
	fullStepper := sync.OnceValues(func() (*stepper.Stepper, error) { return s.tree.Stepper(m.System()) })
	if basis != nil && s.options.Threads != 1 {
		go func() { _, _ = fullStepper() }() // while the first levels leave a core idle; price takes the result
	}
	grown, err := s.grow(ctx, sys)
	if err != nil {
		return err
	}
	record.SetTree(run, &arrays, s.tree, grown.Tree)
	run.Memory = grown.Stepper.MemorySize()
	if len(m.Noise) > 0 {
		err = s.priceUnderNoise(ctx, grown, fullStepper)
	} else {
		err = s.price(ctx, grown.Stepper, fullStepper)
	}
	if err != nil {
		return fmt.Errorf("replaying the control: %w", err)
	}
	run.Notes = slices.Concat(run.Notes, grown.DroppedBranches(), grown.MergedControls(ctx, "--prune"), grown.WidthTooSmall(ctx), grown.TimeStep(ctx, m, run))
	run.SolveSeconds = time.Since(start).Seconds()
	s.Seconds.Solve += run.SolveSeconds
	if run.Sampling != nil {
		return s.commit(ctx, &arrays)
	}

	settings.Announce(s.options.Resources, auditStage)
	run.Audit, err = diagnose.Audit(ctx, m, run, grown.Stepper)
	if err != nil {
		return err
	}
	return s.commit(ctx, &arrays)
}

// commit stores s.Run.
func (s *solve) commit(ctx context.Context, arrays *storage.Arrays) error {
	start := time.Now()
	err := s.store.PutRun(ctx, s.Run, arrays)
	s.Seconds.Store += time.Since(start).Seconds()
	return err
}

// grow solves the tree of s.Run on its system, full or reduced.
func (s *solve) grow(ctx context.Context, sys *model.System) (grown diagnose.Grown, err error) {
	reduced := s.Run.Basis != ""
	grown = diagnose.Grown{Settings: s.tree, System: sys}
	grown.Stepper, err = s.tree.Stepper(sys)
	if err != nil {
		return grown, err
	}
	growth := record.Growth{
		Stage: record.StageSolve, Store: s.store, Of: s.Run.Header, Tree: s.tree,
		KeepStates: reduced && s.Run.Keep == KeepTree, Resources: s.options.Resources,
	}
	grown.Tree, err = growth.Grow(ctx, grown.Stepper, grown.Stepper.Root())
	_, infeasible := errors.AsType[*stepper.ConstraintError](err)
	if reduced && (infeasible || errors.Is(err, stepper.ErrStep)) {
		err = fmt.Errorf("on the reduced model, %w. The reduction may be the cause: raise --rank or --deim-rank, or take --deim off or --full", err)
	}
	if infeasible {
		err = fmt.Errorf("%w for this tree: %w; --accuracy 1e-4 searches all controls", ErrInfeasible, err)
	}
	return grown, err
}

// price replays the path's control on the model that the tree was grown on, and on the full one.
func (s *solve) price(ctx context.Context, own *stepper.Stepper, fullStepper func() (*stepper.Stepper, error)) error {
	run := s.Run
	controls := run.PathControls()
	replay := func(on *stepper.Stepper) (*stepper.Rollout, error) {
		return on.Rollout(ctx, 0, on.Root(), len(controls), func(level int, _ []float64) ([]float64, error) { return controls[level], nil })
	}
	path, err := replay(own)
	if err != nil {
		return err
	}
	run.ReducedCost = path.Total
	if run.Basis != "" {
		full, err := fullStepper()
		if err != nil {
			return err
		}
		path, err = replay(full)
		if err != nil {
			return err
		}
	}
	run.Cost = path.Total
	if v := path.Violation; v != nil {
		run.Notes = append(run.Notes, fmt.Sprintf("on the full model, the control violates %q by %.3g at step %d; lower --prune, or take --accuracy 1e-4", v.Text, v.Violation, v.Level))
	}
	return nil
}
