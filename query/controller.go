package query

import (
	"context"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/numeric/kdtree"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Controller is a run's feedback law, held in memory. It is safe for concurrent use, and never touches the store again.
type Controller struct {
	*space
	levels []controllerLevel
}

type controllerLevel struct {
	// born indexes the nodes that first appear at the level, which are numbered from first on.
	born   *kdtree.Tree
	first  int
	values []float64
	policy []uint16
}

// NewController loads a run's tree. A full-order run is replayed, and takes the memory of all its states.
func NewController(ctx context.Context, store *storage.Store, run *storage.Run) (*Controller, error) {
	t, err := openTree(ctx, store, run)
	if err != nil {
		return nil, err
	}
	d, steps := t.Stepper.Dimension(), run.Tree.Steps
	if need, limit := 8*int64(d+2)*int64(run.Tree.Nodes()), tree.DefaultMemory(); need > limit {
		return nil, usage.Errorf("the states of run %.12s take %d MB, but the limit is %d MB; solve it reduced, or with --max-width", run.ID, need/1e6, limit/1e6)
	}
	c, states := &Controller{t.space, make([]controllerLevel, steps+1)}, make([][]float64, steps+1)
	for n := range c.levels {
		level := &c.levels[n]
		level.first, states[n] = firstNode(run, n), make([]float64, run.Tree.LevelSizes[n]*d)
		if level.values, level.policy, err = solution(ctx, store, run, n); err != nil {
			return nil, err
		}
	}
	err = t.walk(ctx, 0, steps, func(level, node int, state []float64) error {
		copy(states[level][(node-c.levels[level].first)*d:], state)
		return nil
	})
	if err != nil {
		return nil, err
	}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for n := steps; n >= 0; n-- {
		group.Go(func() error {
			c.levels[n].born = kdtree.New(states[n], d)
			return ctx.Err()
		})
	}
	return c, group.Wait()
}

// Control returns the best control for a state, by the rule of Feedback. The time may be any
// from 0 up to the horizon: the step that it lies in counts.
func (c *Controller) Control(ctx context.Context, time float64, state []float64) (*Answer, error) {
	t := &c.run.Tree
	level := math.Floor(time/t.Dt + timeTolerance)
	if !(level >= 0 && level < float64(t.Steps)) {
		return nil, usage.Errorf("no control is applied at time %g: choose one from 0 up to %.12g", time, float64(t.Steps)*t.Dt)
	}
	return c.feedback(ctx, c, int(level), state)
}

func (c *Controller) nearest(_ context.Context, level int, targets []float64, found []neighbour) error {
	d := c.Stepper.Dimension()
	for i := range found {
		found[i] = neighbour{0, math.Inf(1)}
		for _, l := range c.levels[oldest(c.run, level) : level+1] {
			if node, squared := l.born.Nearest(targets[i*d:][:d], found[i].squared); squared < found[i].squared {
				found[i] = neighbour{l.first + node, squared}
			}
		}
	}
	return nil
}

func (c *Controller) value(_ context.Context, level, node int) (float64, error) {
	return c.levels[level].values[node], nil
}

func (c *Controller) choice(_ context.Context, level, node int) (int, error) {
	return int(c.levels[level].policy[node]), nil
}
