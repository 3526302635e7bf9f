package lanes

import "math"

// Coordinates are rounded to whole units. Reach of them make the radius of a search, and Cell the side
// of a cell. The first three coordinates name the cell, so a ball meets at most eight cells.
const (
	Reach = 60
	Cell  = 128
)

// The cells of a brick of 4 x 4 x 4 hash to the PageBuckets buckets of one page of memory, so that the
// probes of a point need two translations of an address, not eight.
var brickBits = [3]int{2, 2, 2}

// PageBuckets is the number of buckets in a page.
const PageBuckets = 64

// rounder, added to a number below 2^51, leaves the nearest integer in the low bits.
const rounder = 3 << 51

// Grid turns points into signatures and probes. The kernel reads it as rows of 32 bytes, in this order.
type Grid struct {
	shift [8]float64
	// bytes and axes pick the signature and the first three coordinates from the kernel's order 0 1 4 5 2 3 6 7.
	bytes [32]int8
	axes  [3][8]uint32
	// corners[k][c] is all ones if cell c lies beside the point's own along axis k.
	corners, multipliers      [3][8]uint32
	mixer, pages              [8]uint32
	lowBits, down, reachBound [8]uint32
}

// NewGrid returns a grid that adds the shift to a point's coordinates, and hashes cells to so many pages of buckets.
func NewGrid(shift [7]float64, pages uint32) *Grid {
	all := func(v uint32) [8]uint32 { return [8]uint32{v, v, v, v, v, v, v, v} }
	g := &Grid{
		axes: [3][8]uint32{all(0), all(1), all(4)}, multipliers: [3][8]uint32{all(0x9E3779B1), all(0x85EBCA77), all(0xC2B2AE3D)},
		mixer: all(0x27D4EB2F), pages: all(pages), lowBits: all(Cell - 1), down: all(1<<32 - Cell/2), reachBound: all((Reach + 1) * (Reach + 1)),
	}
	for i := range g.bytes {
		g.bytes[i] = -1
	}
	for k, v := range shift {
		g.shift[k], g.bytes[k&2*8+k] = v+rounder, int8(4*(k&1+k/4*2))
	}
	for k := range g.corners {
		for c := range g.corners[k] {
			g.corners[k][c] = -uint32(c >> k & 1)
		}
	}
	return g
}

// packings[m] lists the set bits of m, a byte each, in the order 0 1 4 5 2 3 6 7 that the kernel's interleaving undoes.
var packings = func() (table [256]uint64) {
	for m := range table {
		count := 0
		for c := range 8 {
			if m>>c&1 != 0 {
				table[m] |= uint64(c) << (8 * (count&1 | count&2<<1 | count&4>>1))
				count++
			}
		}
	}
	return table
}()

// Units returns coordinate k of a point in whole units, modulo 2^32.
func (g *Grid) Units(k int, coordinate float64) uint32 {
	return uint32(math.Float64bits(coordinate + g.shift[k]))
}

// Locate takes points of Narrow coordinates, the last unused. For point i it sets signatures[i], and
// probes[starts[i]:starts[i+1]] to one for each cell within Reach, its own first. probes has room for eight a point.
func (g *Grid) Locate(points []float64, signatures []uint64, starts []int32, probes []Probe) {
	count := len(points) / Narrow
	starts[0] = 0
	if active != nil && active.locate != nil && count > 0 {
		_, _, _ = signatures[count-1], starts[count], probes[8*count-1]
		active.locate(&g.shift[0], &points[0], count, &signatures[0], &starts[0], &probes[0].Bucket, &packings[0])
		return
	}
	for i := range count {
		var gaps, hashes, places [3][2]uint32
		signatures[i] = 0
		for k, v := range points[i*Narrow:][:7] {
			u := g.Units(k, v)
			if signatures[i] |= uint64(uint8(u)) << (8 * k); k < 3 {
				upper := -(u / (Cell / 2) & 1)
				gap := (u ^ upper) & (Cell - 1)
				gaps[k][1] = gap * gap
				for side, cell := range [2]uint32{u / Cell, (u + (g.down[0] ^ upper)) / Cell} {
					hashes[k][side], places[k][side] = cell>>brickBits[k]*g.multipliers[k][0], cell&(1<<brickBits[k]-1)
				}
			}
		}
		n := starts[i]
		for c := range 8 {
			h := hashes[0][c&1] + hashes[1][c>>1&1] + hashes[2][c>>2&1]
			h = (h ^ h>>15) * g.mixer[0]
			page, place := uint32(uint64(h)*uint64(g.pages[0])>>32), places[0][c&1]<<4|places[1][c>>1&1]<<2|places[2][c>>2&1]
			probes[n] = Probe{page*PageBuckets | (place^h>>8)%PageBuckets, (h|1)<<24 | uint32(i)}
			n += int32((gaps[0][c&1] + gaps[1][c>>1&1] + gaps[2][c>>2&1] - g.reachBound[0]) >> 31)
		}
		starts[i+1] = n
	}
}
