package sparse

// Bytes returns the memory that the band fills when it first solves.
func (b *Band) Bytes() int64 {
	return 8*int64(len(b.rhs)*b.width+len(b.rhs)) + 4*int64(len(b.position))
}
