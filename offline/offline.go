// Package offline computes and stores snapshots, a POD basis and the reduced
// operators. It imports storage, problem and internal packages.
//
// Snapshots and bases don't depend on the cost, so problems that differ only in it share them.
package offline

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Resources bound a computation and report on it. They never change a result, and any may be left zero:
//
//	Threads            int           // workers; 0 takes every core
//	MaxMemory          int64         // bytes for a tree; 0 takes 80% of what the machine allows
//	CheckpointInterval time.Duration // least time between checkpoints; 0 is 20 seconds
//	Progress           func(stage string, level, levels, nodes int, bytes int64)
//	Note               func(text string) // told at once of a resumed tree, a raised rank and the like
//	NearMiss           func(text string) // told of a stored result that differs in one setting
type Resources = plan.Resources

// Options are the settings of `hjbdb offline`. A zero value takes the default.
type Options struct {
	// Dt is the time step of the snapshots; the default is a tenth of the horizon.
	Dt float64
	// Controls is the number of values of each control; the default is 2.
	Controls int
	// Prune is the distance within which snapshots merge. If nil, it is Dt squared,
	// and rises where a level would have more than 5000 nodes.
	Prune *float64
	// Scheme is "implicit-euler", "explicit-euler" or "trapezoid"; Snapshots is "tree" or "constant".
	Scheme, Snapshots string
	// Initial holds expressions of further initial states, whose snapshots are added.
	Initial []string
	// Rank overrides the least rank whose singular values reach Energy, by default 0.999, of their sum.
	Rank   int
	Energy float64
	// Criterion is "sum" or "squares"; DEIM is "qr", "greedy" or "off".
	Criterion, DEIM string
	// DEIMRank overrides the least number of points that reaches Energy and is at least the rank.
	DEIMRank int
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
	b, sources, err := describe(p, o)
	if err != nil {
		return nil, err
	}
	return obtain(ctx, store, p, b, o.Force, o.Resources, func(writes *errgroup.Group) (samples []reduce.Sample, controls [][]float64, err error) {
		if err := tellNearBasis(ctx, store, b, o.Resources); err != nil {
			return nil, nil, err
		}
		for _, s := range sources {
			own, err := s.obtain(ctx, store, p, o, writes)
			if err != nil {
				return nil, nil, err
			}
			if samples = append(samples, own...); len(b.Notes) == 0 {
				b.Notes = slices.Clone(s.Notes)
			}
		}
		return samples, sources[0].Tree.Controls, nil
	})
}

// ID returns the id of the basis that Run gives for these settings.
func ID(p *problem.Problem, o Options) (string, error) {
	b, _, err := describe(p, o)
	if err != nil {
		return "", err
	}
	return b.ID, nil
}

// obtain returns the basis that b describes from the store, or else computes it from the snapshots.
// New snapshots go to the disk, among the writes, while they are decomposed.
func obtain(ctx context.Context, store *storage.Store, p *problem.Problem, b *storage.Basis, force bool, r Resources,
	snapshots func(writes *errgroup.Group) (samples []reduce.Sample, controls [][]float64, err error),
) (*Result, error) {
	start := time.Now()
	stored, err := plan.Find(ctx, store, (*storage.Reader).Basis, b.ID)
	if err == nil && stored != nil && !force { // all that is stored must be answered from a read-only file too
		err = store.View(ctx, func(r *storage.Reader) error { _, err := r.Problem(p.ID()); return err })
	}
	if err == nil && (stored == nil || force) || errors.Is(err, storage.ErrNotFound) {
		err = plan.Register(ctx, store, p)
	}
	if err != nil {
		return nil, err
	}
	if stored != nil && !force {
		return &Result{stored, true, time.Since(start).Seconds()}, store.Touch(ctx, storage.KindBasis, b.ID)
	}
	if stored != nil {
		b.Problem = stored.Problem
	}
	var writes errgroup.Group
	var arrays *storage.Arrays
	samples, controls, err := snapshots(&writes)
	if err == nil {
		arrays, err = decompose(ctx, p.Model(), b, samples, controls, r)
	}
	if err := cmp.Or(writes.Wait(), err); err != nil {
		return nil, err
	}
	b.Seconds = time.Since(start).Seconds()
	if err := store.PutBasis(ctx, b, arrays); err != nil {
		return nil, err
	}
	return &Result{b, false, time.Since(start).Seconds()}, nil
}

// describe resolves the settings into the records of a basis and of its snapshots, without their results.
func describe(p *problem.Problem, o Options) (*storage.Basis, []*source, error) {
	m, kind := p.Model(), cmp.Or(o.Snapshots, "tree")
	t, err := plan.Resolve(m, o.Dt, cmp.Or(o.Controls, 2), nil, o.Prune, o.Scheme)
	if err != nil {
		return nil, nil, err
	}
	s := storage.BasisSettings{Rank: o.Rank, Energy: cmp.Or(o.Energy, 0.999), Criterion: cmp.Or(o.Criterion, "sum"), DEIM: cmp.Or(o.DEIM, "qr"), DEIMRank: o.DEIMRank}
	if min(s.Rank, s.DEIMRank) < 0 || !(s.Energy > 0 && s.Energy <= 1) {
		return nil, nil, usage.Errorf("rank %d, DEIM rank %d, energy %g: give positive ranks, and an energy above 0 and at most 1", s.Rank, s.DEIMRank, s.Energy)
	}
	if err := cmp.Or(plan.Choose("snapshots", kind, "tree", "constant"), plan.Choose("criterion", s.Criterion, "sum", "squares"), plan.Choose("deim", s.DEIM, "qr", "greedy", "off")); err != nil {
		return nil, nil, err
	}
	flags := slices.Concat(plan.Settings(m, t)[:4], []plan.Setting{{Flag: "--snapshots", Value: kind}})
	if o.Prune == nil {
		t.MaxWidth, flags = defaultWidth, slices.Delete(flags, 2, 3)
	}
	sources, err := describeSources(p, kind, t, o.Initial)
	if err != nil {
		return nil, nil, err
	}
	var ids []string
	for _, source := range sources {
		if ids = append(ids, source.ID); source.Initial != "" {
			flags = append(flags, plan.Setting{Flag: "--initial", Value: source.Initial})
		}
	}
	b := newBasis(p, ids, s)
	b.Command = plan.Command("offline", p.ID(), append(flags, basisFlags(s)...))
	for _, source := range sources {
		source.Command = b.Command
	}
	for i := range m.Controls {
		b.Ranges = append(b.Ranges, [2]float64{t.Controls[0][i], t.Controls[len(t.Controls)-1][i]})
	}
	return b, sources, nil
}

func newBasis(p *problem.Problem, sources []string, s storage.BasisSettings) *storage.Basis {
	return &storage.Basis{
		Header: plan.Header(p, fmt.Sprint("basis ", p.DynamicsID(), sources, basisFlags(s))), Dynamics: p.DynamicsID(),
		Sources: sources, Settings: s, Horizon: p.Model().Horizon, Dimension: p.Dimension(),
	}
}

func basisFlags(s storage.BasisSettings) []plan.Setting {
	flags := []plan.Setting{{Flag: "--energy", Value: plan.Number(s.Energy)}, {Flag: "--criterion", Value: s.Criterion}, {Flag: "--deim", Value: s.DEIM}}
	if s.Rank > 0 {
		flags = append(flags, plan.Setting{Flag: "--rank", Value: strconv.Itoa(s.Rank)})
	}
	if s.DEIMRank > 0 {
		flags = append(flags, plan.Setting{Flag: "--deim-rank", Value: strconv.Itoa(s.DEIMRank)})
	}
	return flags
}

// tellNearBasis names the newest stored basis of these dynamics that differs from b in one setting.
func tellNearBasis(ctx context.Context, store *storage.Store, b *storage.Basis, r Resources) error {
	return store.View(ctx, func(reader *storage.Reader) error {
		bases, err := reader.Bases()
		for _, other := range slices.Backward(bases) {
			if difference, near := plan.OneDifference(other.Command, b.Command); near && other.Dynamics == b.Dynamics {
				plan.Tell(r.NearMiss, fmt.Sprintf("stored basis %.12s differs only in %s; computing this one", other.ID, difference))
				break
			}
		}
		return err
	})
}
