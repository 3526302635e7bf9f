package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// quadBytes is the size of a row of package shifted: four lanes, which fill an AVX2 vector.
const quadBytes = 32

// quads generates the kernels of package shifted.
func quads() {
	avx2.function("addProduct", "dst *[4]float64, to *int32, rows int, a *float64, rowStep, colStep int, src *[4]float64, from *int32, cols int", func() {
		to := arg("to")
		a := arg("a")
		step := arg("rowStep")
		triple := tripled(step)
		src := arg("src")
		from := arg("from")
		left := arg("rows")
		for rows := 8; rows > 0; rows /= 2 {
			countDown(left, rows, func() {
				cursor := newRowCursor(a, step, triple, rows)
				sums := avx2.zeroVectors(rows)
				j := zeroed()
				while(j, argInPlace("cols"), func() {
					source := avx2.load(at(rowAt(src, index(from, j, 0), quadBytes), 0))
					for r, sum := range sums {
						build.VFMADD231PD(source, avx2.broadcast(cursor.row(r)), sum)
					}
					cursor.move(argInPlace("colStep"))
					build.INCQ(j)
				})
				dst := arg("dst")
				for r, sum := range sums {
					i := build.GP64()
					build.MOVLQSX(operand.Mem{Base: to, Disp: 4 * r}, i)
					target := at(rowAt(dst, i, quadBytes), 0)
					build.VADDPD(target, sum, sum)
					build.VMOVUPD(sum, target)
				}
				advance(4*rows, to)
				skipRows(a, step, rows)
			})
		}
	})
}
