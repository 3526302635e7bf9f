package tree

import (
	"math"
	"math/bits"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// none stands for no node.
const none = math.MaxUint32

// block holds consecutive candidates while they are pruned. That takes two stages, which together
// give what taking the candidates one by one would. search, which may run on many blocks at once,
// finds the nearest of the nodes kept so far. settle, on one block at a time and in order, adds
// the few nodes kept since, and keeps the candidates that still have no neighbour.
type block struct {
	// states holds count candidates, each of which ends in so much memory.
	states        []float64
	count, memory int
	// probes[starts[i]:starts[i+1]] are those of candidate i.
	probes     []lanes.Probe
	starts     []int32
	signatures []uint64
	// nearest[i] is the nearest node within the threshold, or none, and squared[i] holds the bits of its squared distance.
	nearest []uint32
	squared []uint64
	// radii, unless empty, has for each candidate a distance within the threshold that takes its place.
	radii []float64
	// searched is the number of nodes that search saw.
	searched uint32
	// kept lists the candidates that settle made nodes of.
	kept []uint32
	// branches[i] is the position among its batch's branches of candidate i. It is nil if none was dropped.
	branches, branchBuffer []uint32

	coordinates       []float64
	hits, more, spare []lanes.Probe
	pairs             []pair
	scratch           lanes.PerLane
	prefetched        float64
	changed           bloomFilter
}

// bloomFilter is a Bloom filter of the cells that got a node after a search.
type bloomFilter [1 << 10]uint64

func (f *bloomFilter) bits(p lanes.Probe) (word *uint64, mask uint64) {
	return &f[p.Bucket/64%uint32(len(f))], 1<<(p.Bucket%64) | 1<<(p.Tag()/4)
}

func (f *bloomFilter) add(p lanes.Probe) {
	word, mask := f.bits(p)
	*word |= mask
}

func (f *bloomFilter) hasAny(probes []lanes.Probe) bool {
	for _, p := range probes {
		word, mask := f.bits(p)
		if *word&mask == mask {
			return true
		}
	}
	return false
}

// pair is a candidate and a node whose signatures are near.
type pair struct{ candidate, node uint32 }

func newBlock(candidates, dimension, memory int) *block {
	return &block{
		memory:       memory,
		states:       make([]float64, candidates*dimension),
		coordinates:  lanes.Make(candidates * lanes.Narrow),
		probes:       make([]lanes.Probe, 8*candidates+64),
		signatures:   make([]uint64, candidates),
		starts:       make([]int32, candidates+1),
		nearest:      make([]uint32, candidates),
		squared:      make([]uint64, candidates),
		branchBuffer: make([]uint32, candidates),
	}
}

// compact removes the candidates whose costs drop them, and sets count and branches.
func (b *block) compact(costs []float64, dimension int) {
	b.count = len(costs)
	b.branches = nil
	if !isDropped(floats.Sum(costs)) { // which is faster than a search
		return
	}
	b.branches = b.branchBuffer[:0]
	for i, cost := range costs {
		if !isDropped(cost) {
			copy(b.states[len(b.branches)*dimension:], b.states[i*dimension:][:dimension])
			b.branches = append(b.branches, uint32(i))
		}
	}
	b.count = len(b.branches)
}

// link writes the links of the batch's branches, and makes kept refer to the branches.
func (b *block) link(links []uint32) {
	if b.branches == nil {
		copy(links, b.nearest)
		return
	}
	for i := range links {
		links[i] = Dropped
	}
	for i, branch := range b.branches {
		links[branch] = b.nearest[i]
	}
	for k, i := range b.kept {
		b.kept[k] = b.branches[i]
	}
}

// locate makes the probes of the first count candidates.
func (b *block) locate(x *index, count int) {
	lanes.Dense(b.coordinates, b.states, count, x.nodes.dimension, x.axes, lanes.Narrow, false)
	x.grid.Locate(b.coordinates[:count*lanes.Narrow], b.signatures, b.starts, b.probes)
}

func (b *block) search(x *index) {
	count := b.count
	for i := range count {
		b.nearest[i] = none
		b.squared[i] = math.Float64bits(x.threshold * x.threshold)
	}
	for i, radius := range b.radii {
		b.squared[i] = math.Float64bits(radius * radius)
	}
	if x.threshold == 0 {
		return
	}
	b.searched = x.published.Load()
	if count == 0 {
		return
	}
	b.locate(x, count)
	b.match(x, b.probes[:b.starts[count]], 0, b.searched)
	// Loads that nothing waits for overlap, so this loop fetches the states far faster than the next would.
	prefetched := 0.0
	last := x.nodes.dimension - 1
	for _, p := range b.pairs {
		state := x.nodes.at(p.node)
		prefetched += state[0] + state[last]
	}
	b.prefetched = prefetched
	b.measure(x)
}

// match sets pairs to the nodes from first up to end that the probes find.
func (b *block) match(x *index, probes []lanes.Probe, first, end uint32) {
	b.pairs = b.pairs[:0]
	for len(probes) > 0 {
		b.hits, b.more = lanes.Scan(x.table, b.signatures, probes, maxSignatureSquare, b.hits, b.more)
		for _, hit := range b.hits {
			for slots := hit.Tag(); slots != 0; slots &= slots - 1 {
				node := x.table[hit.Bucket].Nodes[bits.TrailingZeros8(slots)%lanes.Slots]
				if node-first < end-first {
					b.pairs = append(b.pairs, pair{hit.Owner(), node})
				}
			}
		}
		probes = b.more
		b.more, b.spare = b.spare, b.more
	}
}

// measure takes the true distances of the pairs. The earlier node wins a tie.
func (b *block) measure(x *index) {
	d := x.nodes.dimension
	if b.memory > 0 {
		b.pairs = slices.DeleteFunc(b.pairs, func(p pair) bool {
			candidate := b.states[int(p.candidate)*d:][:d]
			return !slices.Equal(candidate[d-b.memory:], x.nodes.at(p.node)[d-b.memory:])
		})
	}
	for _, p := range b.pairs {
		i := p.candidate
		squared := math.Float64bits(lanes.SquaredDistance(b.states[int(i)*d:][:d], x.nodes.at(p.node), &b.scratch))
		// This compares (squared, node) as one long number, since a branch would be mispredicted.
		_, less := bits.Sub64(uint64(p.node), uint64(b.nearest[i]), 0)
		_, less = bits.Sub64(squared, b.squared[i], less)
		b.squared[i] ^= (b.squared[i] ^ squared) & -less
		b.nearest[i] ^= (b.nearest[i] ^ p.node) & uint32(-less)
	}
}

// settle leaves in nearest the node of each candidate.
func (b *block) settle(x *index) {
	count := b.count
	d := x.nodes.dimension
	b.kept = b.kept[:0]
	if x.threshold > 0 {
		clear(b.changed[:])
		for _, home := range x.homes[b.searched:] {
			b.changed.add(home)
		}
		// As in search, this fetches at once the buckets that the loop below would wait for in turn.
		prefetched := uint32(0)
		for i, start := range b.starts[:count] {
			if b.nearest[i] == none {
				prefetched += x.table[b.probes[start].Bucket].Touch()
			}
		}
		b.prefetched = float64(prefetched)
	}
	for i := range count {
		var probes []lanes.Probe
		if x.threshold > 0 {
			probes = b.probes[b.starts[i]:b.starts[i+1]]
		}
		if b.changed.hasAny(probes) {
			b.match(x, probes, b.searched, uint32(x.nodes.size))
			b.measure(x)
		}
		if b.nearest[i] != none {
			continue
		}
		b.nearest[i] = x.nodes.add(b.states[i*d:][:d])
		b.kept = append(b.kept, uint32(i))
		if x.threshold > 0 {
			x.add(b.signatures[i], probes[0])
			b.changed.add(probes[0])
		}
	}
	x.published.Store(uint32(x.nodes.size))
}
