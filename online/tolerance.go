package online

import (
	"context"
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
	return math.Abs(run.Value-run.Cost) > allowed && (reduction > allowed/2 || pruning < 0.9*allowed)
}

// refine solves on ever larger bases until the reduction is no longer what misses the tolerance, and returns
// the last. The replayed trajectory joins the snapshots once a higher rank has failed to halve the error.
func (s *solve) refine(ctx context.Context, basis *storage.Basis) (*storage.Basis, error) {
	command := append(slices.Clone(s.Run.Command), "--tolerance", plan.Number(s.options.Tolerance))
	before := math.Inf(1)
	for round := 0; round < maxRefinements && s.refinable(s.Run); round++ {
		reduction := relative(s.Run.ReducedCost, s.Run.Cost)
		o := offline.Refinement{Rank: basis.Rank + max(2, basis.Rank/2), Command: command, Resources: s.options.Resources}
		how := ""
		if reduction > before/2 || basis.Rank == len(basis.SingularValues) {
			o.Path, how = s.Run, ", with the replayed trajectory among the snapshots"
		} else {
			o.Rank = min(o.Rank, len(basis.SingularValues))
		}
		made, err := offline.Refine(ctx, s.store, s.problem, basis, o)
		if err != nil {
			return nil, err
		}
		s.Seconds.Offline += made.Seconds
		if made.Basis.Rank <= basis.Rank && reduction > before/2 {
			break // neither a mode nor the trajectory has anything to add
		}
		plan.Notef(s.options.Resources, "at rank %d the reduction changes the cost by %.2g; going on to rank %d%s", basis.Rank, reduction, made.Basis.Rank, how)
		basis, before, s.BasisReused = made.Basis, reduction, made.Cached
		if err := s.obtain(ctx, basis); err != nil {
			return nil, err
		}
	}
	return basis, nil
}
