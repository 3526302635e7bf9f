package offline

import (
	"context"
	"crypto/sha256"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// source is a set of snapshots, and the unknowns that they start from.
type source struct {
	storage.Snapshots
	root []float64
}

// describeSources returns the sets from the problem's own initial state and from each distinct other one.
func describeSources(p *problem.Problem, kind string, t storage.Tree, initial []string) ([]*source, error) {
	m, inputs := p.Model(), fmt.Sprintf("snapshots %s %s %s", p.DynamicsID(), kind, plan.Key(t))
	record := storage.Snapshots{Header: plan.Header(p, inputs), Kind: kind, Tree: t, Dimension: p.Dimension()}
	sources := []*source{{record, m.Initial}}
	for _, expression := range initial {
		state, err := p.Field(expression, 0)
		if err != nil {
			return nil, fmt.Errorf("--initial: %w", err)
		}
		root := m.Unknowns(state)
		if !slices.ContainsFunc(sources, func(s *source) bool { return slices.Equal(s.root, root) }) {
			record.Header = plan.Header(p, fmt.Sprintf("%s %x", inputs, sha256.Sum256(fmt.Appendf(nil, "%.12g", root))))
			record.Initial = expression
			sources = append(sources, &source{record, root})
		}
	}
	return sources, nil
}

// obtain finds or computes the snapshots, and completes their record.
func (s *source) obtain(ctx context.Context, store *storage.Store, p *problem.Problem, o Options, writes *errgroup.Group) (samples []reduce.Sample, err error) {
	start, m := time.Now(), p.Model()
	stored, err := plan.Find(ctx, store, (*storage.Reader).Snapshots, s.ID)
	if err != nil {
		return nil, err
	}
	if stored != nil && !o.Force {
		s.Snapshots = *stored
		err = store.View(ctx, func(r *storage.Reader) error { samples, err = plan.Samples(r, m, s.ID); return err })
		return samples, err
	}
	if stored != nil {
		s.Problem = stored.Problem
	}
	sys := m.System()
	sys.Initial = s.root
	full, err := stepper.New(sys, s.Tree.Scheme, s.Tree.Dt, s.Tree.Controls)
	if err != nil {
		return nil, err
	}
	var arrays storage.Arrays
	var levels [][][]float64
	if s.Kind == "tree" {
		levels, err = s.tree(ctx, store, full, &arrays, o.Resources)
	} else {
		levels, err = s.constant(ctx, full)
	}
	if err != nil {
		return nil, fmt.Errorf("taking snapshots with dt %g (`offline --dt`, or `solve --offline-dt`): %w", s.Tree.Dt, err)
	}
	samples, s.Seconds = addStates(&arrays, m, &s.Tree, levels), time.Since(start).Seconds()
	writes.Go(func() error { return store.PutSnapshots(ctx, &s.Snapshots, &arrays) })
	return samples, nil
}

// tree returns the nodes of each level of the snapshot tree, and adds its links to the arrays.
func (s *source) tree(ctx context.Context, store *storage.Store, full *stepper.Stepper, arrays *storage.Arrays, r Resources) ([][][]float64, error) {
	growth := plan.Growth{Stage: "offline", Store: store, Of: s.Header, Tree: &s.Tree, KeepStates: true, Resources: r}
	// The decomposition takes as much memory again.
	growth.MaxMemory = plan.Memory(r) / 2
	grown, err := growth.Grow(ctx, full, s.root)
	if err != nil {
		return nil, err
	}
	for _, note := range plan.Blind(ctx, full, &s.Tree, grown, s.root, "`offline --prune` or `solve --offline-prune` at") {
		s.Notes = append(s.Notes, "in the snapshots, "+note)
	}
	if highest := slices.Max(s.Tree.Thresholds); highest > s.Tree.Prune {
		s.Notes = append(s.Notes, fmt.Sprintf("the snapshot tree's threshold was raised up to %.3g, to keep a level within %d nodes", highest, s.Tree.MaxWidth))
	}
	levels := make([][][]float64, len(grown.Levels))
	for n, level := range grown.Levels {
		arrays.AddUint32s(storage.Links, n, level.Links)
		for _, run := range level.States {
			levels[n] = slices.AppendSeq(levels[n], slices.Chunk(run, len(s.root)))
		}
	}
	return levels, nil
}

// constant returns the states at each time under each constant control.
func (s *source) constant(ctx context.Context, full *stepper.Stepper) ([][][]float64, error) {
	levels := make([][][]float64, s.Tree.Steps+1)
	for c := range s.Tree.Controls {
		states, _, err := full.Replay(ctx, slices.Repeat([]int{c}, s.Tree.Steps))
		if err != nil {
			return nil, err
		}
		for n, x := range states {
			levels[n] = append(levels[n], x)
		}
	}
	levels[0] = levels[0][:1]
	return levels, nil
}

// addStates adds each level's unknowns to the arrays as whole states, without copying them, and returns them as samples.
func addStates(arrays *storage.Arrays, m *model.Model, t *storage.Tree, levels [][][]float64) (samples []reduce.Sample) {
	// starts lists the unknowns that begin a stretch which no held point interrupts.
	var starts []int
	for i, at := range m.Free {
		if i == 0 || at != m.Free[i-1]+1 {
			starts = append(starts, i)
		}
	}
	starts, t.LevelSizes = append(starts, len(m.Free)), nil
	for n, level := range levels {
		parts := make([][]float64, 0, 2*len(starts)*len(level))
		for _, x := range level {
			done := 0
			for k, from := range starts[:len(starts)-1] {
				at, to := int(m.Free[from]), starts[k+1]
				parts, done = append(parts, m.Offset[done:at], x[from:to]), at+to-from
			}
			parts, samples = append(parts, m.Offset[done:]), append(samples, reduce.Sample{X: x, Time: float64(n) * t.Dt})
		}
		t.LevelSizes = append(t.LevelSizes, len(level))
		arrays.AddFloats(storage.States, n, parts...)
	}
	return samples
}
