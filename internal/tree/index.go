package tree

import (
	"math/bits"
	"sync/atomic"

	"github.com/hjbdb/hjbdb/internal/lanes"
)

const (
	// A coordinate is counted in units of which reach make the threshold, and cell the side of a
	// cell. The first three coordinates name the cell, so a ball meets at most eight cells.
	reach, cell = 60, 128
	// limit bounds the squared distance between the signatures of two states within the
	// threshold. Rounding moves each of the seven differences by less than a unit.
	limit = (reach + 3) * (reach + 3)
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
	frame     *frame
	threshold float64
	// scale and shift turn a coordinate into units.
	scale float64
	shift [directions]float64
	// table holds the heads buckets that cells hash to, then those that continue full ones, up to used.
	table       []lanes.Bucket
	heads, used uint32
	// homes lists the head bucket of each node.
	homes     []uint32
	published atomic.Uint32
}

func (x *index) bytes() int64 { return int64(x.used)*bucketBytes + 4*int64(len(x.homes)) }

// reset empties the index, for about the expected number of nodes and never more than most.
func (x *index) reset(kept *nodes, f *frame, threshold float64, expected, most int) {
	x.nodes, x.frame, x.threshold, x.homes = kept, f, threshold, x.homes[:0]
	x.published.Store(0)
	if threshold == 0 {
		return
	}
	x.scale = reach / max(threshold, resolution*f.size)
	for k, middle := range f.origin {
		// A direction with little spread then lies within one cell.
		x.shift[k] = cell/2 - middle*x.scale
	}
	heads := expected/load + 1
	if size := heads + most/lanes.Slots + 1; size > len(x.table) {
		x.table = allocate[lanes.Bucket](size + size/2) // what is never touched takes no memory
	} else {
		clear(x.table[:x.used])
	}
	if most > cap(x.homes) {
		x.homes = allocate[uint32](most + most/2)[:0]
	}
	x.heads, x.used = uint32(heads), uint32(heads)
}

// locate appends a probe for each cell that the ball around a state meets, its own cell first.
// The state is given by its coordinates in the frame.
func (x *index) locate(probes []lanes.Probe, coordinates *[lanes.Narrow]float64, owner uint32) []lanes.Probe {
	var units [directions]int64
	var signature uint64
	for k := range units {
		units[k] = int64(coordinates[k]*x.scale + x.shift[k])
		signature |= uint64(uint8(units[k])) << (8 * k)
	}
	// hashes[c] is that of the cell that is c's bits away from the own one, and gaps[c] its squared distance.
	var hashes [8]uint64
	var gaps [8]int64
	multipliers := [3]uint64{0x9E3779B97F4A7C15, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9}
	var steps [3]uint64
	for k, multiplier := range multipliers {
		within := units[k] & (cell - 1)
		upper := within / (cell / 2)
		gap := within ^ -upper&(cell-1)
		hashes[0] += uint64(units[k]>>7) * multiplier
		steps[k], gaps[1<<k] = uint64(2*upper-1)*multiplier, gap*gap
	}
	hashes[1], hashes[2], hashes[4] = hashes[0]+steps[0], hashes[0]+steps[1], hashes[0]+steps[2]
	hashes[3], hashes[5], hashes[6] = hashes[1]+steps[1], hashes[1]+steps[2], hashes[2]+steps[2]
	hashes[7] = hashes[3] + steps[2]
	gaps[3], gaps[5], gaps[6] = gaps[1]+gaps[2], gaps[1]+gaps[4], gaps[2]+gaps[4]
	gaps[7] = gaps[3] + gaps[4]

	n, heads := len(probes), uint64(x.heads)
	room, count := (*[8]lanes.Probe)(probes[n:n+8]), 0
	for c, h := range &hashes {
		h = (h ^ h>>29) * 0xD6E8FEB86659FD93
		bucket, _ := bits.Mul64(h, heads)
		room[count&7] = lanes.Probe{Signature: signature | (h>>24|1)<<56, Bucket: uint32(bucket), Owner: owner}
		count += int(uint64(gaps[c]-(reach+1)*(reach+1)) >> 63) // a branch here would be mispredicted
	}
	return probes[:n+count]
}

// add enters the next node under the probe of its own cell.
func (x *index) add(own lanes.Probe) {
	head, node := &x.table[own.Bucket], uint32(len(x.homes))
	last := head
	if head.Last != 0 {
		last = &x.table[head.Last]
	}
	if last.Used == lanes.Slots {
		last.Next.Store(x.used)
		head.Last, last = x.used, &x.table[x.used]
		x.used++
	}
	last.Add(node, own.Signature)
	x.homes = append(x.homes, own.Bucket)
}
