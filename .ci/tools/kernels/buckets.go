package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layouts of lanes.Bucket and lanes.Probe, in bytes.
const (
	bucketBytes, nodesAt, nextAt = 64, 40, 60
	probeBytes, ownerAt          = 8, 4
)

// A finding of a scan has a bit for each slot of a bucket, and one that says that the bucket is continued.
const allSlots, continued = 1<<5 - 1, 1 << 7

// ahead is how many probes before its turn a bucket is fetched.
const ahead = 64

func repeated(bits uint64) reg.VecVirtual {
	r, x, v := build.GP64(), build.XMM(), build.YMM()
	build.MOVQ(operand.U64(bits), r)
	build.VMOVQ(r, x)
	build.VPBROADCASTQ(x, v)
	return v
}

// buckets generates the kernels of the pruning index. They have no branch that depends on the data.
func buckets() {
	locate()
	avx2.scan()
	avx512.scan()
	avx2.pick()
	avx512.pick()
	// The processor keeps stores in order, so a scan that sees the signature also sees the node.
	avx2.function("publish", "bucket *uint64, slot int, node uint32, signature uint64", func() {
		bucket, slot := arg("bucket"), arg("slot")
		build.MOVL(build.Load(build.Param("node"), build.GP32()), operand.Mem{Base: bucket, Index: slot, Scale: 4, Disp: nodesAt})
		build.MOVQ(arg("signature"), operand.Mem{Base: bucket, Index: slot, Scale: 8})
	})
}

// The rows of 32 bytes in lanes.Grid, in its order.
const (
	shiftRow      = 0
	bytesRow      = 2
	axisRows      = 3
	cornerRows    = 6
	multiplierRow = 9
	pagesRow      = 13
	lowBitsRow    = 14
	downRow       = 15
	reachRow      = 16
)

// brickBits are those of lanes.
var brickBits = []int{2, 2, 2}

// locate works on the eight cells around a point at once, one to an element.
func locate() {
	avx2.function("locate", "grid, coordinates *float64, count int, signatures *uint64, starts *int32, probes *uint32, packings *uint64", func() {
		grid, coordinates, signatures, starts, probes, packings := arg("grid"), arg("coordinates"), arg("signatures"), arg("starts"), arg("probes"), arg("packings")
		row := func(i int) operand.Mem { return at(grid, 32*i) }
		total, one, oddTag, owner := zeroed(), repeated(0x0000000100000001), repeated(0x0100000001000000), build.YMM()
		avx2.zero(owner)
		repeat(arg("count"), func() {
			units, high, x := avx2.load(at(coordinates, 0)), avx2.load(at(coordinates, 32)), build.XMM()
			build.VADDPD(row(shiftRow), units, units)
			build.VADDPD(row(shiftRow+1), high, high)
			build.VSHUFPS(operand.U8(0x88), high, units, units)
			build.VPSHUFB(row(bytesRow), units, high)
			build.VEXTRACTI128(operand.U8(1), high, x)
			build.VPOR(high.AsX(), x, x)
			build.VMOVQ(x, at(signatures, 0))

			hash, gaps, place := build.YMM(), build.YMM(), build.YMM()
			avx2.zero(place)
			avx2.zero(hash)
			avx2.zero(gaps)
			for k, bits := range brickBits {
				u, upper, gap := avx2.load(row(axisRows+k)), build.YMM(), build.YMM()
				build.VPERMD(units, u, u)
				build.VPSLLD(operand.U8(25), u, upper)
				build.VPSRAD(operand.U8(31), upper, upper)
				build.VPXOR(upper, u, gap)
				build.VPAND(row(lowBitsRow), gap, gap)
				build.VPAND(row(cornerRows+k), gap, gap)
				build.VPMADDWD(gap, gap, gap)
				build.VPADDD(gap, gaps, gaps)
				build.VPXOR(row(downRow), upper, upper)
				build.VPAND(row(cornerRows+k), upper, upper)
				build.VPADDD(upper, u, u)
				build.VPSLLD(operand.U8(25-bits), u, gap)
				build.VPSRLD(operand.U8(32-bits), gap, gap)
				build.VPSLLD(operand.U8(bits), place, place)
				build.VPOR(gap, place, place)
				build.VPSRLD(operand.U8(7+bits), u, u)
				build.VPMULLD(row(multiplierRow+k), u, u)
				build.VPADDD(u, hash, hash)
			}
			even, odd, tag := build.YMM(), build.YMM(), build.YMM()
			build.VPSRLD(operand.U8(15), hash, odd)
			build.VPXOR(odd, hash, hash)
			build.VPMULLD(row(multiplierRow+3), hash, hash)
			build.VPSLLD(operand.U8(24), hash, tag)
			build.VPOR(oddTag, tag, tag)
			build.VPOR(owner, tag, tag)
			build.VPSLLD(operand.U8(18), hash, odd)
			build.VPSRLD(operand.U8(26), odd, odd)
			build.VPXOR(odd, place, place)
			build.VPMULUDQ(row(pagesRow), hash, even)
			build.VPSRLQ(operand.U8(32), even, even)
			build.VPSRLQ(operand.U8(32), hash, odd)
			build.VPMULUDQ(row(pagesRow), odd, odd)
			build.VPBLENDD(operand.U8(0xaa), odd, even, hash)
			build.VPSLLD(operand.U8(6), hash, hash)
			build.VPOR(place, hash, hash)

			met, packing := build.GP64(), avx2.load(row(reachRow))
			build.VPCMPGTD(gaps, packing, packing)
			build.VMOVMSKPS(packing, met.As32())
			build.VPMOVZXBD(operand.Mem{Base: packings, Index: met, Scale: 8}, packing)
			build.VPERMD(hash, packing, hash)
			build.VPERMD(tag, packing, tag)
			build.VPUNPCKLDQ(tag, hash, even)
			build.VPUNPCKHDQ(tag, hash, odd)
			build.VMOVDQU(even, operand.Mem{Base: probes, Index: total, Scale: probeBytes})
			build.VMOVDQU(odd, operand.Mem{Base: probes, Index: total, Scale: probeBytes, Disp: 32})
			build.POPCNTQ(met, met)
			build.ADDQ(met, total)
			build.MOVL(total.(reg.GPVirtual).As32(), at(starts, 4))
			build.VPADDD(one, owner, owner)
			advance(narrow, coordinates)
			advance(8, signatures)
			advance(4, starts)
		})
	})
}
