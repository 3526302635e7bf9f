package main

import (
	"fmt"
	"strings"
)

// neonScan returns the NEON twin of scan. It works on bytes, where the two instruction sets have little in common.
func neonScan() string {
	var l listing
	lines := func(text string) {
		for line := range strings.Lines(strings.TrimSpace(text)) {
			l.emit(strings.TrimSpace(line))
		}
	}
	l.WriteString("\nTEXT ·scanNEON(SB), NOSPLIT, $0-72\n")
	lines(`
		MOVD table+0(FP), R0
		MOVD signatures+8(FP), R1
		MOVD probes+16(FP), R2
		MOVD count+24(FP), R3
		MOVD hits+32(FP), R4
		MOVD full+40(FP), R5
		MOVD limit+48(FP), R6
		LSR $32, R6
		VDUP R6, V20.S4
		MOVD $(0xff<<56), R6
		VDUP R6, V21.D2 // the tags' bytes
		VMOVQ $0x200000001, $0x800000004, V22 // the bits of slots 0 to 3
		VSHL $4, V22.S4, V23.S4`)
	l.WriteString("\nprobe:\n")
	lines(fmt.Sprintf(`
		MOVWU %d(R2), R6
		ADD R6<<7, R0, R6
		PRFM (R6), PLDL1KEEP
		MOVD.P %d(R2), R7
		MOVWU R7, R6
		ADD R6<<7, R0, R6 // the bucket
		UBFX $32, R7, $24, R8
		MOVD (R1)(R8<<3), R8
		AND $(0xff<<56), R7, R9
		ORR R9, R8
		VDUP R8, V24.D2 // the owner's signature, with the probe's tag
		VLD1 (R6), [V0.D2, V1.D2, V2.D2, V3.D2]`, ahead*probeBytes, probeBytes))
	for pair := range 4 {
		const query, tags, low, high = 24, 21, 4, 5
		l.emitArranged("VSUB", "B16", query, pair, pair)
		l.encode("abs.16b", pair, pair)
		// Any difference in the tag counts as 255.
		l.emitArranged("VCMTST", "B16", tags, pair, low)
		l.emitArranged("VORR", "B16", low, pair, pair)
		l.encode("umull.8h", low, pair, pair)
		l.encode("umull2.8h", high, pair, pair)
		l.encode("uaddlp.4s", low, low)
		l.encode("uaddlp.4s", high, high)
		l.emitArranged("VADDP", "S4", high, low, pair)
	}
	for half := range 2 {
		const limit, slotBits = 20, 22
		l.emitArranged("VADDP", "S4", 2*half+1, 2*half, half)
		l.encode("cmhi.4s", half, limit, half)
		l.emitArranged("VAND", "B16", slotBits+half, half, half)
	}
	lines(fmt.Sprintf(`
		VORR V1.B16, V0.B16, V0.B16
		VADDV V0.S4, V0
		VMOV V0.S[0], R8 // a bit for each slot that is near
		MOVD R7, (R5)
		BFI $56, R8, $8, R7
		MOVD R7, (R4)
		ADD $%[1]d, R4, R9
		CMP $0, R8
		CSEL NE, R9, R4, R4
		MOVD %[2]d(R6), R8
		ADD $%[1]d, R5, R9
		CMP $0, R8
		CSEL NE, R9, R5, R5
		SUBS $1, R3
		BNE probe
		DMB $0x9 // Later loads, of the nodes, wait for those of the signatures.
		MOVD hits+32(FP), R6
		SUB R6, R4
		LSR $3, R4
		MOVD R4, found+56(FP)
		MOVD full+40(FP), R6
		SUB R6, R5
		LSR $3, R5
		MOVD R5, filled+64(FP)
		RET`, probeBytes, nodesAt-8))
	return l.String()
}
