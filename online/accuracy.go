package online

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/storage"
)

var (
	// ErrInfeasible is matched by the error of a solve that found no control which meets the constraints.
	ErrInfeasible = errors.New("infeasible")
	// ErrUnbounded is matched by the error of a cost that has no minimum.
	ErrUnbounded = optimum.ErrUnbounded
	// ErrTimeLimit is matched by the error of a time limit that came before any control.
	ErrTimeLimit = optimum.ErrTimeLimit
)

// accuracyMethod is part of the id of a run that is solved to an accuracy. It is raised when a
// release changes such answers, so that none is given from the store, while plain runs keep their ids.
const accuracyMethod = 1

// maxSnapshots bounds the states that are read from a stored basis.
const maxSnapshots = 100

// solveToAccuracy is Solve for options with an accuracy.
func (s *solve) solveToAccuracy(ctx context.Context) error {
	basis, err := s.chooseBasisInTime(ctx)
	if err != nil {
		return err
	}
	if err := s.obtain(ctx, basis); err != nil {
		return err
	}
	s.Warnings = slices.Concat(s.problem.Warnings(), s.Run.Notes, s.Warnings)
	return nil
}

// chooseBasisInTime is chooseBasis within the time limit.
func (s *solve) chooseBasisInTime(ctx context.Context) (*storage.Basis, error) {
	if s.options.TimeLimit == 0 {
		return s.chooseBasis(ctx)
	}
	s.deadline = time.Now().Add(s.options.TimeLimit)
	if _, stored, err := s.planBasis(ctx); err != nil || stored != nil {
		return s.chooseBasis(ctx) // a stored answer is given under any limit
	}
	limited, cancel := context.WithDeadline(ctx, s.deadline)
	defer cancel()
	basis, err := s.chooseBasis(limited)
	if err != nil && ctx.Err() == nil && limited.Err() != nil {
		return nil, fmt.Errorf("%w; raise --time-limit", ErrTimeLimit)
	}
	return basis, err
}

// isFinal reports whether the options give no more time or memory than the solve had that left an answer.
func (o *Options) isFinal(a *storage.Answer) bool {
	moreTime := a.TimeLimit > 0 && (o.TimeLimit == 0 || o.TimeLimit > a.TimeLimit)
	moreMemory := o.MaxMemory != a.MaxMemory && (o.MaxMemory == 0 || o.MaxMemory > a.MaxMemory)
	return !moreTime && (a.Reached || !moreMemory)
}

// computeAnswer solves s.Run to its accuracy, from the snapshots of a basis unless that is nil, and stores it.
func (s *solve) computeAnswer(ctx context.Context, basis *storage.Basis) (err error) {
	began := time.Now()
	run := s.Run
	m := s.problem.Model()
	drafts := record.NewDrafts(s.store, run.Header, s.options.Resources)
	o := optimum.Options{
		Accuracy: run.Answer.Accuracy, SamplingTime: run.Answer.SamplingTime, Full: basis == nil,
		Deadline: s.deadline, Threads: s.options.Threads, MaxMemory: s.options.MaxMemory,
		Progress: s.announce, Checkpoint: func(a *optimum.Answer) { drafts.Offer(ctx, a) },
	}
	if basis != nil {
		o.Snapshots, err = record.Read(ctx, s.store, func(r *storage.Reader) ([]reduce.Sample, error) {
			return record.ThinSamples(r, m, maxSnapshots, basis.Sources...)
		})
		if err != nil {
			return err
		}
	}
	o.Start, err = s.start(ctx, drafts)
	if err != nil {
		return err
	}
	o.Earlier, err = s.earlier(ctx, basis)
	if err != nil {
		return err
	}
	o.Region, err = s.region(ctx, drafts)
	if err != nil {
		return err
	}
	result, err := s.optimise(ctx, o)
	if err != nil {
		return err
	}
	lawShort := result.Check != nil && result.Check.Shortfall != ""
	if (!result.Reached || lawShort) && s.outOfTime() {
		run.Answer.TimeLimit = s.options.TimeLimit
	}
	run.Answer.MaxMemory = s.options.MaxMemory
	var arrays storage.Arrays
	record.AddAnswer(run, &arrays, m, result)
	run.SolveSeconds = time.Since(began).Seconds()
	s.Seconds.Solve += run.SolveSeconds

	err = s.commit(ctx, &arrays)
	if err == nil && len(s.options.Spreads) > 0 && run.Answer.TimeLimit == 0 {
		err = drafts.DropSamples(ctx, s.Run)
	}
	if err == nil && len(result.Enrichment) > 0 && (s.options.ReuseBasis || s.options.Basis != "") {
		return s.enrich(ctx, basis, result.Enrichment)
	}
	return err
}

func (s *solve) outOfTime() bool { return !s.deadline.IsZero() && !time.Now().Before(s.deadline) }

// announce shows the stage and the error so far on the progress line.
func (s *solve) announce(stage string, estimate float64) {
	if stage == "law" && !math.IsInf(estimate, 0) {
		stage = fmt.Sprintf("law: worst excess %.1e, aiming at %g", estimate, s.options.LawAccuracy)
	} else if !math.IsInf(estimate, 0) {
		stage = fmt.Sprintf("%s: error %.1e, aiming at %g", stage, estimate, s.options.Accuracy)
	}
	settings.Announce(s.options.Resources, stage)
}

// optimise solves. If an earlier answer doesn't lead to the accuracy, it tries again without it.
func (s *solve) optimise(ctx context.Context, o optimum.Options) (*optimum.Result, error) {
	m := s.problem.Model()
	result, err := optimum.Solve(ctx, m, o)
	if o.Start != nil && (err != nil || !result.Reached) && ctx.Err() == nil && !s.outOfTime() {
		o.Start = nil
		fresh, freshErr := optimum.Solve(ctx, m, o)
		if err != nil || freshErr == nil && (fresh.Reached || fresh.Error.Total() < result.Error.Total()) {
			result = fresh
			err = freshErr
		}
	}
	if _, infeasible := errors.AsType[*optimum.InfeasibleError](err); infeasible {
		return nil, fmt.Errorf("%w: %w", ErrInfeasible, err)
	}
	if _, full := errors.AsType[*tree.MemoryError](err); full {
		return nil, fmt.Errorf("the search tree %w: %w; raise --max-memory", offline.ErrMemory, err)
	}
	return result, cmp.Or(err, ctx.Err())
}

// start returns the control of a checkpoint, else the best stored answer that this solve may go on from, or nil.
func (s *solve) start(ctx context.Context, drafts *record.Drafts) (*optimum.Answer, error) {
	m := s.problem.Model()
	if s.options.Force || m.Endless() || len(m.Noise) > 0 {
		return nil, nil
	}
	draft, err := drafts.Load(ctx)
	if err != nil {
		return nil, err
	}
	if draft != nil {
		settings.Tell(s.options.Note, fmt.Sprintf("resuming from the checkpoint of a control on %d intervals", len(draft.Controls)))
		return draft, nil
	}
	runs, err := record.Read(ctx, s.store, func(r *storage.Reader) ([]*storage.Run, error) { return r.RunsOf(s.problem.ID()) })
	runs = slices.DeleteFunc(runs, func(run *storage.Run) bool { return !leadsTo(run.Answer, s.Run.Answer) })
	if err != nil || len(runs) == 0 {
		return nil, err
	}
	best := slices.MinFunc(runs, func(a, b *storage.Run) int { return cmp.Compare(a.Answer.Error.Total, b.Answer.Error.Total) })
	settings.Tell(s.options.Note, fmt.Sprintf("starting from run %.12s, whose error is %.1e", best.ID, best.Answer.Error.Total))
	return record.Start(ctx, s.store, best)
}

// leadsTo reports whether a stored answer, which may be nil, is a start for the wanted one. A solve that was cut
// short before it had compared the basins is none: going on from it might end in a local minimum.
func leadsTo(stored, wanted *storage.Answer) bool {
	const comparedWithin = 1e-3
	if stored == nil || stored.SamplingTime != wanted.SamplingTime || stored.Anchored {
		return false
	}
	if stored.Reached {
		return stored.Accuracy > wanted.Accuracy
	}
	return stored.TimeLimit > 0 && stored.Error.Total < comparedWithin && stored.Error.Total > wanted.Accuracy
}

// enrich stores a basis that also holds the optimal states. The one that was reused stays the one that
// ReuseBasis takes, so that the same command is answered from the store.
func (s *solve) enrich(ctx context.Context, reused *storage.Basis, optimal []reduce.Sample) error {
	set := record.Probes(s.problem, "optimal states "+s.Run.ID)
	set.Command = s.Run.Command
	var arrays storage.Arrays
	record.AddProbes(&set, &arrays, s.problem.Model(), optimal)
	err := s.store.PutSnapshots(ctx, &set, &arrays)
	var made *offline.Result
	if err == nil {
		from := *reused
		from.Sources = append(slices.Clone(reused.Sources), set.ID)
		o := offline.Refinement{Rank: max(reused.Rank, s.Run.Answer.Rank), Command: s.Run.Command, Resources: s.options.Offline.Resources}
		made, err = offline.Refine(ctx, s.store, s.problem, &from, o)
	}
	if err != nil {
		return fmt.Errorf("run %.12s is stored, but its enriched basis is not: %w", s.Run.ID, err)
	}
	s.Seconds.Offline += made.Seconds
	settings.Tell(s.options.Note, fmt.Sprintf("the basis was enriched with the optimal states, and is stored anew as %.12s (rank %d)", made.Basis.ID, made.Basis.Rank))
	return s.store.Touch(ctx, storage.KindBasis, reused.ID)
}
