package lanes

import (
	"slices"
	"sync/atomic"
)

// Slots is the number of entries in a Bucket.
const Slots = 8

// Bucket is two cache lines of a hash table of signatures. A signature holds seven
// coordinates, a byte each and modulo 256, and in its top byte a tag that is never 0.
// One goroutine may Add while others Scan.
type Bucket struct {
	signatures [Slots]uint64
	Nodes      [Slots]uint32
	// Next is the bucket that continues this one, or 0.
	Next atomic.Uint32
	// Used and Last are for the goroutine that adds: the slots taken, and the end of this bucket's chain.
	Used, Last uint32
	_          [5]uint32
}

// Add fills the bucket's next slot.
func (b *Bucket) Add(node uint32, signature uint64) {
	if active != nil {
		active.publish(&b.signatures[0], int(b.Used%Slots), node, signature)
	} else {
		b.Nodes[b.Used] = node
		atomic.StoreUint64(&b.signatures[b.Used], signature)
	}
	b.Used++
}

// Probe asks a bucket for the entries near a signature, on behalf of an owner.
// In a hit, Signature is replaced by a bit for each slot that is near.
type Probe struct {
	Signature     uint64
	Bucket, Owner uint32
}

// lookAhead is the number of probes past the last that the kernel reads, to fetch their buckets early.
const lookAhead = 24

// Scan finds the entries with a probe's tag whose squared distance from it is below limit,
// which is at most 127^2. It appends them to hits, and the probes that must go on in another bucket to more.
func Scan(table []Bucket, probes []Probe, limit int, hits, more []Probe) (allHits, allMore []Probe) {
	if n := len(probes); active != nil && n > 0 {
		if cap(probes) < n+lookAhead {
			probes = slices.Grow(probes, lookAhead)
		}
		hits, more = slices.Grow(hits, n), slices.Grow(more, n+lookAhead)
		found, chained := active.scan(&table[0].signatures[0], &probes[0].Signature, n, end(hits), end(more), uint64(limit)<<32)
		return hits[:len(hits)+found], more[:len(more)+chained]
	}
	for _, p := range probes {
		b, near := &table[p.Bucket], uint64(0)
		for slot := range b.signatures {
			if s := atomic.LoadUint64(&b.signatures[slot]); (s^p.Signature)>>56 == 0 && separation(s, p.Signature) < limit {
				near |= 1 << slot
			}
		}
		if near != 0 {
			hits = append(hits, Probe{near, p.Bucket, p.Owner})
		}
		if next := b.Next.Load(); next != 0 {
			more = append(more, Probe{p.Signature, next, p.Owner})
		}
	}
	return hits, more
}

func separation(a, b uint64) (squared int) {
	for range 7 {
		d := int(int8(a - b))
		squared, a, b = squared+d*d, a>>8, b>>8
	}
	return squared
}

// end returns the address after a list's last element, which must be within its capacity.
func end(list []Probe) *uint64 { return &list[:len(list)+1][len(list)].Signature }
