package tree

import (
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/hugepage"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// maxSignatureSquare bounds the squared distance between the signatures of two states within the
	// threshold. Rounding moves each of the seven differences by less than a unit.
	maxSignatureSquare = (lanes.Reach + 3) * (lanes.Reach + 3)
	// resolution, times the size of the states, is the least threshold that units are counted
	// for. Below it the rounding errors of the coordinates would come near a unit.
	resolution = 1e-9

	// bucketLoad is the number of nodes that a bucket is planned for.
	bucketLoad  = 3
	bucketBytes = 64
)

// index finds the kept nodes that may lie within the threshold of a state. It is a hash grid
// of signatures. One goroutine may add while others search among the nodes published before.
type index struct {
	nodes     *nodes
	threshold float64
	// axes take a state to its coordinates in units, and grid takes those to probes.
	axes []float64
	grid *lanes.Grid
	// unmap frees the table. It is nil if that is on the heap.
	unmap func()
	// table holds the buckets that cells hash to, then those that continue full ones, up to used.
	table []lanes.Bucket
	_     cachePadding
	used  uint32
	// size counts the nodes. recent[n % its length] is node n, for all that a search under way may have missed.
	size      uint32
	recent    []newcomer
	_         cachePadding
	published atomic.Uint32
	_         cachePadding
}

func (x *index) bytes() int64 { return int64(len(x.table)) * bucketBytes }

// mappedBytes returns those that lie outside the heap.
func (x *index) mappedBytes() int64 {
	if x.unmap == nil {
		return 0
	}
	return x.bytes()
}

// allocate makes room for so many buckets. Most of them are for the worst case, and are never touched.
func (x *index) allocate(buckets int) {
	var memory []byte
	memory, x.unmap = hugepage.Map(buckets * bucketBytes)
	if memory == nil {
		x.table = make([]lanes.Bucket, buckets)
		hugepage.Prefer(bytesOf(x.table))
		return
	}
	x.table = elementsOf[lanes.Bucket](memory)
}

// free leaves the index without room.
func (x *index) free() {
	if x.unmap != nil {
		x.unmap()
	}
	x.unmap = nil
	x.table = nil
	x.used = 0
}

// headBuckets returns the number of buckets that cells hash to, for so many nodes.
func headBuckets(nodes int) int { return (nodes/bucketLoad/lanes.PageBuckets + 1) * lanes.PageBuckets }

// reset empties the index, for about the expected number of nodes. Unless the threshold is 0, it must have room for them,
// and is ready once the fresh memory is touched.
func (x *index) reset(fresh *freshMemory, kept *nodes, f *frame, threshold float64, expected int) {
	x.nodes = kept
	x.threshold = threshold
	x.size = 0
	x.published.Store(0)
	if threshold == 0 {
		return
	}
	scale := lanes.Reach / max(threshold, resolution*f.size)
	heads := headBuckets(expected)
	x.axes = floats.ScaleTo(lanes.Make(len(f.axes)), scale, f.axes)
	x.grid = lanes.NewGrid(f.shift(scale, lanes.Cell), uint32(heads/lanes.PageBuckets))
	fresh.add(bytesOf(x.table[:x.used]), true)
	fresh.add(bytesOf(x.table[x.used:max(heads, int(x.used))]), false)
	x.used = uint32(heads)
}

// fetch loads the buckets of a block's kept candidates all at once, which add would wait for in turn. The result means nothing.
func (x *index) fetch(from *block) (sum uint32) {
	table := x.table
	for _, i := range from.kept {
		sum += table[from.Homes[i].Bucket].Next.Load()
	}
	return sum
}

// add enters candidate i of a block as the next node.
func (x *index) add(from *block, i uint32) {
	home := from.Homes[i]
	b := &x.table[home.Bucket]
	for b.Full() {
		if b.Next.Load() == 0 {
			b.Next.Store(x.used)
			x.used++
		}
		b = &x.table[b.Next.Load()]
	}
	b.Add(x.size, from.Signatures[i], home)
	x.recent[int(x.size)&(len(x.recent)-1)] = newcomer{from.Signatures[i], from.Columns[i].Own}
	x.size++
}

// since appends the recent nodes from the given one on.
func (x *index) since(node uint32, nodes []newcomer) []newcomer {
	for ; node < x.size; node++ {
		nodes = append(nodes, x.recent[int(node)&(len(x.recent)-1)])
	}
	return nodes
}
