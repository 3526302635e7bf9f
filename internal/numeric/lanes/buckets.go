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
	_    [7]uint32
}

// Full reports whether every slot is taken. Only the goroutine that adds may ask.
func (b *Bucket) Full() bool { return b.signatures[Slots-1] != 0 }

// Touch loads both of the bucket's cache lines. Only the goroutine that adds may call it.
func (b *Bucket) Touch() uint32 { return uint32(b.signatures[0]) + b.Nodes[0] }

// Add puts a node in the next slot, under the signature and the tag of its probe.
func (b *Bucket) Add(node uint32, signature uint64, p Probe) {
	slot := uint64(0)
	for half := uint64(Slots / 2); half > 0; half /= 2 {
		slot += half * (b.signatures[(slot+half-1)%Slots] >> 56 & 1) // tags are odd
	}
	signature |= uint64(p.Tag()) << 56
	if active != nil && active.publish != nil {
		active.publish(&b.signatures[0], int(slot%Slots), node, signature)
	} else {
		b.Nodes[slot] = node
		atomic.StoreUint64(&b.signatures[slot], signature)
	}
}

// Probe asks a bucket for the entries that have a tag and are near its owner's signature.
type Probe struct {
	Bucket uint32
	// word holds the owner in its low 24 bits, and then the tag.
	word uint32
}

// Owner returns the number of the point that the probe was made for.
func (p Probe) Owner() uint32 { return p.word & (1<<24 - 1) }

// Tag returns the probe's tag or, for a hit, a bit for each slot that is near.
func (p Probe) Tag() uint8 { return uint8(p.word >> 24) }

// lookAhead is the number of probes past the last that the kernel reads, to fetch their buckets early.
const lookAhead = 48

// Scan finds the entries with a probe's tag whose squared distance from its owner's signature is below
// limit, which is at most 127^2. It overwrites hits with them, and more with the probes that must go on in other buckets.
func Scan(table []Bucket, signatures []uint64, probes []Probe, limit int, hits, more []Probe) (allHits, allMore []Probe) {
	n := len(probes)
	hits, full := slices.Grow(hits[:0], n), slices.Grow(more[:0], n+lookAhead)
	if active != nil && n > 0 {
		probes = slices.Grow(probes, lookAhead)
		found, filled := active.scan(&table[0].signatures[0], &signatures[0], &probes[0].Bucket, n, &hits[:1][0].Bucket, &full[:1][0].Bucket, uint64(limit)<<32)
		hits, full, probes = hits[:found], full[:filled], nil
	}
	for _, p := range probes {
		b, near, s := &table[p.Bucket], uint32(0), uint64(0)
		for slot := range b.signatures {
			if s = atomic.LoadUint64(&b.signatures[slot]); s == 0 {
				break
			}
			if uint8(s>>56) == p.Tag() && separation(s, signatures[p.Owner()]) < limit {
				near |= 1 << slot
			}
		}
		if near != 0 {
			hits = append(hits, Probe{p.Bucket, p.Owner() | near<<24})
		}
		if s != 0 {
			full = append(full, p)
		}
	}
	count := 0
	for _, p := range full {
		p.Bucket = table[p.Bucket].Next.Load()
		if full[count] = p; p.Bucket != 0 {
			count++
		}
	}
	return hits, full[:count]
}

func separation(a, b uint64) (squared int) {
	for range 7 {
		d := int(int8(a - b))
		squared, a, b = squared+d*d, a>>8, b>>8
	}
	return squared
}
