//go:build !noasm

package lanes

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

//go:noescape
func scanNEON(table, signatures *uint64, probes *uint32, count int, findings *uint8, limit uint64)

// kernelsOf leaves round, locate, pick and publish to plain Go.
func kernelsOf(set simd.Set) *kernels {
	if set == simd.Plain {
		return nil
	}
	return &kernels{
		mul:          mulNEON,
		div:          divNEON,
		addWeighted:  addWeightedNEON,
		axpby:        axpbyNEON,
		scaleShift:   scaleShiftNEON,
		residual:     residualNEON,
		advance:      advanceNEON,
		distance:     distanceNEON,
		pairs:        pairsNEON,
		dot:          dotNEON,
		laneAxpy:     laneAxpyNEON,
		affine:       affineNEON,
		broadcast:    broadcastNEON,
		denseNarrow:  denseNarrowNEON,
		denseWide:    denseWideNEON,
		sparseNarrow: sparseNarrowNEON,
		sparseWide:   sparseWideNEON,
		rowOpsNarrow: rowOpsNarrowNEON,
		rowOpsWide:   rowOpsWideNEON,
		eliminate:    eliminateNEON,
		solve:        solveNEON,
		substitute:   substituteNEON,
		sweep:        sweepNEON,
		claim:        claimNEON,
		scan:         scanNEON,
		elementary:   elementaryKernels{exp: expNEON, log: logNEON, sin: sinNEON, cos: cosNEON, tanh: tanhNEON, sqrt: sqrtNEON},
	}
}
