package offline

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sort"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
	"github.com/hjbdb/hjbdb/internal/run/diagnose"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// source is a set of snapshots, with its settings and the unknowns that it starts from.
type source struct {
	storage.Snapshots
	settings settings.Tree
	root     []float64
}

// obtain finds or computes the snapshots, and completes their record.
func (s *source) obtain(ctx context.Context, store *storage.Store, p *problem.Problem, o Options, writes *errgroup.Group) (samples []reduce.Sample, err error) {
	start := time.Now()
	m := p.Model()
	stored, err := record.Find(ctx, store, (*storage.Reader).Snapshots, s.ID)
	if err != nil {
		return nil, err
	}
	if stored != nil && !o.Force {
		s.Snapshots = *stored
		return record.Read(ctx, store, func(r *storage.Reader) ([]reduce.Sample, error) { return record.Samples(r, m, s.ID) })
	}
	if stored != nil {
		s.Problem = stored.Problem
	}
	var arrays storage.Arrays
	if s.Kind == settings.SnapshotsProbe {
		samples, err = s.probe(ctx, m, &arrays, o.Resources)
	} else {
		samples, err = s.step(ctx, store, m, &arrays, o.Resources)
	}
	if err != nil {
		return nil, err
	}
	s.Seconds = time.Since(start).Seconds()
	writes.Go(func() error { return store.PutSnapshots(ctx, &s.Snapshots, &arrays) })
	return samples, nil
}

// step takes the snapshots with the time steps of their settings, and adds them to the arrays.
func (s *source) step(ctx context.Context, store *storage.Store, m *model.Model, arrays *storage.Arrays, r Resources) ([]reduce.Sample, error) {
	sys := m.System()
	sys.Initial = s.root
	// Snapshots serve every problem with these dynamics, whatever its constraints.
	sys.Controls = nil
	sys.Path = nil
	sys.Terminal = nil
	full, err := s.settings.Stepper(sys)
	if err != nil {
		return nil, err
	}
	var levels [][][]float64
	if s.Kind == SnapshotsTree {
		levels, err = s.tree(ctx, store, sys, full, arrays, r)
	} else {
		if err := s.fitConstant(m, r); err != nil {
			return nil, err
		}
		levels, err = s.constant(ctx, full)
	}
	if err != nil {
		return nil, fmt.Errorf("taking snapshots with dt %g and %s (`offline --dt` and `--scheme`, or `solve --offline-dt` and `--offline-scheme`): %w", s.Tree.Dt, s.Tree.Scheme, err)
	}
	return addStates(arrays, m, &s.Tree, levels), nil
}

// tree returns the nodes of each level of the snapshot tree, and adds its links to the arrays.
func (s *source) tree(ctx context.Context, store *storage.Store, sys *model.System, full *stepper.Stepper, arrays *storage.Arrays, r Resources) ([][][]float64, error) {
	growth := record.Growth{Stage: record.StageOffline, Store: store, Of: s.Header, Tree: s.settings, KeepStates: true, Resources: r}
	grown, err := growth.Grow(ctx, full, s.root)
	if err != nil {
		return nil, err
	}
	s.Tree = s.settings.Record(grown.Levels)
	s.Tree.Dropped = grown.Dropped
	if s.settings.Rescaled != "" {
		s.Notes = append(s.Notes, "in the snapshots, "+s.settings.Rescaled)
	}
	judged := diagnose.Grown{Settings: s.settings, System: sys, Stepper: full, Tree: grown}
	for _, note := range append(judged.DroppedBranches(), judged.MergedControls(ctx, "`offline --prune` or `solve --offline-prune` at")...) {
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

// fitConstant refuses constant controls whose snapshots can't be held and decomposed, before any is taken.
func (s *source) fitConstant(m *model.Model, r Resources) error {
	paths := len(s.Tree.Controls) + s.Tree.Noises
	count := 1 + paths*s.Tree.Steps
	need := func(snapshots int) int64 {
		return int64(snapshots)*record.SampleBytes(m) + pod.Bytes(snapshots, len(m.Free))
	}
	left := budget.Within(r.MaxMemory)
	if need(count) <= left {
		return nil
	}
	// DEIM decomposes as many vectors again, so the advice leaves half of the memory free.
	fewer := sort.Search(s.Tree.Steps, func(steps int) bool { return 2*need(1+paths*steps) > left }) - 1
	advice := "take fewer snapshots with fewer controls, or a coarser grid"
	if fewer > 0 {
		horizon := float64(s.Tree.Steps) * s.Tree.Dt
		advice = fmt.Sprintf("`offline --dt` or `solve --offline-dt` at %.12g fits; or take fewer snapshots with fewer controls", horizon/float64(roundDown(fewer)))
	}
	return fmt.Errorf("the set of %d snapshots %w: with its decomposition it needs %.0f MB, but the limit leaves %.0f MB; %s, or raise --max-memory",
		count, budget.ErrMemory, float64(need(count))/1e6, float64(left)/1e6, advice)
}

// roundDown returns the greatest of 1, 2, 5, 10, 20, 50 and so on that is at most n.
func roundDown(n int) int {
	for power := 1; ; power *= 10 {
		for _, digit := range []int{5, 2, 1} {
			if n < 10*power && digit*power <= n {
				return digit * power
			}
		}
	}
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
	// Each noise in turn is held at one standard deviation of its sum over the horizon, under the first control.
	for k := range s.Tree.Noises {
		shock := make([]float64, s.Tree.Noises)
		shock[k] = 1 / math.Sqrt(float64(s.Tree.Steps))
		path, err := full.RolloutUnder(ctx, 0, full.Root(), s.Tree.Steps, func(n int, x []float64) ([]float64, error) {
			levels[n] = append(levels[n], x)
			return s.Tree.Controls[0], nil
		}, func(int) []float64 { return shock })
		if err != nil {
			return nil, err
		}
		levels[s.Tree.Steps] = append(levels[s.Tree.Steps], path.End)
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
	starts = append(starts, len(m.Free))
	t.LevelSizes = nil
	for n, level := range levels {
		parts := make([][]float64, 0, 2*len(starts)*len(level))
		for _, x := range level {
			done := 0
			for k, from := range starts[:len(starts)-1] {
				at := int(m.Free[from])
				to := starts[k+1]
				parts = append(parts, m.Offset[done:at], x[from:to])
				done = at + to - from
			}
			parts = append(parts, m.Offset[done:])
			samples = append(samples, reduce.Sample{X: x, Time: float64(n) * t.Dt})
		}
		t.LevelSizes = append(t.LevelSizes, len(level))
		arrays.AddFloats(storage.States, n, parts...)
	}
	return samples
}
