package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/reg"
)

func (s isa) elementwise() {
	s.pointwise("mul", "", func(in inputs) *term { return mul(in.a, in.b) })
	s.pointwise("div", "", func(in inputs) *term { return div(in.a, in.b) })
	s.pointwise("axpby", ", alpha, beta float64", func(in inputs) *term { return mulAdd(mul(in.alpha, in.a), in.beta, in.b) })
	s.pointwise("residual", ", alpha, beta float64, c *float64", func(in inputs) *term { return mulAdd(sub(in.a, in.b), in.alpha, in.c) })
	s.pointwise("scaleShift", ", alpha, beta float64", func(in inputs) *term { return mulAdd(in.beta, in.alpha, in.a) })
	s.pointwise("addWeighted", "", func(in inputs) *term {
		// The negated size of a has its top bit set unless a is zero.
		nonzero := shiftRight(subBits(word(0), and(in.a, word(signBit-1))), 63)
		return mulAdd(in.dst, in.a, and(in.b, subBits(word(0), nonzero)))
	})
	// distance leaves 32 partial sums of the squared differences in out.
	s.function("distance", "out, a, b *float64, rows int", func() {
		a, b, sum := arg("a"), arg("b"), s.row(wide)
		sum(func(_ int, v reg.VecVirtual) { s.zero(v) })
		repeat(arg("rows"), func() {
			sum(func(o int, v reg.VecVirtual) {
				e := s.load(at(a, o))
				build.VSUBPD(at(b, o), e, e)
				build.VFMADD231PD(e, e, v)
			})
			advance(wide, a, b)
		})
		sum(store(arg("out")))
	})
	s.function("pairs", "dst, x *float64, n int", func() {
		dst, x, count := arg("dst"), arg("x"), zeroed()
		own := clone(x)
		repeat(arg("n"), func() {
			a, other := s.row(wide), clone(x)
			a(load(own))
			build.INCQ(count)
			repeat(count, func() {
				a(func(o int, v reg.VecVirtual) {
					e := s.vector()
					build.VMULPD(at(other, o), v, e)
					build.VMOVUPD(e, at(dst, o))
				})
				advance(wide, dst, other)
			})
			advance(wide, own)
		})
	})
}

// strips generates kernels with a number for each lane or row. dot and laneAxpy take the
// batch as rows of 32 numbers, so that four rows of 8 lanes go as one.
func (s isa) strips() {
	s.function("dot", "out, a, b *float64, rows int", func() {
		a, b, sum := arg("a"), arg("b"), s.row(wide)
		sum(func(_ int, v reg.VecVirtual) { s.zero(v) })
		repeat(arg("rows"), func() {
			sum(func(o int, v reg.VecVirtual) { build.VFMADD231PD(at(b, o), s.load(at(a, o)), v) })
			advance(wide, a, b)
		})
		sum(store(arg("out")))
	})
	s.function("advance", "z, step, stepSquares, squares *float64, rows int", func() {
		// A part of a row at a time leaves registers for both sums.
		for part := 0; part < wide; part += 4 * s.bytes {
			z := arg("z")
			step := arg("step")
			advance(part, z, step)
			var stepSums, sums [4]reg.VecVirtual
			for k := range sums {
				stepSums[k] = s.vector()
				sums[k] = s.vector()
				s.zero(stepSums[k])
				s.zero(sums[k])
			}
			repeat(arg("rows"), func() {
				for k := range sums {
					v := s.load(at(step, k*s.bytes))
					build.VFMADD231PD(v, v, stepSums[k])
					build.VADDPD(at(z, k*s.bytes), v, v)
					build.VFMADD231PD(v, v, sums[k])
					s.store(v, at(z, k*s.bytes))
				}
				advance(wide, z, step)
			})
			stepSquares := arg("stepSquares")
			squares := arg("squares")
			for k := range sums {
				s.store(stepSums[k], at(stepSquares, part+k*s.bytes))
				s.store(sums[k], at(squares, part+k*s.bytes))
			}
		}
	})
	s.function("laneAxpy", "dst, coef, x, y *float64, rows int", func() {
		dst, x, y, coef := arg("dst"), arg("x"), arg("y"), s.row(wide)
		coef(load(arg("coef")))
		repeat(arg("rows"), func() {
			coef(func(o int, c reg.VecVirtual) {
				v := s.load(at(y, o))
				build.VFMADD231PD(at(x, o), c, v)
				build.VMOVUPD(v, at(dst, o))
			})
			advance(wide, dst, x, y)
		})
	})
	s.function("broadcast", "dst, v *float64, rows, blocks, step int", func() {
		dst, v, blocks, step := arg("dst"), arg("v"), arg("blocks"), arg("step")
		repeat(arg("rows"), func() {
			e := s.broadcast(at(v, 0))
			eachPart(blocks, func(bytes int) {
				for o := 0; o < bytes; o += s.bytes {
					build.VMOVUPD(e, at(dst, o))
				}
				advance(bytes, dst)
			})
			build.ADDQ(step, v)
		})
	})
	s.function("affine", "dst, x, scale, shift *float64, rows, blocks, scaleStep, shiftStep int", func() {
		dst, x, scale, shift, blocks := arg("dst"), arg("x"), arg("scale"), arg("shift"), arg("blocks")
		repeat(arg("rows"), func() {
			a, b := s.broadcast(at(scale, 0)), s.broadcast(at(shift, 0))
			eachPart(blocks, func(bytes int) {
				s.row(bytes)(func(o int, v reg.VecVirtual) {
					build.VMOVUPD(at(x, o), v)
					build.VFMADD213PD(b, a, v)
					build.VMOVUPD(v, at(dst, o))
				})
				advance(bytes, dst, x)
			})
			build.ADDQ(arg("scaleStep"), scale)
			build.ADDQ(arg("shiftStep"), shift)
		})
	})
}

// eachPart runs body on a row of so many narrow blocks: on wide parts, and then on narrow ones.
func eachPart(blocks reg.Register, body func(bytes int)) {
	left := clone(blocks)
	countDown(left, wide/narrow, func() { body(wide) })
	repeat(left, func() { body(narrow) })
}
