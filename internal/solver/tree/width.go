package tree

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/bits"
	"slices"
)

// candidate is a link and the discounted cost of the path that ends with it.
type candidate struct {
	spent float64
	link  uint32
}

var errTooWide = errors.New("the level is too wide")

// holdAndPrune holds all the candidates, so that they can be sorted, and pruned with several thresholds.
func (e *expansion) holdAndPrune(ctx context.Context) error {
	if err := e.sizeCandidates(len(e.parents.Links)); err != nil {
		return err
	}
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
			e.spent[i] = e.costToCome(int(link))
		}
	}
	return nil
}

// costToCome returns the discounted cost of the path that ends with a link or, under noise, its rarity.
func (e *expansion) costToCome(link int) float64 {
	if e.Chances != nil {
		return e.rarity(link)
	}
	return e.parents.Spent[link/e.Choices] + float64(e.weight*e.parents.Costs[link]) // never fused, so that each call gives the same
}

func (e *expansion) child(c candidate) []float64 {
	return e.children[int(c.link)*e.dimension:][:e.dimension]
}

// sortCandidates lists them in order as they are to be taken, and marks the links that are dropped. The earlier link wins a tie.
func (e *expansion) sortCandidates() {
	e.weight = math.Pow(e.Discount, float64(len(e.levels)-1))
	order := e.order[:0]
	for link, cost := range e.parents.Costs {
		if isDropped(cost) {
			e.parents.Links[link] = Dropped
			continue
		}
		c := candidate{link: uint32(link)}
		if e.Cheapest {
			c.spent = e.costToCome(link)
		}
		order = append(order, c)
	}
	e.order = order
	if e.Cheapest {
		e.sortByCost()
	}
}

// sortByCost deals the candidates into bins by the leading bits of their costs, and then sorts each bin.
func (e *expansion) sortByCost() {
	const perBin = 2
	lowest, highest := uint64(math.MaxUint64), uint64(0)
	for _, c := range e.order {
		lowest = min(lowest, sortKey(c.spent))
		highest = max(highest, sortKey(c.spent))
	}
	if lowest >= highest {
		return
	}
	shift := max(0, bits.Len64(highest-lowest)-bits.Len(uint(len(e.order)/perBin)))
	bin := func(spent float64) uint64 { return (sortKey(spent) - lowest) >> shift }
	// next[b] is where bin b gets its next candidate.
	next := make([]uint32, (highest-lowest)>>shift+2)
	for _, c := range e.order {
		next[bin(c.spent)+1]++
	}
	for b := range next[1:] {
		next[b+1] += next[b]
	}
	for link, cost := range e.parents.Costs {
		if !isDropped(cost) {
			spent := e.costToCome(link)
			b := bin(spent)
			e.order[next[b]] = candidate{spent, uint32(link)}
			next[b]++
		}
	}
	begin := uint32(0)
	for _, end := range next {
		if end-begin > 1 {
			slices.SortFunc(e.order[begin:end], byCost)
		}
		begin = end
	}
}

// sortKey returns a whole number that grows with v.
func sortKey(v float64) uint64 {
	const sign = 1 << 63
	if v < 0 {
		return ^math.Float64bits(v)
	}
	return math.Float64bits(v) | sign
}

func byCost(a, b candidate) int {
	if a.spent < b.spent || a.spent == b.spent && a.link < b.link {
		return -1
	}
	return 1 // no two have one link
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
		if e.Chances != nil && e.Cheapest {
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
