package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

const (
	defaultInterval = 20 * time.Second
	// A checkpoint waits until the work that it saves has taken this long for each of its
	// bytes, so that a disk of 400 MB/s spends a tenth of the time on it.
	workPerByte = 25 * time.Nanosecond
)

// checkpoints saves a growing tree. One from level From to level To holds the links and costs
// of levels From to To-1, and the nodes of levels From+1 to To.
type checkpoints struct {
	*Growth
	dimension int
	// saved is the level that the last checkpoint reached, at the time since.
	saved int
	since time.Time
}

func newCheckpoints(g *Growth, dimension int) *checkpoints {
	return &checkpoints{Growth: g, dimension: dimension, since: time.Now()}
}

// offer saves the levels grown since the last checkpoint, if they took long enough.
func (c *checkpoints) offer(ctx context.Context, levels []tree.Level) error {
	elapsed := time.Since(c.since)
	to := len(levels) - 1
	if elapsed < cmp.Or(c.CheckpointInterval, defaultInterval) {
		return nil
	}
	var arrays storage.Arrays
	bytes := 0
	for n := c.saved; n <= to; n++ {
		level := &levels[n]
		if n < to {
			arrays.AddUint32s(storage.Links, n, level.Links)
			arrays.AddFloats(storage.Costs, n, level.Costs)
			arrays.AddFloats(storage.Probabilities, n, level.Probabilities)
		}
		if n > c.saved || n == 0 {
			arrays.AddFloats(storage.States, n, level.States...)
			arrays.AddUint32s(storage.Origins, n, level.Origins)
			arrays.AddFloats(storage.Spent, n, level.Spent)
		}
		bytes += 12 * len(level.Links)
		if level.States != nil {
			bytes += 8 * level.Size * c.dimension
		}
	}
	if c.CheckpointInterval == 0 && elapsed < time.Duration(bytes)*workPerByte {
		return nil
	}
	record := &storage.Checkpoint{Header: c.Of, Of: c.Of.ID, From: c.saved, To: to, Tree: c.Tree.Record(levels)}
	if err := c.Store.PutCheckpoint(ctx, record, &arrays); err == nil {
		c.saved = to
	} else if ctx.Err() == nil {
		// The result may still be stored, so the work goes on.
		settings.Tell(c.Note, fmt.Sprintf("no checkpoint was written: %v", err))
	}
	c.since = time.Now()
	return ctx.Err()
}

// load returns the levels of the stored checkpoints that follow each other from the root, if there are any.
func (c *checkpoints) load(ctx context.Context) (levels []tree.Level, err error) {
	err = c.Store.View(ctx, func(r *storage.Reader) error {
		stored, err := r.Checkpoints(c.Of.ID)
		var chain []*storage.Checkpoint
		for _, next := range stored {
			if next.From == c.saved {
				chain = append(chain, next)
				c.saved = next.To
			}
		}
		if len(chain) > 0 {
			levels = make([]tree.Level, c.saved+1)
		}
		for _, part := range chain {
			for n := part.From; n <= part.To && err == nil; n++ {
				err = cmp.Or(c.read(r, part, n, &levels[n]), ctx.Err())
			}
		}
		return err
	})
	if (errors.Is(err, storage.ErrDamaged) || errors.Is(err, storage.ErrNotFound)) && c.saved > 0 {
		settings.Tell(c.Note, "a checkpoint is damaged, or lacks the states that are now to be kept, so the tree is grown from its root")
		c.saved = 0
		return nil, c.Store.DropCheckpoints(ctx, c.Of.ID)
	}
	if err == nil && c.saved > 0 {
		settings.Tell(c.Note, fmt.Sprintf("resuming the %s tree from its checkpoint at level %d of %d", c.Stage, c.saved, c.Tree.Steps))
	}
	return levels, err
}

// read fills in what a checkpoint holds of level n.
func (c *checkpoints) read(r *storage.Reader, part *storage.Checkpoint, n int, level *tree.Level) error {
	var errs [5]error
	if n < part.To {
		level.Links, errs[0] = r.Uint32s(part.ID, storage.Links, n, 0, -1)
		level.Costs, errs[1] = r.Floats(part.ID, storage.Costs, n, 0, -1)
	}
	if n < part.To && part.Tree.Noises > 0 {
		level.Probabilities, errs[4] = r.Floats(part.ID, storage.Probabilities, n, 0, -1)
	}
	if n == part.From && n > 0 {
		return errors.Join(errs[:]...)
	}
	level.Size = part.Tree.LevelSizes[n]
	level.Threshold = part.Tree.Thresholds[n]
	level.Origins, errs[2] = r.Uint32s(part.ID, storage.Origins, n, 0, -1)
	level.Spent, errs[3] = r.Floats(part.ID, storage.Spent, n, 0, -1)
	if n == c.saved || c.KeepStates || c.Tree.MergeScope == settings.ScopeAll {
		d := c.dimension
		piece := max(1, pieceFloats/d)
		for first := 0; first < level.Size; first += piece {
			states, err := r.Floats(part.ID, storage.States, n, first*d, min(piece, level.Size-first)*d)
			if err != nil {
				return err
			}
			level.States = append(level.States, states)
		}
	}
	return errors.Join(errs[:]...)
}
