package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// quadBytes is the size of a row of package shifted: four lanes, which fill an AVX2 vector.
const quadBytes = 32

// quads generates the kernels of package shifted.
func quads() {
	addProduct()
	combine()
}

// combine is dst = alpha b + m x, where b may be nil, from the given row on in steps of 1 or -1.
func combine() {
	avx2.function("combine", "dst, b, x *[4]float64, value *float64, column, from, to *int32, rows, row, step int, alpha float64", func() {
		dst := arg("dst")
		b := arg("b")
		x := arg("x")
		value := arg("value")
		column := arg("column")
		from := arg("from")
		to := arg("to")
		row := arg("row")
		alpha := avx2.broadcast(argInPlace("alpha"))
		repeat(arg("rows"), func() {
			sum := avx2.zeroVectors(1)[0]
			begun := label()
			build.TESTQ(b, b)
			build.JZ(begun)
			build.VMULPD(at(rowAt(b, clone(row), quadBytes), 0), alpha, sum)
			mark(begun)
			k := index(from, row, 0)
			while(k, index(to, row, 0), func() {
				entry := avx2.broadcast(operand.Mem{Base: value, Index: k, Scale: 8})
				build.VFMADD231PD(at(rowAt(x, index(column, k, 0), quadBytes), 0), entry, sum)
				build.INCQ(k)
			})
			build.VMOVUPD(sum, at(rowAt(dst, clone(row), quadBytes), 0))
			build.ADDQ(argInPlace("step"), row)
		})
	})
}

func addProduct() {
	avx2.function("addProduct", "dst *[4]float64, to *int32, rows int, a *float64, rowStep, colStep int, src *[4]float64, from *int32, cols, ahead int", func() {
		to := arg("to")
		a := arg("a")
		step := arg("rowStep")
		triple := tripled(step)
		src := arg("src")
		from := arg("from")
		left := arg("rows")
		fetched := arg("ahead")
		build.ADDQ(a, fetched)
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
					build.PREFETCHT1(at(fetched, 0))
					advance(8*rows, fetched)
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
