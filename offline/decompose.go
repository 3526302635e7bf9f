package offline

import (
	"cmp"
	"context"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// decompose completes the record of a basis from its snapshots and the controls that gave them, and returns its arrays.
// With the snapshots as the columns of Y = U S V', the basis is the first rank columns of U. No other
// basis of that rank leaves less of Y outside it: the tail, sqrt(sum of the dropped s_i^2), in the Frobenius norm.
func decompose(ctx context.Context, m *model.Model, b *storage.Basis, samples []reduce.Sample, controls [][]float64, r Resources) (*storage.Arrays, error) {
	settings.Announce(r, fmt.Sprintf("offline: decomposing %d snapshots", len(samples)))
	options := record.ReduceOptions(b.Settings, samples, r)
	snapshot := func(i int) []float64 { return samples[i].X }
	spectrum, err := pod.Decompose(ctx, len(samples), snapshot, pod.Resources{Threads: options.Threads, MaxMemory: options.MaxMemory})
	if err != nil {
		return nil, record.AdviseOnMemory(err)
	}
	if len(spectrum.Values) == 0 {
		return nil, usage.Errorf("every snapshot is zero, so there is no basis; change the initial state or the controls, or use --full")
	}
	s := b.Settings
	wanted := cmp.Or(s.Rank, spectrum.Rank(s.Energy, s.Criterion == CriterionSquares))
	b.Rank = min(wanted, len(spectrum.Values))
	if b.Rank < s.Rank {
		b.Notes = append(b.Notes, fmt.Sprintf("the rank was lowered to %d, the numerical rank of the snapshots", b.Rank))
	}
	b.Snapshots = len(samples)
	b.SingularValues = spectrum.Values
	b.Tail = spectrum.Tail(b.Rank)
	modes := spectrum.Modes(b.Rank)
	ops, err := reduce.Project(ctx, m, modes, samples, controls, options)
	if err != nil {
		return nil, record.AdviseOnMemory(err)
	}
	arrays := &storage.Arrays{}
	record.AddModes(arrays, storage.Modes, m, modes)
	if ops.DEIMModes != nil {
		record.AddModes(arrays, storage.DEIMModes, m, ops.DEIMModes)
		if len(ops.Points) < s.DEIMRank {
			b.Notes = append(b.Notes, fmt.Sprintf("the DEIM rank was lowered to %d, the numerical rank of the nonlinear terms; more points would repeat", len(ops.Points)))
		}
	}
	b.Reduction = record.AddOperators(arrays, m, ops)
	return arrays, nil
}
