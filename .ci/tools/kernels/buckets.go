package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layouts of lanes.Bucket and lanes.Probe, in bytes.
const (
	bucketBytes, nodesAt = 128, 64
	probeBytes, ownerAt  = 8, 4
)

// ahead is how many probes before its turn a bucket is fetched.
const ahead = 48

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
	scan()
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
var brickBits = []int{2, 2, 1}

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
			build.VPSLLD(operand.U8(19), hash, odd)
			build.VPSRLD(operand.U8(27), odd, odd)
			build.VPXOR(odd, place, place)
			build.VPMULUDQ(row(pagesRow), hash, even)
			build.VPSRLQ(operand.U8(32), even, even)
			build.VPSRLQ(operand.U8(32), hash, odd)
			build.VPMULUDQ(row(pagesRow), odd, odd)
			build.VPBLENDD(operand.U8(0xaa), odd, even, hash)
			build.VPSLLD(operand.U8(5), hash, hash)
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

func scan() {
	avx2.function("scan", "table, signatures *uint64, probes *uint32, count int, hits, full *uint32, limit uint64) (found, filled int", func() {
		table, signatures, probe, hit, full := arg("table"), arg("signatures"), arg("probes"), arg("hits"), arg("full")
		tagByte, most, ones, limit := repeated(127<<56), repeated(0x7f7f7f7f7f7f7f7f), repeated(0x0001000100010001), build.YMM()
		x := build.XMM()
		build.VMOVQ(arg("limit"), x)
		build.VPBROADCASTQ(x, limit)
		bucketOf := func(offset int) reg.Register {
			r := build.GP64()
			build.MOVL(at(probe, offset), r.As32())
			return rowAt(table, r, bucketBytes)
		}
		// keep advances a list if its newest element counts.
		keep := func(list, unlessZero reg.Register) {
			next := build.GP64()
			build.LEAQ(at(list, probeBytes), next)
			build.TESTQ(unlessZero, unlessZero)
			build.CMOVQNE(next, list)
		}
		repeat(arg("count"), func() {
			build.PREFETCHT0(at(bucketOf(ahead*probeBytes), 0))
			bucket, own, word, query, x := bucketOf(0), build.GP64(), build.GP64(), build.YMM(), build.XMM()
			build.MOVQ(at(probe, 0), own)
			build.MOVQ(own, at(hit, 0))
			build.MOVQ(own, at(full, 0))
			build.MOVL(at(probe, ownerAt), word.As32())
			build.ANDL(operand.U32(1<<24-1), word.As32())
			build.SHRQ(operand.U8(56), own)
			build.SHLQ(operand.U8(56), own)
			build.ORQ(operand.Mem{Base: signatures, Index: word, Scale: 8}, own)
			build.VMOVQ(own, x)
			build.VPBROADCASTQ(x, query)
			mask := build.GP64()
			for half, bits := range []reg.GPVirtual{mask, word} {
				d, t := build.YMM(), build.YMM()
				build.VPSUBB(at(bucket, 32*half), query, d)
				build.VPABSB(d, d)
				build.VPMINUB(most, d, d)
				build.VPSIGNB(d, tagByte, t) // any difference in the tag counts as 127
				build.VPOR(t, d, d)
				build.VPMADDUBSW(d, d, d)
				build.VPMADDWD(ones, d, d)
				build.VPSLLQ(operand.U8(32), d, t)
				build.VPADDD(t, d, d)
				build.VPCMPGTD(d, limit, d)
				build.VMOVMSKPD(d, bits.As32())
			}
			build.SHLL(operand.U8(4), word.As32())
			build.ORL(word.As32(), mask.As32())
			build.MOVB(mask.As8(), at(hit, probeBytes-1))
			keep(hit, mask)
			build.MOVQ(at(bucket, nodesAt-8), word)
			keep(full, word)
			// The bucket's second line is needed only after a hit, or to go on from a full bucket.
			build.LEAQ(at(bucket, nodesAt), own)
			build.ORQ(mask, word)
			build.CMOVQNE(own, bucket)
			build.PREFETCHT0(at(bucket, 0))
			advance(probeBytes, probe)
		})
		for i, list := range []reg.Register{hit, full} {
			build.SUBQ(arg([]string{"hits", "full"}[i]), list)
			build.SHRQ(operand.U8(3), list)
			build.Store(list, build.ReturnIndex(i))
		}
	})
}
