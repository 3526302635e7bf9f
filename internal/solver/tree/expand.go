package tree

import "context"

// expansion makes the level after that of the parents.
type expansion struct {
	*grower
	parents *Level
	batches []batch
	frame   *frame
	// last says that the step is the last one, and differs from the others.
	last bool
	// threshold is the one that the new nodes were pruned with.
	threshold float64
	// maxNodes is the most new nodes that there can be.
	maxNodes int
	// first is the number of the first new node, and origins holds the link that made each.
	first   int
	_       cachePadding
	origins []uint32
	// spent is the cost of reaching each new node, and weight the discount at the parents' time.
	spent  []float64
	weight float64
}

// newExpansion prepares for the children of level n, whose links are allocated.
func (g *grower) newExpansion(n int) *expansion {
	parents := &g.levels[n]
	e := &expansion{
		grower:   g,
		parents:  parents,
		batches:  g.split(parents.States),
		last:     g.lastStepDiffers && n == g.Steps-1,
		maxNodes: len(parents.Links),
	}
	if g.Shared {
		e.frame = newFrame(g.kept.since(0), g.kept.size, g.dimension, g.memory)
	} else {
		e.frame = newFrame(parents.States, parents.Size, g.dimension, g.memory)
		g.kept = &nodes{pool: g.pool}
	}
	e.first = g.kept.size
	g.kept.allow(e.maxNodes)
	return e
}

// expectedNodes guesses the number of new nodes from the growth of the levels before.
func (e *expansion) expectedNodes() int {
	if e.MaxWidth > 0 {
		return min(e.maxNodes, e.MaxWidth)
	}
	n := len(e.levels) - 1
	if n == 0 || e.levels[n-1].Size == 0 {
		return e.maxNodes
	}
	size := e.parents.Size
	return min(e.maxNodes, size*size/e.levels[n-1].Size+size/8)
}

// forget drops the new nodes, to prune with another threshold.
func (e *expansion) forget(threshold float64) {
	e.threshold = threshold
	e.kept.size = e.first
	e.origins = e.origins[:0]
}

// begin forgets the new nodes, and prepares the index to prune with the threshold.
func (e *expansion) begin(threshold float64) error {
	expected := e.expectedNodes()
	e.forget(threshold)
	if threshold > 0 {
		if err := e.sizeIndex(e.first+expected, e.first+e.maxNodes); err != nil {
			return err
		}
	}
	e.pool.prepare(&e.fresh, expected*7/8, (e.MaxMemory-e.bytes())/4)
	e.index.reset(&e.fresh, e.kept, e.frame, threshold, e.first+expected)
	if !e.KeepStates && cap(e.origins) < expected {
		e.origins = allocate[uint32](expected, &e.fresh)[:0]
	}
	e.fresh.touch(e.scheduler)
	if e.Shared && threshold > 0 {
		b := e.block(0)
		for _, old := range e.split(e.kept.since(0)) {
			copy(b.states, old.states)
			b.locate(&e.index, old.count)
			for i := range uint32(old.count) {
				e.index.add(b, i)
			}
		}
	}
	e.index.published.Store(uint32(e.first))
	return nil
}

// branches returns the range of the links of a batch of parents.
func (e *expansion) branches(b batch) (from, to int) {
	return b.first * e.Choices, (b.first + b.count) * e.Choices
}

// step computes the children and the costs of a batch of parents.
func (e *expansion) step(ctx context.Context, thread int, b batch, children []float64) error {
	from, to := e.branches(b)
	children = children[:(to-from)*e.dimension]
	if e.last {
		return e.workers[thread].(ConstrainedWorker).ExpandLast(ctx, b.states, children, e.parents.Costs[from:to])
	}
	return e.workers[thread].Expand(ctx, b.states, children, e.parents.Costs[from:to])
}

// release gives back the parents' page that a batch ends, unless the tree keeps it.
func (e *expansion) release(b batch) {
	if !e.KeepStates && !e.Shared {
		e.pool.give(b.page)
	}
}

// account checks the memory and reports progress after a block.
func (e *expansion) account() error {
	added := e.kept.size - e.first
	extra := e.nodeBytes() * int64(added)
	if e.Progress != nil {
		e.Progress(len(e.levels), e.count+added, e.bytes()+extra)
	}
	return e.reserve(extra)
}

// stream steps and prunes the candidates by parent and choice, and holds only a few blocks of them.
func (e *expansion) stream(ctx context.Context) error {
	if err := e.begin(e.Prune); err != nil {
		return err
	}
	work := func(thread, slot, task int) error {
		b := e.block(slot)
		if err := e.step(ctx, thread, e.batches[task], b.states); err != nil {
			return err
		}
		from, to := e.branches(e.batches[task])
		b.compact(e.parents.Costs[from:to], e.dimension)
		b.search(&e.index)
		return nil
	}
	commit := func(thread, slot, task int) error {
		b := e.blocks[slot]
		from, to := e.branches(e.batches[task])
		e.release(e.batches[task])
		b.settle(&e.index, e.newcomers[thread])
		b.link(e.parents.Links[from:to])
		if !e.KeepStates {
			for _, i := range b.kept {
				e.origins = append(e.origins, uint32(from)+i)
			}
		}
		return e.account()
	}
	return e.scheduler.run(ctx, len(e.batches), work, commit)
}
