package online

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/storage"
)

const maxRefinements = 8

// refinable reports whether the run misses the tolerance, and the reduction has a part in that.
func (s *solve) refinable(run *storage.Run) bool {
	allowed := s.options.Tolerance * math.Abs(run.Cost)
	pruning, reduction := math.Abs(run.Value-run.ReducedCost), math.Abs(run.ReducedCost-run.Cost)
	return math.Abs(run.Value-run.Cost) > allowed && (reduction > max(allowed/2, pruning/4) || pruning < 0.9*allowed)
}

// refine solves on ever larger bases until the reduction is no longer what misses the tolerance, and returns
// the last. The replayed trajectory joins the snapshots once a higher rank has failed to halve the error.
func (s *solve) refine(ctx context.Context, basis *storage.Basis) (*storage.Basis, error) {
	command := append(slices.Clone(s.Run.Command), "--tolerance", plan.Number(s.options.Tolerance))
	before := math.Inf(1)
	for round := 0; round < maxRefinements && s.refinable(s.Run); round++ {
		reduction := relative(s.Run.ReducedCost, s.Run.Cost)
		o, how := nextRefinement(s.Run, basis, reduction > before/2), ""
		o.Command, o.Resources = command, s.options.Resources
		if o.Path != nil {
			how = ", with the replayed trajectory among the snapshots"
		}
		made, err := offline.Refine(ctx, s.store, s.problem, basis, o)
		if err != nil {
			return nil, err
		}
		s.Seconds.Offline += made.Seconds
		if made.Basis.Rank <= basis.Rank && reduction > before/2 {
			break // neither a mode nor the trajectory has anything to add
		}
		plan.Tell(s.options.Note, fmt.Sprintf("at rank %d the reduction changes the cost by %.2g; going on to rank %d%s", basis.Rank, reduction, made.Basis.Rank, how))
		basis, before, s.BasisReused = made.Basis, reduction, made.Cached
		if err := s.obtain(ctx, basis); err != nil {
			return nil, err
		}
	}
	return basis, nil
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

// lastStoredRun takes refine's steps through the store alone. It returns the run that refine
// would end with, or nil if refine would have to compute something.
func (s *solve) lastStoredRun(ctx context.Context, run *storage.Run, basis *storage.Basis) (*storage.Run, error) {
	before := math.Inf(1)
	for round := 0; round < maxRefinements && s.refinable(run); round++ {
		reduction := relative(run.ReducedCost, run.Cost)
		id := offline.RefinedID(s.problem, basis, nextRefinement(run, basis, reduction > before/2))
		next, err := plan.Find(ctx, s.store, (*storage.Reader).Basis, id)
		if next == nil {
			return nil, err
		}
		if next.Rank <= basis.Rank && reduction > before/2 {
			break
		}
		basis, before = next, reduction
		if run, err = plan.Find(ctx, s.store, (*storage.Reader).Run, s.describe(id).ID); !s.serves(run) {
			return nil, err
		}
	}
	return run, nil
}
