package tree

import (
	"sync/atomic"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// limit bounds the squared distance between the signatures of two states within the
	// threshold. Rounding moves each of the seven differences by less than a unit.
	limit = (lanes.Reach + 3) * (lanes.Reach + 3)
	// resolution, times the size of the states, is the least threshold that units are counted
	// for. Below it the rounding errors of the coordinates would come near a unit.
	resolution = 1e-9

	// load is the number of nodes that a bucket is planned for.
	load        = 3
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
	// table holds the buckets that cells hash to, then those that continue full ones, up to used.
	table []lanes.Bucket
	_     apart
	used  uint32
	// homes lists the probe that each node was added under.
	homes     []lanes.Probe
	_         apart
	published atomic.Uint32
	_         apart
}

func (x *index) bytes() int64 { return int64(x.used)*bucketBytes + 8*int64(len(x.homes)) }

// reset empties the index, for about the expected number of nodes and never more than most.
func (x *index) reset(hands crew, kept *nodes, f *frame, threshold float64, expected, most int) {
	x.nodes, x.threshold, x.homes = kept, threshold, x.homes[:0]
	x.published.Store(0)
	if threshold == 0 {
		return
	}
	scale, heads := lanes.Reach/max(threshold, resolution*f.size), (expected/load/lanes.PageBuckets+1)*lanes.PageBuckets
	var shift [directions]float64
	for k, middle := range f.origin {
		// A direction with little spread then lies within one cell.
		shift[k] = lanes.Cell/2 - middle*scale
	}
	x.axes, x.grid = floats.ScaleTo(lanes.Make(len(f.axes)), scale, f.axes), lanes.NewGrid(shift, uint32(heads/lanes.PageBuckets))
	if size := heads + most/lanes.Slots + 1; size > len(x.table) {
		x.table = allocate[lanes.Bucket](4 * size) // what is never touched takes no memory
	}
	hands.zero(bytesOf(x.table[:min(max(heads, int(x.used)), len(x.table))]))
	if most > cap(x.homes) {
		x.homes = allocate[lanes.Probe](4 * most)[:0]
	}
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
