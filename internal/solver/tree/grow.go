package tree

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/bits"
	"runtime"
	"slices"
	"sync/atomic"

	"github.com/hjbdb/hjbdb/internal/budget"
)

// blockCandidates is about the number of small candidates in a block: enough to pay for
// the handing over, and few enough for their probes to stay in the cache.
const blockCandidates = 512

// slotsEach is the number of blocks that a thread may have waiting for their turn.
const slotsEach = 3

// ErrSharedLastStep is the error of Options.Shared with a stepper whose last step differs from the others.
var ErrSharedLastStep = errors.New("nodes can't be merged across levels under a final constraint, or a final cost that depends on the control")

type grower struct {
	Options
	stepper Stepper
	// dimension is the length of a node, whose last memory elements are discrete. batch is the number of parents in a task.
	dimension, memory, batch int
	lastStepDiffers          bool
	scheduler                scheduler
	workers                  []Worker
	blocks                   []*block     // one for each slot of the scheduler
	newcomers                []*newcomers // one for each thread
	// children and order hold all the candidates of a level, if they must be held.
	children []float64
	order    []candidate
	sorter   sorter
	cover    cover
	fresh    freshMemory
	pool     *pool
	index    index
	// kept holds the nodes of the newest level or, if Shared, of all levels.
	kept   *nodes
	levels []Level
	// count is the number of nodes in levels.
	count int
	// workingBytes are those of the workers and the blocks, and levelBytes those of the levels outside the pool.
	workingBytes, levelBytes int64
	// granted are the bytes that workers have claimed, and reserved all the others at the last reserve.
	granted, reserved atomic.Int64
	collector         collector
	// dropped is counted by the sweep, so that it needs no place in a checkpoint.
	dropped atomic.Int64
}

// Grow builds the tree from the root, and computes its values and policy.
func Grow(ctx context.Context, s Stepper, root []float64, o Options) (*Tree, error) {
	g := newGrower(s, o)
	defer g.index.free()
	if len(root) != g.dimension {
		return nil, fmt.Errorf("the root has %d elements, but a node has %d", len(root), g.dimension)
	}
	if g.Shared && g.lastStepDiffers {
		return nil, ErrSharedLastStep
	}
	if len(g.Resume) == 0 {
		g.Resume = []Level{{Size: 1, States: [][]float64{root}, Spent: []float64{0}}}
	}
	if err := g.restore(); err != nil {
		return nil, err
	}
	for range g.Threads {
		w := s.Worker()
		if sized, ok := w.(SizedWorker); ok {
			sized.Claim(g.grant)
		}
		g.workers = append(g.workers, w)
		g.newcomers = append(g.newcomers, new(newcomers))
	}
	for n := len(g.levels) - 1; n < g.Steps; n++ {
		if err := g.expand(ctx, n); err != nil {
			return nil, err
		}
		if g.Grown != nil && n+1 < g.Steps {
			if err := g.Grown(g.levels); err != nil {
				return nil, err
			}
		}
	}
	g.freePruning() // the values can then have its memory
	return g.solve(ctx)
}

// solve gives the grown levels their values and policy.
func (g *grower) solve(ctx context.Context) (*Tree, error) {
	if err := g.finalCosts(ctx); err != nil {
		return nil, err
	}
	if err := g.sweep(ctx); err != nil {
		return nil, err
	}
	t := &Tree{
		Levels:    g.levels,
		Dropped:   int(g.dropped.Load()),
		choices:   g.Choices,
		outcomes:  g.Outcomes(),
		dimension: g.dimension,
		memory:    g.memory,
		discount:  g.Discount,
		shared:    g.Shared,
	}
	if err := g.checkPath(ctx, t); err != nil {
		return nil, err
	}
	for n := range t.Levels {
		t.Levels[n].Spent = nil
		if !g.KeepStates {
			t.Levels[n].States = nil
		}
	}
	return t, nil
}

func newGrower(s Stepper, o Options) *grower {
	if o.Threads <= 0 {
		o.Threads = runtime.GOMAXPROCS(0)
	}
	o.MaxMemory = budget.Within(o.MaxMemory)
	o.KeepStates = o.KeepStates || o.KeepPaths
	g := &grower{Options: o, stepper: s, dimension: s.Dimension(), batch: s.Batch()}
	if constrained, ok := s.(ConstrainedStepper); ok {
		g.memory = constrained.MemorySize()
		g.lastStepDiffers = constrained.LastStepDiffers()
	}
	for 2*g.batch*g.Choices <= blockCandidates && 2*g.batch*g.dimension <= pageFloats {
		g.batch *= 2
	}
	g.fitThreads()
	g.blocks = make([]*block, g.scheduler.slots)
	g.index.recent = make([]newcomer, 1<<bits.Len(uint(len(g.blocks)*g.batch*g.Choices)))
	g.pool = newPool(g.dimension, g.batch)
	g.kept = &nodes{pool: g.pool}
	return g
}

// block returns the working memory of a slot.
func (g *grower) block(slot int) *block {
	if g.blocks[slot] == nil {
		g.blocks[slot] = newBlock(g.batch*g.Choices, g.dimension, g.memory)
	}
	return g.blocks[slot]
}

// restore takes over the levels to start from. Their states move to pages, so that batches
// fall as they did when the levels were grown.
func (g *grower) restore() error {
	for _, level := range g.Resume {
		if !g.Shared {
			g.kept = &nodes{pool: g.pool}
		}
		first := g.kept.size
		g.kept.allow(level.Size)
		for i, run := range level.States {
			g.kept.add(run)
			level.States[i] = nil
			if err := g.reserve(0); err != nil {
				return err
			}
		}
		g.levelBytes += linkBytes*int64(len(level.Links)) + 8*int64(len(level.Probabilities))
		if err := g.append(level, first); err != nil {
			return err
		}
	}
	return nil
}

// append adds the level whose nodes are those kept from the given one on.
func (g *grower) append(level Level, first int) error {
	level.States = g.kept.since(first)
	stateBytes := 8 * int64(level.Size*g.dimension)
	if g.KeepStates && !g.Shared && len(level.States) == 1 && stateBytes < g.pool.pageBytes()/4 {
		// A tree of many narrow levels would be mostly empty pages.
		page := level.States[0]
		level.States[0] = slices.Clone(page)
		g.levelBytes += stateBytes
		g.pool.give(page)
	}
	g.levels = append(g.levels, level)
	g.count += level.Size
	_, width := g.present(len(g.levels) - 1)
	g.levelBytes += g.nodeBytes() * int64(width)
	return g.reserve(0)
}

// batch is a run of consecutive nodes: count of them, from number first on.
type batch struct {
	states       []float64
	first, count int
	// page is the run that ends with this batch, if any.
	page []float64
}

func (g *grower) split(runs [][]float64) []batch {
	count := 0
	for _, run := range runs {
		count += (len(run)-1)/(g.batch*g.dimension) + 1
	}
	batches := make([]batch, 0, count)
	first := 0
	for _, run := range runs {
		for states := range slices.Chunk(run, g.batch*g.dimension) {
			count := len(states) / g.dimension
			batches = append(batches, batch{states: states, first: first, count: count})
			first += count
		}
		batches[len(batches)-1].page = run
	}
	return batches
}

// expand adds the level after level n.
func (g *grower) expand(ctx context.Context, n int) error {
	level := &g.levels[n]
	links := level.Size * g.Choices
	if g.count+links >= math.MaxInt32 {
		g.MaxMemory = min(g.MaxMemory, g.bytes()) // node numbers would overflow
	}
	if err := g.reserve(linkBytes * int64(links)); err != nil {
		return err
	}
	g.levelBytes += linkBytes * int64(links)
	level.Links = allocate[uint32](links, &g.fresh)
	level.Costs = allocate[float64](links, &g.fresh)
	g.stepper.Prepare(n)
	e := g.newExpansion(n)
	grow := e.stream
	if g.Cheapest || g.Chances != nil || g.MaxWidth > 0 && links > g.MaxWidth {
		grow = e.holdAndPrune
	}
	if err := grow(ctx); err != nil {
		return err
	}
	if g.kept.size == 0 {
		// The parents' pages are back in the pool, but no node has overwritten them.
		return g.noPath(ctx, n, level.States)
	}
	level.Spent = nil
	if !g.KeepStates && !g.Shared {
		level.States = nil
	}
	next := Level{Size: g.kept.size - e.first, Threshold: e.threshold, Spent: e.spent}
	if !g.KeepStates {
		next.Origins = e.origins
	}
	return g.append(next, e.first)
}
