package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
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

// buckets generates the kernels of the pruning index. They have no branch that depends on the data.
func buckets() {
	round()
	avx2.locate()
	avx512.locate()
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
