package online

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

// describe returns the record of the run on a basis, or in full for "", without its results.
func (s *solve) describe(basis string) *storage.Run {
	p, model := s.problem, plan.Setting{Flag: "--full"}
	if basis != "" {
		model = plan.Setting{Flag: "--basis", Value: plan.Abbreviated(basis)}
	}
	run := &storage.Run{
		Header: plan.Header(p, fmt.Sprintf("run %s %s %s", p.ID(), basis, plan.Key(s.tree))),
		Basis:  basis, Tree: s.tree, Keep: s.options.Keep, Dimension: p.Dimension(),
	}
	run.Command = plan.Command("solve", p.ID(), append([]plan.Setting{model}, plan.Settings(p.Model(), s.tree)...))
	return run
}

// serves reports whether a stored run, which may be nil, spares computing it.
func (s *solve) serves(stored *storage.Run) bool {
	return stored != nil && !s.options.Force && (stored.Keep == "tree" || s.options.Keep == "path")
}

// obtain sets s.Run to the run on a basis, or in full for nil, from the store if it is there.
func (s *solve) obtain(ctx context.Context, basis *storage.Basis) error {
	run := s.describe("")
	if basis != nil {
		run = s.describe(basis.ID)
	}
	stored, err := plan.Find(ctx, s.store, (*storage.Reader).Run, run.ID)
	if err != nil {
		return err
	}
	if s.serves(stored) {
		s.Cached = s.Run == nil || s.Cached
		s.Run = stored
		return s.store.Touch(ctx, storage.KindRun, run.ID)
	}
	if stored == nil {
		err = s.tellNearRun(ctx, run)
	} else if run.Polished = stored.Polished; stored.Keep == "tree" {
		run.Keep = "tree" // what is stored is never traded for less
	} else if !s.options.Force {
		plan.Tell(s.options.NearMiss, fmt.Sprintf("stored run %.12s differs only in --keep (path, not tree); computing its tree", run.ID))
	}
	if err != nil {
		return err
	}
	s.Run, s.Cached = run, false
	return s.compute(ctx, basis)
}

// tellNearRun names a stored run that differs from the given one in a single setting or, failing
// that, the run with the same settings of the newest other problem of this name.
func (s *solve) tellNearRun(ctx context.Context, run *storage.Run) error {
	if s.options.NearMiss == nil || s.Run != nil {
		return nil
	}
	return s.store.View(ctx, func(r *storage.Reader) error {
		runs, err := r.RunsOf(run.Problem)
		for _, other := range slices.Backward(runs) {
			if difference, near := plan.OneDifference(other.Command, run.Command); near {
				plan.Tell(s.options.NearMiss, fmt.Sprintf("stored run %.12s differs only in %s; computing this one", other.ID, difference))
				break
			}
		}
		if err != nil || len(runs) > 0 {
			return err
		}
		problems, err := r.Problems()
		for _, other := range slices.Backward(problems) {
			if other.Name == s.problem.Name() && other.ID != run.Problem {
				return s.tellOtherProblem(r, other, run)
			}
		}
		return err
	})
}

func (s *solve) tellOtherProblem(r *storage.Reader, other *storage.Problem, run *storage.Run) error {
	part := "its dynamics or initial state"
	if other.Dynamics == s.problem.DynamicsID() {
		part = "its cost, horizon or control ranges"
	}
	runs, err := r.RunsOf(other.ID)
	if at := slices.IndexFunc(runs, func(o *storage.Run) bool { return plan.Key(o.Tree) == plan.Key(run.Tree) }); at >= 0 {
		plan.Tell(s.options.NearMiss, fmt.Sprintf("stored run %.12s has these settings, but its problem %.12s differs in %s; computing this one", runs[at].ID, other.ID, part))
	}
	return err
}

// compute grows the tree of s.Run, replays its path on the full model, and stores it.
func (s *solve) compute(ctx context.Context, basis *storage.Basis) (err error) {
	if err := plan.Register(ctx, s.store, s.problem); err != nil {
		return err
	}
	run, t, sys := s.Run, &s.Run.Tree, s.problem.Model().System()
	var arrays storage.Arrays
	if basis != nil {
		if sys, err = s.reduce(ctx, basis, &arrays); err != nil {
			return err
		}
	}
	start := time.Now()
	full := sync.OnceValues(func() (*stepper.Stepper, error) {
		return stepper.New(s.problem.Model().System(), s.tree.Scheme, s.tree.Dt, s.tree.Controls)
	})
	var own *stepper.Stepper
	if basis == nil {
		own, err = full()
	} else {
		if s.options.Threads != 1 {
			go func() { _, _ = full() }() // while the first levels leave a core idle; replay takes the result
		}
		own, err = stepper.New(sys, t.Scheme, t.Dt, t.Controls)
	}
	if err != nil {
		return err
	}
	growth := plan.Growth{Stage: "solve", Store: s.store, Of: run.Header, Tree: t, KeepStates: basis != nil && run.Keep == "tree", Resources: s.options.Resources}
	grown, err := growth.Grow(ctx, own, sys.Initial)
	if errors.Is(err, stepper.ErrStep) && basis != nil {
		return fmt.Errorf("on the reduced model, %w. The reduction may be the cause: raise --rank or --deim-rank, or take --deim off or --full", err)
	}
	if err != nil {
		return err
	}
	run.Path.Nodes, run.Path.Choices = grown.Path()
	for n, level := range grown.Levels {
		run.Path.Values = append(run.Path.Values, level.Values[run.Path.Nodes[n]])
	}
	run.Notes = append(run.Notes, plan.Blind(ctx, own, t, grown, sys.Initial, "--prune")...)
	run.Notes = append(run.Notes, plan.Narrow(ctx, own, t, sys.Initial)...)
	if err := s.replay(ctx, own, full); err != nil {
		return err
	}
	run.Notes = append(run.Notes, s.checkTimeStep(ctx, sys, own)...)
	run.Value, run.SolveSeconds = run.Path.Values[0], time.Since(start).Seconds()
	if run.Keep == "tree" {
		addTree(&arrays, grown)
	}
	err = s.store.PutRun(ctx, run, &arrays)
	s.Seconds.Solve += run.SolveSeconds
	s.Seconds.Store += time.Since(start).Seconds() - run.SolveSeconds
	return err
}

// replay prices the path's control on the model that the tree was grown on, and on the full one.
func (s *solve) replay(ctx context.Context, own *stepper.Stepper, fullModel func() (*stepper.Stepper, error)) (err error) {
	run := s.Run
	_, run.ReducedCost, err = own.Replay(ctx, run.Path.Choices)
	if run.Cost = run.ReducedCost; err == nil && run.Basis != "" {
		var full *stepper.Stepper
		if full, err = fullModel(); err == nil {
			_, run.Cost, err = full.Replay(ctx, run.Path.Choices)
		}
	}
	if err != nil {
		return fmt.Errorf("replaying the control: %w", err)
	}
	return nil
}

func addTree(arrays *storage.Arrays, grown *tree.Tree) {
	for n, level := range grown.Levels {
		arrays.AddFloats(storage.States, n, level.States...)
		arrays.AddUint32s(storage.Origins, n, level.Origins)
		arrays.AddUint32s(storage.Links, n, level.Links)
		arrays.AddFloats(storage.Values, n, level.Values)
		arrays.AddUint16s(storage.Policy, n, level.Policy)
	}
}
