package lanes

import "sync/atomic"

// Slots is the number of entries in a Bucket.
const Slots = 5

// Bucket is one cache line of a hash table of signatures. A signature holds seven
// coordinates, a byte each and modulo 256, and in its top byte a tag that is odd.
// One goroutine may Add while others Scan.
type Bucket struct {
	signatures [Slots]uint64
	nodes      [Slots]uint32
	// Next is the bucket that continues this one, or 0.
	Next atomic.Uint32
}

// Full reports whether every slot is taken. Only the goroutine that adds may ask.
func (b *Bucket) Full() bool { return b.signatures[Slots-1] != 0 }

// Add puts a node in the next slot, under the signature and the tag of its probe. The bucket must not be full.
func (b *Bucket) Add(node uint32, signature uint64, p Probe) {
	const taken = 1 << 56
	s := &b.signatures
	slot := (s[0]&taken + s[1]&taken + s[2]&taken + s[3]&taken) / taken
	signature |= uint64(p.Tag()) << 56
	if active != nil && active.publish != nil {
		active.publish(&b.signatures[0], int(slot), node, signature)
	} else {
		b.nodes[slot] = node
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

// Tag tells the probe's cell from most others in its bucket.
func (p Probe) Tag() uint8 { return uint8(p.word >> 24) }

// Separation returns the squared distance between two signatures, whatever their tags.
func Separation(a, b uint64) int {
	square := func(shift int) int {
		d := int(int8(a>>shift - b>>shift))
		return d * d
	}
	return square(0) + square(8) + square(16) + square(24) + square(32) + square(40) + square(48)
}
