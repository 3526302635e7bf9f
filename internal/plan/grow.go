package plan

import (
	"context"
	"errors"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

// Growth is the tree of a result that is yet to be stored.
type Growth struct {
	// Stage is "offline" or "solve".
	Stage string
	Store *storage.Store
	// Of is the result's header. Checkpoints are kept under its id until it is committed.
	Of storage.Header
	// Tree holds the settings. Grow adds the shape.
	Tree       *storage.Tree
	KeepStates bool
	Resources
}

// TreeOptions returns the engine's form of a tree's settings.
func TreeOptions(s *stepper.Stepper, t *storage.Tree, r Resources) tree.Options {
	return tree.Options{
		Steps: t.Steps, Choices: len(t.Controls), Discount: s.Discount(1), Prune: t.Prune,
		MaxWidth: t.MaxWidth, Cheapest: t.MergeOrder == "cheapest", Shared: t.MergeScope == "all",
		Threads: r.Threads, MaxMemory: r.MaxMemory,
	}
}

// Grow solves the tree from the root, or from the checkpoints of an earlier attempt.
func (g *Growth) Grow(ctx context.Context, s *stepper.Stepper, root []float64) (*tree.Tree, error) {
	o, saved := TreeOptions(s, g.Tree, g.Resources), newCheckpoints(g, len(root))
	o.KeepStates, o.Grown = g.KeepStates, func(levels []tree.Level) error { return saved.offer(ctx, levels) }
	if g.Progress != nil {
		o.Progress = func(level, nodes int, bytes int64) { g.Progress(g.Stage, level, g.Tree.Steps, nodes, bytes) }
	}
	var err error
	if o.Resume, err = saved.load(ctx); err != nil {
		return nil, err
	}
	grown, err := tree.Grow(ctx, s, root, o)
	if full, ok := errors.AsType[*tree.MemoryError](err); ok {
		return nil, fmt.Errorf("the %s tree of %d steps doesn't fit in memory: %w; %s", g.Stage, g.Tree.Steps, err, g.advice(full))
	}
	if err != nil {
		return nil, err
	}
	describe(g.Tree, grown.Levels)
	return grown, nil
}

func (g *Growth) advice(full *tree.MemoryError) string {
	others := fmt.Sprintf("raise --prune from %.3g, lower --controls, take a larger --dt, or raise --max-memory", g.Tree.Prune)
	switch {
	case g.Stage == "offline":
		return "take --snapshots constant, " + others
	case full.Width > 0:
		return fmt.Sprintf("--max-width %d fits; or %s", full.Width, others)
	}
	return others
}

// describe records the shape of the levels.
func describe(t *storage.Tree, levels []tree.Level) {
	t.LevelSizes, t.Thresholds = make([]int, len(levels)), make([]float64, len(levels))
	for n, level := range levels {
		t.LevelSizes[n], t.Thresholds[n] = level.Size, level.Threshold
	}
}

// Memory returns the bytes that a computation may take.
func Memory(r Resources) int64 {
	if r.MaxMemory > 0 {
		return r.MaxMemory
	}
	return tree.DefaultMemory()
}
