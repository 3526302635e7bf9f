package tree

import (
	"math"
	"math/bits"
	"slices"
	"unsafe"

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
	lanes.Locations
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

	coordinates []float64
	scanner     lanes.Scanner
	pairs       []pair
	scratch     lanes.PerLane
	prefetched  float64
}

// pair is a candidate and a node whose signatures are near. state is the start of the node's.
type pair struct {
	candidate, node uint32
	state           *float64
}

func newBlock(candidates, dimension, memory int) *block {
	return &block{
		memory:       memory,
		states:       make([]float64, candidates*dimension),
		coordinates:  lanes.Make(candidates * lanes.Narrow),
		nearest:      make([]uint32, candidates),
		squared:      make([]uint64, candidates),
		kept:         make([]uint32, candidates),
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

// locate sets the locations of the first count candidates.
func (b *block) locate(x *index, count int) {
	lanes.Dense(b.coordinates, b.states, count, x.nodes.dimension, x.axes, lanes.Narrow, false)
	x.grid.Locate(b.coordinates[:count*lanes.Narrow], &b.Locations)
}

func (b *block) search(x *index) {
	count := b.count
	nearest := b.nearest[:count]
	squared := b.squared[:count]
	farthest := math.Float64bits(x.threshold * x.threshold)
	for i := range nearest {
		nearest[i] = none
		squared[i] = farthest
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
	b.match(x)
	d := x.nodes.dimension
	// Loads that nothing waits for overlap, so this loop fetches the states far faster than the next would.
	var first, last float64
	for _, p := range b.pairs {
		first += *p.state
		last += unsafe.Slice(p.state, d)[d-1]
	}
	b.prefetched = first + last
	b.measure(b.pairs, d)
}

// match sets pairs to the searched nodes that the probes find.
func (b *block) match(x *index) {
	matches := b.scanner.Scan(x.table, b.Signatures, b.Probes, maxSignatureSquare)
	pairs := resized(b.pairs, len(matches))
	pages := x.nodes.pages
	shift := x.nodes.shift & 31
	d := x.nodes.dimension
	searched := b.searched
	count := 0
	for _, m := range matches {
		if m.Node < searched {
			pairs[count] = pair{m.Owner, m.Node, &pages[m.Node>>shift][int(m.Node&(1<<shift-1))*d]}
			count++
		}
	}
	b.pairs = pairs[:count]
}

// measure makes each pair's node the nearest of its candidate, if it is nearer than any before. The earlier node wins a tie.
func (b *block) measure(pairs []pair, d int) {
	for _, p := range pairs {
		i := p.candidate
		candidate := b.states[int(i)*d:][:d]
		state := unsafe.Slice(p.state, d)
		if b.memory > 0 && !slices.Equal(candidate[d-b.memory:], state[d-b.memory:]) {
			continue
		}
		squared := math.Float64bits(lanes.SquaredDistance(candidate, state, &b.scratch))
		// This compares (squared, node) as one long number, since a branch would be mispredicted.
		least := &b.squared[i]
		nearest := &b.nearest[i]
		_, less := bits.Sub64(uint64(p.node), uint64(*nearest), 0)
		_, less = bits.Sub64(squared, *least, less)
		*least ^= (*least ^ squared) & -less
		*nearest ^= (*nearest ^ p.node) & uint32(-less)
	}
}
