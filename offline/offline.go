// Package offline computes and stores snapshots, a POD basis and the reduced
// operators. It imports storage, problem and internal packages.
package offline

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/pod"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Resources bound threads and memory, and report progress.
type Resources = plan.Resources

// Options are the settings of `hjbdb offline`. A zero value takes the default.
type Options struct {
	Dt       float64
	Controls int
	Prune    *float64
	// Snapshots is "tree" or "constant".
	Scheme, Snapshots string
	// Rank overrides the least rank whose singular values reach Energy of their sum.
	Rank   int
	Energy float64
	// Criterion is "sum" or "squares"; DEIM is "qr", "greedy" or "off".
	Criterion, DEIM string
	DEIMRank        int
	// Force computes again what is stored.
	Force bool
	Resources
}

// Result is a stored basis.
type Result struct {
	Basis   *storage.Basis
	Cached  bool
	Seconds float64
}

// defaultWidth bounds a level of the snapshot tree unless a threshold is given.
const defaultWidth = 5000

// Run returns the basis for these settings, computing only what the store lacks.
func Run(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Result, error) {
	start, m := time.Now(), p.Model()
	t, err := plan.Resolve(m, o.Dt, cmp.Or(o.Controls, 2), nil, o.Prune, o.Scheme)
	if err != nil {
		return nil, err
	}
	if o.Prune == nil {
		t.MaxWidth = defaultWidth
	}
	kind := cmp.Or(o.Snapshots, "tree")
	s := storage.BasisSettings{Rank: o.Rank, Energy: cmp.Or(o.Energy, 0.999), Criterion: cmp.Or(o.Criterion, "sum"), DEIM: cmp.Or(o.DEIM, "qr"), DEIMRank: o.DEIMRank}
	if min(s.Rank, s.DEIMRank) < 0 || !(s.Energy > 0 && s.Energy <= 1) || !slices.Contains([]string{"tree", "constant"}, kind) ||
		!slices.Contains([]string{"sum", "squares"}, s.Criterion) || !slices.Contains([]string{"qr", "greedy", "off"}, s.DEIM) {
		return nil, usage.Errorf("bad offline settings %s %+v; see `hjbdb offline --help`", kind, s)
	}
	source := &storage.Snapshots{Header: plan.Header(p, "snapshots "+kind+plan.Key(t)), Kind: kind, Tree: t, Dimension: p.Dimension()}
	b := &storage.Basis{
		Header: plan.Header(p, fmt.Sprint("basis ", source.ID, s)), Dynamics: p.DynamicsID(),
		Sources: []string{source.ID}, Settings: s, Horizon: m.Horizon, Dimension: p.Dimension(),
	}
	if stored, err := plan.Find(ctx, store, (*storage.Reader).Basis, b.ID); err != nil {
		return nil, err
	} else if stored != nil && !o.Force {
		return &Result{stored, true, time.Since(start).Seconds()}, nil
	}
	samples, err := snapshots(ctx, store, p, source, o)
	if err != nil {
		return nil, err
	}
	columns := make([][]float64, len(samples))
	for i, sample := range samples {
		columns[i] = sample.X
	}
	spectrum, err := pod.POD(ctx, columns, o.Threads)
	if err != nil {
		return nil, err
	}
	if len(spectrum.Values) == 0 {
		return nil, usage.Errorf("every snapshot is zero, so there is no basis; change the initial state or the controls, or use --full")
	}
	b.Rank = min(cmp.Or(s.Rank, spectrum.Rank(s.Energy, s.Criterion == "squares")), len(spectrum.Values))
	if b.Rank < s.Rank {
		b.Notes = append(b.Notes, fmt.Sprintf("the rank was lowered to %d, the numerical rank of the snapshots", b.Rank))
	}
	if used := source.Tree.Thresholds; len(used) > 0 && slices.Max(used) > t.Prune {
		b.Notes = append(b.Notes, fmt.Sprintf("the snapshot tree's threshold was raised up to %.3g, to keep a level within %d nodes", slices.Max(used), defaultWidth))
	}
	modes := spectrum.Modes(b.Rank)
	ops, err := reduce.Project(ctx, m, modes, samples, t.Controls, plan.ReduceOptions(s, o.Threads))
	if err != nil {
		return nil, err
	}
	var arrays storage.Arrays
	plan.AddModes(&arrays, storage.Modes, m, modes)
	if ops.DEIMModes != nil {
		plan.AddModes(&arrays, storage.DEIMModes, m, ops.DEIMModes)
	}
	for i := range m.Controls {
		b.Ranges = append(b.Ranges, [2]float64{t.Controls[0][i], t.Controls[len(t.Controls)-1][i]})
	}
	b.Snapshots, b.SingularValues, b.Tail = len(samples), spectrum.Values, spectrum.Tail(b.Rank)
	b.Reduction, b.Seconds = plan.AddOperators(&arrays, m, ops), time.Since(start).Seconds()
	if err := store.PutBasis(ctx, b, &arrays); err != nil {
		return nil, err
	}
	return &Result{b, false, time.Since(start).Seconds()}, nil
}
