//go:build !noasm

package lanes

import "golang.org/x/sys/cpu"

//go:generate go run -C ../../.ci/tools ./kernels -pkg lanes -out ../../internal/lanes/kernels_amd64.s -stubs ../../internal/lanes/kernels_amd64.go

func detect() (found []*kernels) {
	if cpu.X86.HasAVX512F {
		found = append(found, &kernels{mulAVX512, axpbyAVX512, dotAVX512, laneAxpyAVX512, affineAVX512, denseAVX512, eliminateAVX512, solveAVX512})
	}
	if cpu.X86.HasAVX2 && cpu.X86.HasFMA {
		found = append(found, &kernels{mulAVX2, axpbyAVX2, dotAVX2, laneAxpyAVX2, affineAVX2, denseAVX2, eliminateAVX2, solveAVX2})
	}
	return found
}
