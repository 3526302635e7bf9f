package tree

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
)

var errTooWide = errors.New("the level is too wide")

// holdAndPrune holds all the candidates, so that they can be sorted, and pruned with several thresholds.
func (e *expansion) holdAndPrune(ctx context.Context) error {
	if err := e.sizeCandidates(len(e.parents.Links)); err != nil {
		return err
	}
	e.fresh.touch(e.scheduler)
	work := func(thread, _, task int) error {
		from, _ := e.branches(e.batches[task])
		return e.step(ctx, thread, e.batches[task], e.children[from*e.dimension:])
	}
	commit := func(_, _, task int) error {
		e.release(e.batches[task])
		return nil
	}
	if err := e.scheduler.run(ctx, len(e.batches), work, commit); err != nil {
		return err
	}
	e.sortCandidates()
	e.cover.threshold = 0
	if err := e.fit(ctx); err != nil {
		return err
	}
	if e.Chances != nil {
		if e.Cheapest && len(e.origins) > 0 {
			e.spent = e.rarities()
		}
		return e.weigh(ctx)
	}
	if e.Cheapest {
		e.spent = make([]float64, len(e.origins))
		for i, link := range e.origins {
			e.spent[i] = e.costToCome(int(link)/e.Choices, int(link))
		}
	}
	return nil
}

func (e *expansion) child(c candidate) []float64 {
	return e.children[int(c.link)*e.dimension:][:e.dimension]
}

// memories counts the different memories among the candidates. No threshold leaves fewer nodes.
func (e *expansion) memories() int {
	if e.memory == 0 {
		return 1
	}
	seen := map[string]bool{}
	for _, c := range e.order {
		key := bytesOf(e.child(c)[e.dimension-e.memory:])
		if !seen[string(key)] {
			seen[string(key)] = true
		}
	}
	return len(seen)
}

// fit prunes with a threshold Prune 1.25^k under which the level fits, while it doesn't for k-1.
// The search starts next to the parents' threshold.
func (e *expansion) fit(ctx context.Context) error {
	if e.MaxWidth == 0 || len(e.order) <= e.MaxWidth {
		return e.prune(ctx, e.Prune, len(e.order))
	}
	const growth, leastBase = 1.25, 1e-9
	base := cmp.Or(e.Prune, leastBase)
	width := max(e.MaxWidth, e.memories())
	try := func(k int) error {
		if k == 0 {
			return e.prune(ctx, e.Prune, width)
		}
		return e.prune(ctx, base*math.Pow(growth, float64(k)), width)
	}
	parents := math.Log(max(e.parents.Threshold, base)/base) / math.Log(growth)
	k := max(0, int(math.Round(parents))-1)
	err := try(k)
	for err == nil && k > 0 {
		k--
		err = try(k)
	}
	for errors.Is(err, errTooWide) {
		k++
		err = try(k)
	}
	return err
}

// prune takes the candidates in order, and gives up once it has kept more than width.
func (e *expansion) prune(ctx context.Context, threshold float64, width int) error {
	c := e.coverFor(threshold, width)
	if c != nil {
		return c.prune(ctx, e, threshold, width)
	}
	blockSize := e.batch * e.Choices
	e.maxNodes = min(len(e.order), width+blockSize)
	if err := e.begin(threshold); err != nil {
		return err
	}
	blocks := slices.Collect(slices.Chunk(e.order, blockSize))
	work := func(_, slot, task int) error {
		b := e.block(slot)
		for i, c := range blocks[task] {
			copy(b.states[i*e.dimension:], e.child(c))
		}
		b.count = len(blocks[task])
		b.radii = b.radii[:0]
		if e.hasRadii() {
			for _, c := range blocks[task] {
				b.radii = append(b.radii, e.radius(c, threshold))
			}
		}
		b.search(&e.index)
		return nil
	}
	commit := func(thread, slot, task int) error {
		b := e.blocks[slot]
		candidates := blocks[task]
		b.settle(&e.index, e.newcomers[thread])
		for i, c := range candidates {
			e.parents.Links[c.link] = b.nearest[i]
		}
		for _, i := range b.kept {
			e.origins = append(e.origins, candidates[i].link)
		}
		if len(e.origins) > width {
			return errTooWide
		}
		return e.account()
	}
	return e.scheduler.run(ctx, len(blocks), work, commit)
}
