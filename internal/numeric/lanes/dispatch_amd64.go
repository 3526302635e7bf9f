//go:build !noasm

package lanes

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

func kernelsOf(set simd.Set) *kernels {
	switch set {
	case simd.AVX512:
		return &kernels{
			mul:          mulAVX512,
			div:          divAVX512,
			addWeighted:  addWeightedAVX512,
			axpby:        axpbyAVX512,
			scaleShift:   scaleShiftAVX512,
			residual:     residualAVX512,
			advance:      advanceAVX512,
			distance:     distanceAVX512,
			pairs:        pairsAVX512,
			dot:          dotAVX512,
			laneAxpy:     laneAxpyAVX512,
			affine:       affineAVX512,
			broadcast:    broadcastAVX512,
			denseNarrow:  denseNarrowAVX512,
			denseWide:    denseWideAVX512,
			sparseNarrow: sparseNarrowAVX512,
			sparseWide:   sparseWideAVX512,
			rowOpsNarrow: rowOpsNarrowAVX512,
			rowOpsWide:   rowOpsWideAVX512,
			eliminate:    eliminateAVX512,
			solve:        solveAVX512,
			substitute:   substituteAVX512,
			sweep:        sweepAVX512,
			claim:        claimAVX512,
			locate:       locateAVX512,
			round:        roundAVX2,
			scan:         scanAVX512,
			pick:         pickAVX512,
			publish:      publishAVX2,
			elementary:   elementaryKernels{exp: expAVX512, log: logAVX512, sin: sinAVX512, cos: cosAVX512, tanh: tanhAVX512, sqrt: sqrtAVX512},
		}
	case simd.AVX2:
		return &kernels{
			mul:          mulAVX2,
			div:          divAVX2,
			addWeighted:  addWeightedAVX2,
			axpby:        axpbyAVX2,
			scaleShift:   scaleShiftAVX2,
			residual:     residualAVX2,
			advance:      advanceAVX2,
			distance:     distanceAVX2,
			pairs:        pairsAVX2,
			dot:          dotAVX2,
			laneAxpy:     laneAxpyAVX2,
			affine:       affineAVX2,
			broadcast:    broadcastAVX2,
			denseNarrow:  denseNarrowAVX2,
			denseWide:    denseWideAVX2,
			sparseNarrow: sparseNarrowAVX2,
			sparseWide:   sparseWideAVX2,
			rowOpsNarrow: rowOpsNarrowAVX2,
			rowOpsWide:   rowOpsWideAVX2,
			eliminate:    eliminateAVX2,
			solve:        solveAVX2,
			substitute:   substituteAVX2,
			sweep:        sweepAVX2,
			claim:        claimAVX2,
			locate:       locateAVX2,
			round:        roundAVX2,
			scan:         scanAVX2,
			pick:         pickAVX2,
			publish:      publishAVX2,
			elementary:   elementaryKernels{exp: expAVX2, log: logAVX2, sin: sinAVX2, cos: cosAVX2, tanh: tanhAVX2, sqrt: sqrtAVX2},
		}
	}
	return nil
}
