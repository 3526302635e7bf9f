package tree

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
)

// expansion makes the level after that of the parents.
type expansion struct {
	*grower
	parents *Level
	batches []batch
	frame   *frame
	// first is the number of the first new node, and origins holds the link that made each.
	first   int
	_       apart
	origins []uint32
	// spent is the cost of reaching each new node, and weight the discount at the parents' time.
	spent  []float64
	weight float64
	// extra counts the bytes of the candidates, if all are held.
	extra int64
}

// begin forgets the new nodes, and prepares to prune with the threshold.
func (e *expansion) begin(threshold float64) {
	most := len(e.parents.Links)
	expected := most
	if n := len(e.levels) - 1; n > 0 && e.levels[n-1].Size > 0 {
		expected = min(most, e.parents.Size*e.parents.Size/e.levels[n-1].Size+e.parents.Size/8)
	}
	if e.MaxWidth > 0 {
		expected = min(most, e.MaxWidth)
	}
	e.kept.size, e.origins = e.first, e.origins[:0]
	e.pool.prepare(e.crew, expected*7/8)
	e.index.reset(e.crew, e.kept, e.frame, threshold, e.first+expected, e.first+most)
	if e.Shared && threshold > 0 {
		b := e.block(0)
		for _, old := range e.split(e.kept.since(0)) {
			copy(b.states, old.states)
			b.locate(&e.index, old.count)
			for i, start := range b.starts[:old.count] {
				e.index.add(b.signatures[i], b.probes[start])
			}
		}
	}
	e.index.published.Store(uint32(e.first))
}

func (e *expansion) step(ctx context.Context, thread int, b batch, children []float64) error {
	m := e.Choices
	return e.workers[thread].Expand(ctx, b.states, children[:b.count*m*e.dimension], e.parents.Costs[b.first*m:][:b.count*m])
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
	extra := e.extra + nodeBytes*int64(added)
	if e.Progress != nil {
		e.Progress(len(e.levels), e.count+added, e.bytes()+extra)
	}
	return e.reserve(extra)
}

// stream steps and prunes the candidates by parent and choice, and holds only a few blocks of them.
func (e *expansion) stream(ctx context.Context) error {
	e.begin(e.Prune)
	m := e.Choices
	return e.crew.run(ctx, len(e.batches), func(thread, slot, task int) error {
		b := e.block(slot)
		if err := e.step(ctx, thread, e.batches[task], b.states); err != nil {
			return err
		}
		b.compact(e.parents.Costs[e.batches[task].first*m:][:e.batches[task].count*m], e.dimension)
		b.search(&e.index, b.count)
		return nil
	}, func(slot, task int) error {
		b, parents := e.blocks[slot], e.batches[task]
		e.release(parents)
		b.settle(&e.index, b.count)
		b.link(e.parents.Links[parents.first*m:][:parents.count*m])
		if !e.KeepStates {
			for _, i := range b.kept {
				e.origins = append(e.origins, uint32(parents.first*m)+i)
			}
		}
		return e.account()
	})
}

// candidate is a link and the discounted cost of the path that ends with it.
type candidate struct {
	spent float64
	link  uint32
}

const candidateBytes = 32

var errTooWide = errors.New("the level is too wide")

// choose holds all the candidates, so that they can be sorted, and pruned with several thresholds.
func (e *expansion) choose(ctx context.Context) error {
	links, d := len(e.parents.Links), e.dimension
	e.extra = int64(links) * int64(8*d+candidateBytes)
	if err := e.reserve(e.extra); err != nil {
		return err
	}
	if cap(e.children) < links*d {
		e.children = allocate[float64](links * d)
	}
	err := e.crew.run(ctx, len(e.batches), func(thread, _, task int) error {
		return e.step(ctx, thread, e.batches[task], e.children[e.batches[task].first*e.Choices*d:cap(e.children)])
	}, func(_, task int) error {
		e.release(e.batches[task])
		return nil
	})
	if err != nil {
		return err
	}
	order := e.order()
	if err := e.fit(func(threshold float64) error { return e.prune(ctx, order, threshold) }); err != nil {
		return err
	}
	if e.Cheapest {
		e.spent = make([]float64, len(e.origins))
		for i, link := range e.origins {
			e.spent[i] = e.reaching(int(link))
		}
	}
	return nil
}

func (e *expansion) reaching(link int) float64 {
	return e.parents.Spent[link/e.Choices] + e.weight*e.parents.Costs[link]
}

// order lists the candidates as they are to be taken, and marks the links that are dropped. The earlier link wins a tie.
func (e *expansion) order() []candidate {
	order := make([]candidate, 0, len(e.parents.Links))
	e.weight = math.Pow(e.Discount, float64(len(e.levels)-1))
	for link, cost := range e.parents.Costs {
		if isDropped(cost) {
			e.parents.Links[link] = Dropped
			continue
		}
		c := candidate{link: uint32(link)}
		if e.Cheapest {
			c.spent = e.reaching(link)
		}
		order = append(order, c)
	}
	if e.Cheapest {
		slices.SortFunc(order, func(a, b candidate) int {
			if a.spent < b.spent || a.spent == b.spent && a.link < b.link {
				return -1
			}
			return 1 // no two have one link
		})
	}
	return order
}

// fit prunes with a threshold Prune 1.25^k under which the level fits, while it doesn't for k-1.
// The search starts next to the parents' threshold.
func (e *expansion) fit(prune func(threshold float64) error) error {
	if e.MaxWidth == 0 || len(e.parents.Links) <= e.MaxWidth {
		return prune(e.Prune)
	}
	const growth, least = 1.25, 1e-9
	base := cmp.Or(e.Prune, least)
	try := func(k int) error {
		if k == 0 {
			return prune(e.Prune)
		}
		return prune(base * math.Pow(growth, float64(k)))
	}
	k := max(0, int(math.Round(math.Log(max(e.parents.Threshold, base)/base)/math.Log(growth)))-1)
	err := try(k)
	for ; err == nil && k > 0; err = try(k) {
		k--
	}
	for ; errors.Is(err, errTooWide); err = try(k) {
		k++
	}
	return err
}

// prune takes the candidates in the given order, and gives up once it has kept more than MaxWidth.
func (e *expansion) prune(ctx context.Context, order []candidate, threshold float64) error {
	e.begin(threshold)
	d, blocks := e.dimension, slices.Collect(slices.Chunk(order, e.batch*e.Choices))
	return e.crew.run(ctx, len(blocks), func(_, slot, task int) error {
		b := e.block(slot)
		for i, c := range blocks[task] {
			copy(b.states[i*d:], e.children[int(c.link)*d:][:d])
		}
		b.search(&e.index, len(blocks[task]))
		return nil
	}, func(slot, task int) error {
		b, candidates := e.blocks[slot], blocks[task]
		b.settle(&e.index, len(candidates))
		for i, c := range candidates {
			e.parents.Links[c.link] = b.nearest[i]
		}
		for _, i := range b.kept {
			e.origins = append(e.origins, candidates[i].link)
		}
		if e.MaxWidth > 0 && len(e.origins) > e.MaxWidth {
			return errTooWide
		}
		return e.account()
	})
}
