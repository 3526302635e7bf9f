package tree

import (
	"sync/atomic"
	"unsafe"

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
	bucketBytes = 128
)

// index finds the kept nodes that may lie within the threshold of a state. It is a hash grid
// of signatures. One goroutine may add while others search among the nodes published before.
type index struct {
	nodes     *nodes
	threshold float64
	// axes take a state to its coordinates in units, and grid takes those to probes.
	axes []float64
	grid *lanes.Grid
	// unmap frees the table and the homes. It is nil if they are on the heap.
	unmap func()
	// table holds the buckets that cells hash to, then those that continue full ones, up to used.
	table []lanes.Bucket
	_     cachePadding
	used  uint32
	// homes lists the probe that each node was added under.
	homes     []lanes.Probe
	_         cachePadding
	published atomic.Uint32
	_         cachePadding
}

func indexBytes(buckets, nodes int) int64 { return int64(buckets)*bucketBytes + 8*int64(nodes) }

func (x *index) bytes() int64 { return indexBytes(len(x.table), cap(x.homes)) }

// mappedBytes returns those that lie outside the heap.
func (x *index) mappedBytes() int64 {
	if x.unmap == nil {
		return 0
	}
	return x.bytes()
}

// allocate makes room for so many buckets and nodes. Most of it is for the worst case, and is never touched.
func (x *index) allocate(buckets, nodes int) {
	var memory []byte
	memory, x.unmap = hugepage.Map(int(indexBytes(buckets, nodes+1)))
	if memory == nil {
		x.table = allocate[lanes.Bucket](buckets)
		x.homes = allocate[lanes.Probe](nodes)[:0]
		return
	}
	x.table = unsafe.Slice((*lanes.Bucket)(unsafe.Pointer(&memory[0])), buckets)
	x.homes = unsafe.Slice((*lanes.Probe)(unsafe.Pointer(&memory[buckets*bucketBytes])), nodes)[:0]
}

// free leaves the index without room.
func (x *index) free() {
	if x.unmap != nil {
		x.unmap()
	}
	x.unmap = nil
	x.table = nil
	x.homes = nil
	x.used = 0
}

// headBuckets returns the number of buckets that cells hash to, for so many nodes.
func headBuckets(nodes int) int { return (nodes/bucketLoad/lanes.PageBuckets + 1) * lanes.PageBuckets }

// reset empties the index, for about the expected number of nodes. Unless the threshold is 0, it must have room for them.
func (x *index) reset(s scheduler, kept *nodes, f *frame, threshold float64, expected int) {
	x.nodes = kept
	x.threshold = threshold
	x.homes = x.homes[:0]
	x.published.Store(0)
	if threshold == 0 {
		return
	}
	scale := lanes.Reach / max(threshold, resolution*f.size)
	var shift [directions]float64
	for k, middle := range f.origin {
		// A direction with little spread then lies within one cell.
		shift[k] = lanes.Cell/2 - middle*scale
	}
	heads := headBuckets(expected)
	x.axes = floats.ScaleTo(lanes.Make(len(f.axes)), scale, f.axes)
	x.grid = lanes.NewGrid(shift, uint32(heads/lanes.PageBuckets))
	s.zero(bytesOf(x.table[:max(heads, int(x.used))]))
	x.used = uint32(heads)
}

// add enters the next node under its signature and the probe of its own cell.
func (x *index) add(signature uint64, own lanes.Probe) {
	b := &x.table[own.Bucket]
	for b.Full() {
		if b.Next.Load() == 0 {
			b.Next.Store(x.used)
			x.used++
		}
		b = &x.table[b.Next.Load()]
	}
	b.Add(uint32(len(x.homes)), signature, own)
	x.homes = append(x.homes, own)
}
