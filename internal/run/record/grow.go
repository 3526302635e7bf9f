package record

import (
	"context"
	"errors"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

// The stages that grow a tree, as messages and the progress line name them.
const (
	StageOffline = "offline"
	StageSolve   = "solve"
)

// Growth is the tree of a result that is yet to be stored.
type Growth struct {
	Stage string
	Store *storage.Store
	// Of is the result's header. Checkpoints are kept under its id until it is committed.
	Of         storage.Header
	Tree       settings.Tree
	KeepStates bool
	settings.Resources
}

// Grow solves the tree from the root, or from the checkpoints of an earlier attempt.
func (g *Growth) Grow(ctx context.Context, s *stepper.Stepper, root []float64) (*tree.Tree, error) {
	saved := newCheckpoints(g, len(root))
	resumed, err := saved.load(ctx)
	if err != nil {
		return nil, err
	}
	o := g.Tree.Options(s, g.Resources)
	o.KeepStates = g.KeepStates
	o.Resume = resumed
	o.Grown = func(levels []tree.Level) error { return saved.offer(ctx, levels) }
	if g.Progress != nil {
		o.Progress = func(level, nodes int, bytes int64) { g.Progress(g.Stage, level, g.Tree.Steps, nodes, bytes) }
	}
	grown, err := tree.Grow(ctx, s, root, o)
	if full, ok := errors.AsType[*tree.MemoryError](err); ok {
		return nil, fmt.Errorf("the %s tree of %d steps %w: %w; %s", g.Stage, g.Tree.Steps, budget.ErrMemory, err, g.advice(full))
	}
	return grown, err
}

func (g *Growth) advice(full *tree.MemoryError) string {
	others := fmt.Sprintf("raise --prune from %.3g, lower --controls, take a larger --dt, or raise --max-memory", g.Tree.Prune)
	switch {
	case g.Stage == StageOffline:
		return fmt.Sprintf("take --snapshots constant, raise --offline-prune from %.3g, or take a larger --offline-dt "+
			"(in `offline`, --prune and --dt), or raise --max-memory", g.Tree.Prune)
	case full.Width > 0:
		return fmt.Sprintf("--max-width %d fits; or %s", full.Width, others)
	}
	return others
}

// SetTree makes a solved tree with these settings the run's, and adds its levels to the arrays if the run keeps them.
func SetTree(run *storage.Run, arrays *storage.Arrays, t settings.Tree, grown *tree.Tree) {
	run.Tree = t.Record(grown.Levels)
	run.Tree.Dropped = grown.Dropped
	run.Path = optimalPath(grown)
	run.Value = run.Path.Values[0]
	if run.Keep != settings.KeepTree {
		return
	}
	for n, level := range grown.Levels {
		arrays.AddFloats(storage.States, n, level.States...)
		arrays.AddUint32s(storage.Origins, n, level.Origins)
		arrays.AddUint32s(storage.Links, n, level.Links)
		arrays.AddFloats(storage.Probabilities, n, level.Probabilities)
		arrays.AddFloats(storage.Values, n, level.Values)
		arrays.AddUint16s(storage.Policy, n, level.Policy)
	}
}

// optimalPath returns the record of the path that a solved tree's policy takes from the root.
func optimalPath(grown *tree.Tree) storage.Path {
	var path storage.Path
	path.Nodes, path.Choices = grown.Path()
	for n, level := range grown.Levels {
		path.Values = append(path.Values, level.Values[path.Nodes[n]])
	}
	return path
}
