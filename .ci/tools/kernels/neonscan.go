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
	l.WriteString("\nTEXT ·scanNEON(SB), NOSPLIT, $0-48\n")
	lines(`
		MOVD table+0(FP), R0
		MOVD signatures+8(FP), R1
		MOVD probes+16(FP), R2
		MOVD count+24(FP), R3
		MOVD findings+32(FP), R4
		MOVD limit+40(FP), R6
		VDUP R6, V20.S4
		MOVD $(0xff<<56), R6
		VDUP R6, V21.D2 // the tags' bytes
		VMOVQ $0x200000001, $0x800000004, V22 // the bits of slots 0 to 3
		VMOVQ $0x10, $0, V23 // that of slot 4`)
	l.WriteString("\nprobe:\n")
	lines(fmt.Sprintf(`
		MOVWU %d(R2), R6
		ADD R6<<6, R0, R6
		PRFM (R6), PLDL1KEEP
		MOVD.P %d(R2), R7
		MOVWU R7, R6
		ADD R6<<6, R0, R6 // the bucket
		UBFX $32, R7, $24, R8
		MOVD (R1)(R8<<3), R8
		AND $(0xff<<56), R7, R9
		ORR R9, R8
		VDUP R8, V24.D2 // the owner's signature, with the probe's tag
		VLD1 (R6), [V0.D2, V1.D2, V2.D2]`, ahead*probeBytes, probeBytes))
	for pair := range 3 {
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
		l.emitArranged("VADDP", "S4", 1+half, 2*half, half)
		l.encode("cmhi.4s", half, limit, half)
		l.emitArranged("VAND", "B16", slotBits+half, half, half)
	}
	lines(fmt.Sprintf(`
		VORR V1.B16, V0.B16, V0.B16
		VADDV V0.S4, V0
		VMOV V0.S[0], R8 // a bit for each slot that is near
		MOVWU %d(R6), R7
		ORR $%d, R8, R9
		CMP $0, R7
		CSEL NE, R9, R8, R8
		MOVB.P R8, 1(R4)
		SUBS $1, R3
		BNE probe
		DMB $0x9 // Later loads, of the nodes, wait for those of the signatures.
		RET`, nextAt, continued))
	return l.String()
}
