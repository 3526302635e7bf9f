package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layouts of lanes.Bucket and lanes.Probe, in bytes.
const (
	bucketBytes, nodesAt, nextAt = 128, 64, 96
	probeBytes, bucketAt         = 16, 8
)

// ahead is how many probes before its turn a bucket is fetched.
const ahead = 24

func repeated(bits uint64) reg.VecVirtual {
	r, x, v := build.GP64(), build.XMM(), build.YMM()
	build.MOVQ(operand.U64(bits), r)
	build.VMOVQ(r, x)
	build.VPBROADCASTQ(x, v)
	return v
}

// buckets generates the search of the pruning index. It has no branch that depends on the data.
func buckets() {
	avx2.function("scan", "table, probes *uint64, count int, hits, more *uint64, limit uint64) (found, chained int", func() {
		table, probe, hit, more := arg("table"), arg("probes"), arg("hits"), arg("more")
		tag, most, ones, limit := repeated(127<<56), repeated(0x7f7f7f7f7f7f7f7f), repeated(0x0001000100010001), build.YMM()
		x := build.XMM()
		build.VMOVQ(arg("limit"), x)
		build.VPBROADCASTQ(x, limit)
		bucketOf := func(offset int) reg.Register {
			r := build.GP64()
			build.MOVL(at(probe, offset+bucketAt), r.As32())
			return rowAt(table, r, bucketBytes)
		}
		// keep advances a list if its newest element counts.
		keep := func(list reg.Register, unlessZero reg.GPVirtual) {
			next := build.GP64()
			build.LEAQ(at(list, probeBytes), next)
			build.TESTL(unlessZero.As32(), unlessZero.As32())
			build.CMOVQNE(next, list)
		}
		repeat(arg("count"), func() {
			later := bucketOf(ahead * probeBytes)
			build.PREFETCHT0(at(later, 0))
			build.PREFETCHT0(at(later, nodesAt))
			bucket, query, mask := bucketOf(0), build.YMM(), build.GP64()
			build.VPBROADCASTQ(at(probe, 0), query)
			for half := range 2 {
				d, t, bits := build.YMM(), build.YMM(), build.GP64()
				build.VPSUBB(at(bucket, 32*half), query, d)
				build.VPABSB(d, d)
				build.VPMINUB(most, d, d)
				build.VPSIGNB(d, tag, t) // any difference in the tag counts as 127
				build.VPOR(t, d, d)
				build.VPMADDUBSW(d, d, d)
				build.VPMADDWD(ones, d, d)
				build.VPSLLQ(operand.U8(32), d, t)
				build.VPADDD(t, d, d)
				build.VPCMPGTD(d, limit, d)
				if half == 0 {
					build.VMOVMSKPD(d, mask.As32())
				} else {
					build.VMOVMSKPD(d, bits.As32())
					build.SHLL(operand.U8(4), bits.As32())
					build.ORL(bits.As32(), mask.As32())
				}
			}
			own, next := build.XMM(), build.GP64()
			build.VMOVDQU(at(probe, 0), own)
			build.VMOVDQU(own, at(hit, 0))
			build.MOVQ(mask, at(hit, 0))
			keep(hit, mask)
			build.MOVL(at(bucket, nextAt), next.As32())
			build.VMOVDQU(own, at(more, 0))
			build.MOVL(next.As32(), at(more, bucketAt))
			keep(more, next)
			advance(probeBytes, probe)
		})
		for i, list := range []reg.Register{hit, more} {
			build.SUBQ(arg([]string{"hits", "more"}[i]), list)
			build.SHRQ(operand.U8(4), list)
			build.Store(list, build.ReturnIndex(i))
		}
	})
	// The processor keeps stores in order, so a scan that sees the signature also sees the node.
	avx2.function("publish", "bucket *uint64, slot int, node uint32, signature uint64", func() {
		bucket, slot := arg("bucket"), arg("slot")
		build.MOVL(build.Load(build.Param("node"), build.GP32()), operand.Mem{Base: bucket, Index: slot, Scale: 4, Disp: nodesAt})
		build.MOVQ(arg("signature"), operand.Mem{Base: bucket, Index: slot, Scale: 8})
	})
}
