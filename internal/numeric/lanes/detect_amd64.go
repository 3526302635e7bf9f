//go:build !noasm

package lanes

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../../.ci/tools ./kernels -pkg lanes -out ../../internal/numeric/lanes/kernels_amd64.s -stubs ../../internal/numeric/lanes/kernels_amd64.go

func detect() (found []*kernels) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F {
		found = append(found, &kernels{
			mulAVX512, divAVX512, axpbyAVX512, distanceAVX512, pairsAVX512, dotAVX512, laneAxpyAVX512, affineAVX512, broadcastAVX512,
			denseNarrowAVX512, denseWideAVX512, sparseNarrowAVX512, sparseWideAVX512,
			eliminateAVX512, solveAVX512, substituteAVX512, sweepAVX512, locateAVX2, scanAVX2, publishAVX2,
		})
	}
	return append(found, &kernels{
		mulAVX2, divAVX2, axpbyAVX2, distanceAVX2, pairsAVX2, dotAVX2, laneAxpyAVX2, affineAVX2, broadcastAVX2,
		denseNarrowAVX2, denseWideAVX2, sparseNarrowAVX2, sparseWideAVX2,
		eliminateAVX2, solveAVX2, substituteAVX2, sweepAVX2, locateAVX2, scanAVX2, publishAVX2,
	})
}
