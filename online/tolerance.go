package online

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/run/diagnose"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/storage"
)

const maxRefinements = 8

// refinable reports whether the run misses the tolerance, and the reduction has a part in that.
func (s *solve) refinable(run *storage.Run) bool {
	allowed := s.options.Tolerance * math.Abs(run.Cost)
	pruning := math.Abs(run.Value - run.ReducedCost)
	reduction := math.Abs(run.ReducedCost - run.Cost)
	return math.Abs(run.Value-run.Cost) > allowed && (reduction > max(allowed/2, pruning/4) || pruning < 0.9*allowed)
}

// refiner supplies the results of refinements, by computing them or from the store alone. Each returns nil for one that it lacks.
type refiner struct {
	basis func(from *storage.Basis, o offline.Refinement) (*storage.Basis, error)
	run   func(on *storage.Basis) (*storage.Run, error)
}

// refineWith goes to ever larger bases until the reduction is no longer what misses the tolerance. The replayed trajectory
// joins the snapshots once a higher rank has failed to halve the error. It returns the last run, or nil if one was lacking.
func (s *solve) refineWith(supply refiner, run *storage.Run, basis *storage.Basis) (*storage.Run, error) {
	before := math.Inf(1)
	for round := 0; round < maxRefinements && s.refinable(run); round++ {
		reduction := diagnose.ReductionError(run)
		stalled := reduction > before/2
		next, err := supply.basis(basis, nextRefinement(run, basis, stalled))
		if err != nil || next == nil {
			return nil, err
		}
		if stalled && next.Rank <= basis.Rank {
			break // neither a mode nor the trajectory has anything to add
		}
		basis = next
		before = reduction
		run, err = supply.run(basis)
		if err != nil || run == nil {
			return nil, err
		}
	}
	return run, nil
}

// refine solves on the refined bases, and returns the last.
func (s *solve) refine(ctx context.Context, basis *storage.Basis) (*storage.Basis, error) {
	command := append(slices.Clone(s.Run.Command), "--tolerance", settings.Exact(s.options.Tolerance))
	var made *offline.Result
	var how string
	_, err := s.refineWith(refiner{
		basis: func(from *storage.Basis, o offline.Refinement) (_ *storage.Basis, err error) {
			o.Command = command
			o.Resources = s.options.Offline.Resources
			made, err = offline.Refine(ctx, s.store, s.problem, from, o)
			if err != nil {
				return nil, err
			}
			s.Seconds.Offline += made.Seconds
			how = ""
			if o.Path != nil {
				how = ", with the replayed trajectory among the snapshots"
			}
			return made.Basis, nil
		},
		run: func(on *storage.Basis) (*storage.Run, error) {
			settings.Tell(s.options.Note, fmt.Sprintf("at rank %d the reduction changes the cost by %.2g; going on to rank %d%s", basis.Rank, diagnose.ReductionError(s.Run), on.Rank, how))
			basis = on
			s.BasisReused = made.Cached
			err := s.obtain(ctx, on)
			return s.Run, err
		},
	}, s.Run, basis)
	return basis, err
}

// lastStoredRun returns the run that refine would end with, or nil if refine would have to compute something.
func (s *solve) lastStoredRun(ctx context.Context, run *storage.Run, basis *storage.Basis) (*storage.Run, error) {
	return s.refineWith(refiner{
		basis: func(from *storage.Basis, o offline.Refinement) (*storage.Basis, error) {
			return record.Find(ctx, s.store, (*storage.Reader).Basis, offline.RefinedID(s.problem, from, o))
		},
		run: func(on *storage.Basis) (*storage.Run, error) { return s.storedRun(ctx, on.ID) },
	}, run, basis)
}

// nextRefinement raises the rank, and adds the run's trajectory if the error has stalled or the modes are used up.
func nextRefinement(run *storage.Run, basis *storage.Basis, stalled bool) offline.Refinement {
	o := offline.Refinement{Rank: basis.Rank + max(2, basis.Rank/2)}
	if stalled || basis.Rank == len(basis.SingularValues) {
		o.Path = run
	} else {
		o.Rank = min(o.Rank, len(basis.SingularValues))
	}
	return o
}
