package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// quadBytes is the size of a row of package shifted: four lanes.
const quadBytes = 32

// quads generates the kernels of package shifted. AVX2 serves the processors that have AVX-512.
func (s isa) quads() {
	if s.bytes <= quadBytes {
		s.name = "Vector" // There is one set for each architecture.
		s.addProduct()
		s.combine()
	}
}

// combine is dst = alpha b + m x, where b may be nil, from the given row on in steps of 1 or -1.
func (s isa) combine() {
	s.function("combine", "dst, b, x *[4]float64, value *float64, column, from, to *int32, rows, row, step int, alpha float64", func() {
		dst := arg("dst")
		b := arg("b")
		x := arg("x")
		value := arg("value")
		column := arg("column")
		from := arg("from")
		to := arg("to")
		row := arg("row")
		alpha := s.broadcast(argInPlace("alpha"))
		repeat(arg("rows"), func() {
			sum := s.row(quadBytes)
			sum(func(_ int, v reg.VecVirtual) { s.zero(v) })
			begun := label()
			build.TESTQ(b, b)
			build.JZ(begun)
			own := rowAt(b, clone(row), quadBytes)
			sum(func(o int, v reg.VecVirtual) { build.VMULPD(at(own, o), alpha, v) })
			mark(begun)
			k := index(from, row, 0)
			while(k, index(to, row, 0), func() {
				entry := s.broadcast(operand.Mem{Base: value, Index: k, Scale: 8})
				source := rowAt(x, index(column, k, 0), quadBytes)
				sum(func(o int, v reg.VecVirtual) { build.VFMADD231PD(at(source, o), entry, v) })
				build.INCQ(k)
			})
			sum(store(rowAt(dst, clone(row), quadBytes)))
			build.ADDQ(argInPlace("step"), row)
		})
	})
}

// addProduct is addProductPlain, on tiles of up to eight rows.
func (s isa) addProduct() {
	s.function("addProduct", "dst *[4]float64, to *int32, rows int, a *float64, rowStep, colStep int, src *[4]float64, from *int32, cols, ahead int", func() {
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
				sums := make([][]reg.VecVirtual, rows)
				for r := range sums {
					sums[r] = s.zeroVectors(quadBytes / s.bytes)
				}
				j := zeroed()
				while(j, argInPlace("cols"), func() {
					source := s.row(quadBytes)
					source(load(rowAt(src, index(from, j, 0), quadBytes)))
					for r, sum := range sums {
						entry := s.broadcast(cursor.row(r))
						source(func(o int, v reg.VecVirtual) { build.VFMADD231PD(v, entry, sum[o/s.bytes]) })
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
					target := rowAt(dst, i, quadBytes)
					for k, v := range sum {
						build.VADDPD(at(target, k*s.bytes), v, v)
						s.store(v, at(target, k*s.bytes))
					}
				}
				advance(4*rows, to)
				skipRows(a, step, rows)
			})
		}
	})
}
