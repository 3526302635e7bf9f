package lanes

import (
	"math"
	"slices"
	"unsafe"
)

// Coordinates are rounded to whole units. Reach of them make the radius of a search, and Cell the side
// of a cell. The first three coordinates name the cell, so a ball meets at most eight cells.
const (
	Reach = 60
	Cell  = 128
)

// The cells of a cubic brick hash to the PageBuckets buckets of one page of memory, so that the
// probes of a point need two translations of an address, not eight.
const (
	brickSide   = 4
	PageBuckets = brickSide * brickSide * brickSide
)

// A column holds the cells that share their first two coordinates. Column (i, j) hashes to i + j columnStride,
// modulo ColumnHashes. Their ratio is the golden one, which spreads a patch most evenly.
const (
	ColumnHashes = 1 << 14
	columnStride = 10125
)

// Columns holds the hashes of a point's own column, and of the lowest of the four that lie within its reach.
type Columns struct{ Own, lowest uint16 }

// Around returns the hash of column k of the four.
func (c Columns) Around(k uint16) uint16 { return (c.lowest + k%2 + k/2*columnStride) % ColumnHashes }

// Grid turns points into signatures and probes.
type Grid struct {
	shift [Narrow]float64
	pages uint32
}

// NewGrid returns a grid that adds the shift to a point's coordinates, and hashes cells to so many pages of buckets.
func NewGrid(shift [7]float64, pages uint32) *Grid {
	// rounder, added to a number below 2^51, leaves the nearest integer in the low bits.
	const rounder = 3 << 51
	g := &Grid{pages: pages}
	for k, v := range shift {
		g.shift[k] = v + rounder
	}
	return g
}

// Units returns coordinate k of a point in whole units, modulo 2^32.
func (g *Grid) Units(k int, coordinate float64) uint32 {
	return uint32(math.Float64bits(coordinate + g.shift[k]))
}

// Locations says where some points lie in a grid.
type Locations struct {
	// These have an element for each point. Its home is the probe of its own cell.
	Signatures []uint64
	Homes      []Probe
	Columns    []Columns
	// Probes has one for each cell within Reach of a point, in no order.
	Probes []Probe

	units, scratch []uint32
}

// wordsAtOnce is the most 32-bit words that a kernel takes at once, and so may write past the last.
const wordsAtOnce = 16

// withSlack returns n elements of any value, with room for a kernel's excess.
func withSlack[T any](s []T, n int) []T { return slices.Grow(s[:0], n+wordsAtOnce)[:n] }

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

// Locate sets the locations of points of Narrow coordinates, the last unused.
func (g *Grid) Locate(points []float64, at *Locations) {
	count := len(points) / Narrow
	at.Signatures = withSlack(at.Signatures, count)
	at.Homes = withSlack(at.Homes, count)
	at.Columns = withSlack(at.Columns, count)
	at.Probes = withSlack(at.Probes, 8*count+lookAhead)[:0]
	if active == nil || active.locate == nil || count == 0 {
		for i := range count {
			g.locatePoint(points[i*Narrow:][:7], i, at)
		}
		return
	}
	at.units = withSlack(at.units, 3*count)
	at.scratch = withSlack(at.scratch, 12*wordsAtOnce)
	active.round(&g.shift[0], &points[0], count, &at.Signatures[0], &at.units[0], 4*count)
	columns := (*uint32)(unsafe.Pointer(&at.Columns[0]))
	total := active.locate(&at.units[0], 4*count, count, uint64(g.pages), &at.Homes[0].Bucket, columns, &at.Probes[:1][0].Bucket, &at.scratch[0], &packings[0])
	at.Probes = at.Probes[:total]
}

// side is what one of a cell's coordinates adds to the hash of its brick, to its place there, and to its squared distance from a point.
type side struct{ hash, place, gap uint32 }

// sidesOf returns those of a point's own cell along an axis, and of the nearer one beside it.
func sidesOf(axis int, units uint32) (sides [2]side) {
	multipliers := [3]uint32{0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D}
	upper := -(units / (Cell / 2) % 2) // all ones in the cell's upper half
	gap := (units ^ upper) % Cell
	beside := units + ((1<<32 - Cell/2) ^ upper)
	for k, cell := range [2]uint32{units / Cell, beside / Cell} {
		sides[k] = side{hash: cell / brickSide * multipliers[axis], place: cell % brickSide << (2 * axis)}
	}
	sides[1].gap = gap * gap
	return sides
}

func (g *Grid) locatePoint(point []float64, i int, at *Locations) {
	const mixer = 0x27D4EB2F
	var units [7]uint32
	signature := uint64(0)
	for k, v := range point {
		units[k] = g.Units(k, v)
		signature |= uint64(uint8(units[k])) << (8 * k)
	}
	at.Signatures[i] = signature
	column := func(x, y uint32) uint16 { return uint16((x/Cell + y/Cell*columnStride) % ColumnHashes) }
	at.Columns[i] = Columns{column(units[0], units[1]), column(units[0]-Cell/2, units[1]-Cell/2)}

	sides := [3][2]side{sidesOf(0, units[0]), sidesOf(1, units[1]), sidesOf(2, units[2])}
	probes := at.Probes[len(at.Probes):][:8]
	count := uint32(0)
	for corner := range 8 {
		x, y, z := &sides[0][corner&1], &sides[1][corner>>1&1], &sides[2][corner>>2&1]
		h := x.hash + y.hash + z.hash
		h = (h ^ h>>15) * mixer
		page := uint32(uint64(h) * uint64(g.pages) >> 32)
		place := ((x.place + y.place + z.place) ^ h>>8) % PageBuckets
		probes[count] = Probe{page*PageBuckets + place, (h|1)<<24 | uint32(i)}
		count += (x.gap + y.gap + z.gap - (Reach+1)*(Reach+1)) >> 31 // 1 if the cell is within reach
	}
	at.Homes[i] = probes[0]
	at.Probes = at.Probes[:len(at.Probes)+int(count)]
}
