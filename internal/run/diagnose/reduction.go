package diagnose

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/storage"
)

// defaultGap is how far value and cost may differ, relative to the cost, when no tolerance is given.
const defaultGap = 0.01

// OutsideSnapshots warns where a tree of the model m reaches outside the snapshots of its basis.
func OutsideSnapshots(m *model.Model, t settings.Tree, b *storage.Basis) (warnings []string) {
	if m.Horizon > b.Horizon*(1+1e-12) {
		warnings = append(warnings, fmt.Sprintf("the horizon %g reaches outside the snapshots, which end at %g; run `hjbdb offline` on this problem", m.Horizon, b.Horizon))
	}
	for i, covered := range b.Ranges[:min(len(b.Ranges), len(m.Controls))] {
		low, high := t.Range(i)
		slack := 1e-12 * (covered[1] - covered[0])
		if low < covered[0]-slack || high > covered[1]+slack {
			warnings = append(warnings, fmt.Sprintf("control %s reaches outside the snapshots' range [%g, %g]; run `hjbdb offline` on a problem whose [controls] cover [%g, %g]",
				m.Controls[i].Name, covered[0], covered[1], low, high))
		}
	}
	return warnings
}

// ValueGap warns if a run's value and cost differ by more than the tolerance, or by 1% if that is 0. The gap has two parts,
//
//	value - cost = (value - reduced cost) + (reduced cost - cost),
//
// of which pruning causes the first and the reduction the second. The advice is for the larger.
func ValueGap(run *storage.Run, tolerance float64) []string {
	gap := relative(run.Value, run.Cost)
	withinChance := run.Sampling != nil && math.Abs(run.Value-run.Cost) <= 3*run.Sampling.CostError
	if gap <= cmp.Or(tolerance, defaultGap) || withinChance {
		return nil
	}
	byReduction := ReductionError(run) > relative(run.Value, run.ReducedCost)
	advice := "pruning is the main cause: lower --prune, or try --merge-order cheapest"
	switch {
	case byReduction && tolerance > 0:
		advice = "the snapshots give no better basis: take more with `hjbdb offline`, at a smaller --dt or with --initial, or use --full"
	case byReduction:
		advice = "the reduction is the main cause: raise --rank, or add --tolerance 0.01"
	case slices.Max(run.Tree.Thresholds) > run.Tree.Prune:
		advice = "pruning is the main cause: raise --max-width"
	case run.Tree.MergeOrder == settings.OrderCheapest:
		advice = "pruning is the main cause: lower --prune"
	}
	size := "more than 1%"
	if tolerance > 0 {
		size = fmt.Sprintf("%.2g, so the tolerance %g was not reached", gap, tolerance)
	}
	return []string{fmt.Sprintf("value %.6g and cost %.6g differ by %s; %s", run.Value, run.Cost, size, advice)}
}

// ReductionError returns |reduced cost - cost| / |cost| for the control of a run's path.
func ReductionError(run *storage.Run) float64 { return relative(run.ReducedCost, run.Cost) }

// relative returns the difference of a from b, relative to b.
func relative(a, b float64) float64 {
	if a == b {
		return 0
	}
	return math.Abs(a-b) / math.Abs(b)
}
