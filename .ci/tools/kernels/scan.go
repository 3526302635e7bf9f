package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// inspection emits the code that gives the finding of one probe.
type inspection func(bucket, signature, probe operand.Mem) reg.GPVirtual

// scan stores a finding for every probe. To list only the hits would take twice as long: each address would wait for the probe before.
func (s isa) scan() {
	s.function("scan", "table, signatures *uint64, probes *uint32, count int, findings *uint8, limit uint64", func() {
		table := arg("table")
		signatures := arg("signatures")
		probes := arg("probes")
		findings := arg("findings")
		inspect := map[int]func() inspection{32: inspectAVX2, 64: inspectAVX512}[s.bytes]()
		k := zeroed()
		probe := func(offset int) operand.Mem {
			return operand.Mem{Base: probes, Index: k, Scale: probeBytes, Disp: offset}
		}
		bucketOf := func(p operand.Mem) operand.Mem {
			r := build.GP64()
			build.MOVL(p, r.As32())
			build.SHLQ(operand.U8(3), r)
			return operand.Mem{Base: table, Index: r, Scale: bucketBytes / 8}
		}
		while(k, operand.I8(ahead), func() {
			build.PREFETCHT0(bucketOf(probe(0)))
			build.INCQ(k)
		})
		build.XORQ(k, k)
		while(k, arg("count"), func() {
			build.PREFETCHT0(bucketOf(probe(ahead * probeBytes)))
			owner := build.GP64()
			build.MOVL(probe(ownerAt), owner.As32())
			build.ANDL(operand.U32(1<<24-1), owner.As32())
			finding := inspect(bucketOf(probe(0)), operand.Mem{Base: signatures, Index: owner, Scale: 8}, probe(0))
			build.MOVB(finding.As8(), operand.Mem{Base: findings, Index: k, Scale: 1})
			build.INCQ(k)
		})
	})
}

// The constants of the scans, for each eight bytes.
const (
	tagByte      = 0xff << 56
	largestBytes = 0x7f7f7f7f7f7f7f7f
	wordsOfOne   = 0x0001000100010001
)

// squares turns differences of bytes into the sums of four of their squares.
func squares(differences, largest, ones reg.VecVirtual) {
	build.VPABSB(differences, differences)
	build.VPMINUB(largest, differences, differences)
	build.VPMADDUBSW(differences, differences, differences)
	build.VPMADDWD(ones, differences, differences)
}

func inspectAVX2() inspection {
	tag := avx2.broadcast(constant(tagByte))
	largest := avx2.broadcast(constant(largestBytes))
	ones := avx2.broadcast(constant(wordsOfOne))
	limit := build.YMM()
	build.VPBROADCASTD(argInPlace("limit"), limit)
	return func(bucket, signature, probe operand.Mem) reg.GPVirtual {
		query := avx2.broadcast(probe)
		build.VPAND(tag, query, query)
		build.VPOR(avx2.broadcast(signature), query, query)
		halves := []reg.VecVirtual{build.YMM(), build.YMM()}
		for half, d := range halves {
			build.VPSUBB(bucket.Offset(32*half), query, d)
			// Any difference in the tag counts as 127.
			otherTag := build.YMM()
			build.VPSIGNB(d, largest, otherTag)
			build.VPBLENDVB(tag, otherTag, d, d)
			squares(d, largest, ones)
		}
		sums := halves[0]
		build.VPHADDD(halves[1], sums, sums)
		build.VPERMQ(operand.U8(0xd8), sums, sums)
		build.VPCMPGTD(sums, limit, sums)
		finding := build.GP64()
		build.VMOVMSKPS(sums, finding.As32())
		build.ANDL(operand.U8(allSlots), finding.As32())
		more := build.GP64()
		build.LEAQ(at(finding, continued), more)
		build.CMPL(bucket.Offset(nextAt), operand.U8(0))
		build.CMOVQNE(more, finding)
		return finding
	}
}

func inspectAVX512() inspection {
	tag := avx512.broadcast(constant(tagByte))
	largest := avx512.broadcast(constant(largestBytes))
	ones := avx512.broadcast(constant(wordsOfOne))
	next := avx512.load(constant(0, 0, 0, 0, 0, 0, 0, 0xffffffff<<32))
	limit := avx512.broadcast(argInPlace("limit"))
	build.VPSLLQ(operand.U8(32), limit, limit)
	slots := build.K()
	bits := build.GP32()
	build.MOVL(operand.U32(allSlots), bits)
	build.KMOVW(bits, slots)
	return func(bucket, signature, probe operand.Mem) reg.GPVirtual {
		const firstOrBothOthers = 0xf8
		line := avx512.load(bucket)
		d := avx512.broadcast(signature)
		build.VPTERNLOGQ_BCST(operand.U8(firstOrBothOthers), probe, tag, d)
		build.VPSUBB(line, d, d)
		near := build.K()
		build.VPTESTNMQ(tag, d, slots, near)
		squares(d, largest, ones)
		sums := build.ZMM()
		build.VPSLLQ(operand.U8(32), d, sums)
		build.VPADDD(sums, d, sums)
		build.VPCMPGTQ(sums, limit, near, near)
		more := build.K()
		build.VPTESTMQ(next, line, more)
		build.KORW(more, near, near)
		finding := build.GP64()
		build.KMOVW(near, finding.As32())
		return finding
	}
}

// pick lists the positions of the bytes that have any of some bits. It takes whole vectors of positions.
func (s isa) pick() {
	s.function("pick", "positions *uint32, bytes *uint8, count int, bits uint64, packings *uint64) (picked int", func() {
		positions := arg("positions")
		bytes := arg("bytes")
		packings := arg("packings")
		width := s.bytes / 4
		bits := words{s}.parameter("bits")
		stride := s.load(words{s}.all(uint32(width)))
		current := s.load(words{s}.counting())
		k := zeroed()
		picked := zeroed()
		while(k, arg("count"), func() {
			v := s.vector()
			build.VPMOVZXBD(operand.Mem{Base: bytes, Index: k, Scale: 1}, v)
			set := build.GP64()
			if s.bytes == 64 {
				mask := build.K()
				build.VPTESTMD(bits, v, mask)
				build.VPCOMPRESSD(current, mask, v)
				build.KMOVW(mask, set.As32())
			} else {
				build.VPAND(bits, v, v)
				build.VPCMPGTD(zeros, v, v)
				build.VMOVMSKPS(v, set.As32())
				build.VPMOVZXBD(operand.Mem{Base: packings, Index: set, Scale: 8}, v)
				build.VPERMQ(operand.U8(0xd8), v, v)
				build.VPERMD(current, v, v)
			}
			build.VMOVUPD(v, operand.Mem{Base: positions, Index: picked, Scale: 4})
			build.POPCNTQ(set, set)
			build.ADDQ(set, picked)
			build.VPADDD(stride, current, current)
			build.ADDQ(operand.U8(width), k)
		})
		build.Store(picked, build.ReturnIndex(0))
	})
}
