package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// These are the constants of lanes.Grid, whose Locate gives the formulas.
const (
	cellBits, brickBits, reach = 7, 2, 60
	placeBits                  = 3 * brickBits
	mixer                      = 0x27D4EB2F
	columnHashes, columnStride = 1 << 14, 10125
)

var multipliers = []uint32{0x9E3779B1, 0x85EBCA77, 0xC2B2AE3D}

// round gives each point its signature, and its first three coordinates in units. Those of one axis lie stride bytes after the one before.
func round() {
	avx2.function("round", "shift, points *float64, count int, signatures *uint64, units *uint32, stride int", func() {
		points := arg("points")
		signatures := arg("signatures")
		units := arg("units")
		stride := arg("stride")
		shifts := []reg.VecVirtual{avx2.load(at(arg("shift"), 0)), avx2.load(at(arg("shift"), 32))}
		// The units come in the order 0 1 4 5 2 3 6 7. This takes their low bytes to their places in a signature.
		lowBytes := avx2.load(constant(0xffff0c08ffff0400, ^uint64(0), 0xff08ffff0400ffff, ^uint64(0)))
		repeat(arg("count"), func() {
			low := build.YMM()
			high := build.YMM()
			build.VADDPD(at(points, 0), shifts[0], low)
			build.VADDPD(at(points, 32), shifts[1], high)
			build.VSHUFPS(operand.U8(0x88), high, low, low)
			half := build.XMM()
			build.VMOVD(low.AsX(), at(units, 0))
			build.VPEXTRD(operand.U8(1), low.AsX(), operand.Mem{Base: units, Index: stride, Scale: 1})
			build.VEXTRACTI128(operand.U8(1), low, half)
			build.VMOVD(half, operand.Mem{Base: units, Index: stride, Scale: 2})
			build.VPSHUFB(lowBytes, low, low)
			build.VEXTRACTI128(operand.U8(1), low, half)
			build.VPOR(low.AsX(), half, half)
			build.VMOVQ(half, at(signatures, 0))
			advance(narrow, points)
			advance(8, signatures)
			advance(4, units)
		})
	})
}

// words emits arithmetic on vectors of 32-bit words. Each result has a new register, and b may be in memory.
type words struct{ isa }

func (w words) apply(instruction func(...operand.Op), a reg.VecVirtual, b operand.Op) reg.VecVirtual {
	result := w.vector()
	instruction(b, a, result)
	return result
}

func (w words) add(a reg.VecVirtual, b operand.Op) reg.VecVirtual { return w.apply(build.VPADDD, a, b) }
func (w words) mul(a reg.VecVirtual, b operand.Op) reg.VecVirtual {
	return w.apply(build.VPMULLD, a, b)
}

func (w words) bitwise(op opcode, a reg.VecVirtual, b operand.Op) reg.VecVirtual {
	return w.apply(w.binaryInstruction(op), a, b)
}

func (w words) left(a reg.VecVirtual, bits int) reg.VecVirtual {
	return w.apply(build.VPSLLD, a, operand.U8(bits))
}
func (w words) right(a reg.VecVirtual, bits int) reg.VecVirtual {
	return w.apply(build.VPSRLD, a, operand.U8(bits))
}

// signs is all ones in the words whose top bit is set.
func (w words) signs(a reg.VecVirtual) reg.VecVirtual {
	return w.apply(build.VPSRAD, a, operand.U8(31))
}

// list returns constant words in memory.
func (w words) list(values ...uint32) operand.Mem {
	var pairs []uint64
	for pair := range slices.Chunk(values, 2) {
		pairs = append(pairs, uint64(pair[1])<<32|uint64(pair[0]))
	}
	return constant(pairs...)
}

func (w words) all(value uint32) operand.Mem { return w.list(slices.Repeat([]uint32{value}, 16)...) }

// counting returns the words 0, 1, 2 and so on.
func (w words) counting() operand.Mem {
	return w.list(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
}

func (w words) parameter(name string) reg.VecVirtual {
	v := w.vector()
	build.VPBROADCASTD(argInPlace(name), v)
	return v
}

// highProduct returns the upper halves of the 64-bit products.
func (w words) highProduct(a, b reg.VecVirtual) reg.VecVirtual {
	even := w.apply(build.VPSRLQ, w.apply(build.VPMULUDQ, a, b), operand.U8(32))
	odd := w.apply(build.VPMULUDQ, w.apply(build.VPSRLQ, a, operand.U8(32)), b)
	return w.bitwise(opOr, even, w.bitwise(opAnd, odd, w.list(slices.Repeat([]uint32{0, 1<<32 - 1}, 8)...)))
}

// packing returns the permutation that brings the words where a is less than b to the front, once storePairs has
// interleaved them, and their number.
func (w words) packing(a, b reg.VecVirtual) (order reg.VecVirtual, count reg.GPVirtual) {
	order = w.vector()
	count = build.GP64()
	if w.bytes == 64 {
		less := build.K()
		build.VPCMPGTD(a, b, less)
		build.KMOVW(less, count.As32())
		build.VPCOMPRESSD_Z(w.load(w.counting()), less, order)
		build.VPERMD(order, w.load(w.list(0, 1, 8, 9, 2, 3, 10, 11, 4, 5, 12, 13, 6, 7, 14, 15)), order)
	} else {
		build.VPCMPGTD(a, b, order)
		build.VMOVMSKPS(order, count.As32())
		build.VPMOVZXBD(operand.Mem{Base: arg("packings"), Index: count, Scale: 8}, order)
	}
	build.POPCNTQ(count, count)
	return order, count
}

// storePairs permutes two vectors, and stores their words in pairs.
func (w words) storePairs(first, second, order reg.VecVirtual, to operand.Mem) {
	first = w.apply(build.VPERMD, order, first)
	second = w.apply(build.VPERMD, order, second)
	w.store(w.apply(build.VPUNPCKLDQ, first, second), to)
	w.store(w.apply(build.VPUNPCKHDQ, first, second), to.Offset(w.bytes))
}

// locate takes a point to each word, and goes through the eight cells around them. It writes whole vectors.
func (s isa) locate() {
	const parameters = "units *uint32, stride, count int, pages uint64, homes, columns, probes, scratch *uint32, packings *uint64"
	s.function("locate", parameters+") (total int", func() {
		w := words{s}
		units := arg("units")
		stride := arg("stride")
		homes := arg("homes")
		columns := arg("columns")
		probes := arg("probes")
		scratch := arg("scratch")
		// part is what a side of an axis adds to a cell's hash (0), or to its squared gap and place (1).
		part := func(axis, side, which int) operand.Mem { return at(scratch, (4*axis+2*side+which)*s.bytes) }
		pages := w.parameter("pages")
		owners := w.load(w.counting())
		first := zeroed()
		total := zeroed()
		while(first, arg("count"), func() {
			unitsOf := func(axis int) reg.VecVirtual {
				if axis == 0 {
					return w.load(at(units, 0))
				}
				return w.load(operand.Mem{Base: units, Index: stride, Scale: uint8(axis)})
			}
			w.store(w.columns(unitsOf(0), unitsOf(1)), at(columns, 0))
			for axis := range 3 {
				w.sides(axis, unitsOf(axis), part)
			}
			inUse := w.signs(w.apply(build.VPSUBD, owners, w.parameter("count")))
			bound := w.bitwise(opAnd, inUse, w.all((reach+1)*(reach+1)<<placeBits))
			oddOwners := w.bitwise(opOr, owners, w.all(1<<24))
			for corner := range 8 {
				sum := func(which int) reg.VecVirtual {
					return w.add(w.add(w.load(part(0, corner&1, which)), part(1, corner>>1&1, which)), part(2, corner>>2, which))
				}
				hash := sum(0)
				hash = w.mul(w.bitwise(opXor, hash, w.right(hash, 15)), w.all(mixer))
				gapAndPlace := sum(1)
				place := w.bitwise(opAnd, w.bitwise(opXor, gapAndPlace, w.right(hash, 8)), w.all(1<<placeBits-1))
				bucket := w.bitwise(opOr, w.left(w.highProduct(hash, pages), placeBits), place)
				word := w.bitwise(opOr, w.left(hash, 24), oddOwners)
				order, count := w.packing(gapAndPlace, bound)
				w.storePairs(bucket, word, order, operand.Mem{Base: probes, Index: total, Scale: probeBytes})
				build.ADDQ(count, total)
				if corner == 0 {
					w.storePairs(bucket, word, order, at(homes, 0))
				}
			}
			build.VPADDD(w.all(uint32(s.bytes/4)), owners, owners)
			build.ADDQ(operand.U8(s.bytes/4), first)
			advance(s.bytes, units, columns)
			advance(2*s.bytes, homes)
		})
		build.Store(total, build.ReturnIndex(0))
	})
}

// sides stores the parts of one axis, for the point's own cell and for the nearer of those beside it.
func (w words) sides(axis int, units reg.VecVirtual, part func(axis, side, which int) operand.Mem) {
	upper := w.signs(w.left(units, 32-cellBits))
	gap := w.bitwise(opAnd, w.bitwise(opXor, units, upper), w.all(1<<cellBits-1))
	beside := w.add(units, w.bitwise(opXor, upper, w.all(1<<32-1<<(cellBits-1))))
	for side, v := range []reg.VecVirtual{units, beside} {
		w.store(w.mul(w.right(v, cellBits+brickBits), w.all(multipliers[axis])), part(axis, side, 0))
		place := w.left(w.right(w.left(v, 32-cellBits-brickBits), 32-brickBits), brickBits*axis)
		if side == 1 {
			place = w.add(place, w.left(w.mul(gap, gap), placeBits))
		}
		w.store(place, part(axis, side, 1))
	}
}

// columns returns the words of lanes.Columns.
func (w words) columns(x, y reg.VecVirtual) reg.VecVirtual {
	hash := func(x, y reg.VecVirtual) reg.VecVirtual {
		sum := w.add(w.right(x, cellBits), w.mul(w.right(y, cellBits), w.all(columnStride)))
		return w.bitwise(opAnd, sum, w.all(columnHashes-1))
	}
	down := w.all(1<<32 - 1<<(cellBits-1))
	return w.bitwise(opOr, hash(x, y), w.left(hash(w.add(x, down), w.add(y, down)), 16))
}
