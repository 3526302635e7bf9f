// Package tree grows, prunes and sweeps the tree of reachable states. It knows a
// model only as a Stepper, and its results don't depend on the number of threads.
package tree

import (
	"context"
	"fmt"
	"math"
	"runtime"

	"golang.org/x/sync/errgroup"
)

// Stepper advances states by one time step.
type Stepper interface {
	Dimension() int
	// Lanes is the number of parents that make a full batch.
	Lanes() int
	// Prepare is called, alone, before a level is expanded.
	Prepare(level int)
	Worker() Worker
}

// Worker is one goroutine's share of a Stepper. States lie one after another.
type Worker interface {
	// Expand writes the child and the cost of parent p under choice c at position p*choices+c.
	Expand(ctx context.Context, parents, children, costs []float64) error
	Final(states, costs []float64) error
}

// Options describe a tree.
type Options struct {
	Steps, Choices int
	// Discount is the factor on the next level's value.
	Discount float64
	// Prune is the distance within which nodes merge; 0 is off.
	Prune float64
	// MaxWidth, if positive, raises a level's threshold by quarters until so many nodes suffice.
	MaxWidth int
	Threads  int
	// MaxMemory bounds the tree's bytes; 0 is DefaultMemory.
	MaxMemory  int64
	KeepStates bool
	Progress   func(level, nodes int, bytes int64)
}

// MemoryError tells of a level that would not fit.
type MemoryError struct {
	Level, Nodes int
	Need, Limit  int64
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("level %d needs over %d MB after %d nodes, but the limit is %d MB", e.Level, e.Need/1e6, e.Nodes, e.Limit/1e6)
}

type grower struct {
	Options
	dimension, lanes int
	workers          []Worker
	nodes            int
	bytes            int64
}

// Grow builds the tree from the root, and computes its values and policy.
func Grow(ctx context.Context, s Stepper, root []float64, o Options) (*Tree, error) {
	g := &grower{Options: o, dimension: s.Dimension(), lanes: s.Lanes(), nodes: 1}
	if g.Threads <= 0 {
		g.Threads = runtime.GOMAXPROCS(0)
	}
	if g.MaxMemory <= 0 {
		g.MaxMemory = DefaultMemory()
	}
	for range g.Threads {
		g.workers = append(g.workers, s.Worker())
	}
	t := &Tree{Levels: make([]Level, o.Steps+1)}
	t.Levels[0] = Level{Size: 1, States: [][]float64{root}}
	costs := make([][]float64, o.Steps)
	for n := range o.Steps {
		s.Prepare(n)
		level := &t.Levels[n]
		g.bytes += 12 * int64(level.Size) * int64(o.Choices)
		if err := g.fits(n+1, 0, level.Size*o.Choices); err != nil {
			return nil, err
		}
		level.Links, costs[n] = make([]uint32, level.Size*o.Choices), make([]float64, level.Size*o.Choices)
		for threshold := o.Prune; t.Levels[n+1].Size == 0; threshold = max(1.25*threshold, 1e-6) {
			next, err := g.expand(ctx, n, level, costs[n], threshold)
			if err != nil {
				return nil, err
			}
			t.Levels[n+1] = next
		}
		g.nodes += t.Levels[n+1].Size
		g.bytes += int64(t.Levels[n+1].Size) * int64(8*g.dimension+14)
		if !o.KeepStates {
			level.States = nil
			g.bytes -= int64(level.Size) * int64(8*g.dimension)
		}
	}
	last := &t.Levels[o.Steps]
	last.Values = make([]float64, last.Size)
	perPage := len(last.States[0]) / g.dimension
	err := g.parallel(ctx, len(last.States), func(w Worker, i int) error {
		return w.Final(last.States[i], last.Values[i*perPage:][:len(last.States[i])/g.dimension])
	})
	if err != nil {
		return nil, err
	}
	if !o.KeepStates {
		last.States = nil
	}
	t.sweep(costs, o.Choices, o.Discount)
	return t, nil
}

func (g *grower) fits(level int, extra int64, links int) error {
	if g.bytes+extra > g.MaxMemory || links > math.MaxInt32 {
		return &MemoryError{level, g.nodes, g.bytes + extra, g.MaxMemory}
	}
	return nil
}

func (g *grower) parallel(ctx context.Context, tasks int, do func(w Worker, task int) error) error {
	var group errgroup.Group
	for k, w := range g.workers {
		group.Go(func() error {
			for i := k; i < tasks && ctx.Err() == nil; i += len(g.workers) {
				if err := do(w, i); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

// expand returns the level after level n, or an empty one if it is wider than MaxWidth.
// Blocks of parents are stepped and searched in parallel, then settled in order.
func (g *grower) expand(ctx context.Context, n int, level *Level, costs []float64, threshold float64) (Level, error) {
	d, m := g.dimension, g.Choices
	batch := g.lanes * max(1, 256/(g.lanes*m)*16/max(d, 16))
	perPage := batch * max(2*g.Threads, 16)
	kept := newIndex(level, d, perPage, threshold, len(level.Links))
	block := min(level.Size, len(level.States[0])/d)
	if err := g.fits(n+1, 8*int64(block)*int64(m*d), 0); err != nil {
		return Level{}, err
	}
	children, found := make([]float64, block*m*d), make([]search, block*m)
	var origins []uint32
	first := 0
	for _, parents := range level.States {
		count := len(parents) / d
		err := g.parallel(ctx, (count+batch-1)/batch, func(w Worker, i int) error {
			from, to := i*batch, min((i+1)*batch, count)
			own := children[from*m*d : to*m*d]
			if err := w.Expand(ctx, parents[from*d:to*d], own, costs[first+from*m:first+to*m]); err != nil {
				return err
			}
			kept.search(own, found[from*m:to*m])
			return nil
		})
		if err != nil {
			return Level{}, err
		}
		searched := kept.size
		for k := range count * m {
			node, added := kept.settle(children[k*d:][:d], &found[k], searched)
			level.Links[first+k] = node
			if added && !g.KeepStates {
				origins = append(origins, uint32(first+k))
			}
		}
		first += count * m
		if g.MaxWidth > 0 && kept.size > g.MaxWidth {
			return Level{}, nil
		}
		extra := int64(kept.size) * int64(8*d+14+indexBytes)
		if err := g.fits(n+1, extra, 0); err != nil {
			return Level{}, err
		}
		if g.Progress != nil {
			g.Progress(n+1, g.nodes+kept.size, g.bytes+extra)
		}
	}
	return Level{Size: kept.size, Threshold: threshold, States: kept.pages, Origins: origins}, nil
}
