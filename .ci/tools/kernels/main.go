// Command kernels generates the AVX2 and AVX-512 kernels of internal/lanes.
package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Row sizes in bytes: 8 lanes and 32 lanes.
const narrow, wide = 64, 256

type isa struct {
	name   string
	bytes  int
	vector func() reg.VecVirtual
}

var labels int

func arg(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

func at(base reg.Register, offset int) operand.Mem { return operand.Mem{Base: base, Disp: offset} }

func clone(r reg.Register) reg.Register {
	c := build.GP64()
	build.MOVQ(r, c)
	return c
}

func advance(bytes int, pointers ...reg.Register) {
	for _, p := range pointers {
		build.LEAQ(at(p, bytes), p)
	}
}

// repeat runs body count times, counting down a copy of count, which body receives.
func repeat(count reg.Register, body func(left reg.Register)) {
	labels++
	top, end, left := "top"+string(rune('a'+labels)), "end"+string(rune('a'+labels)), clone(count)
	build.TESTQ(left, left)
	build.JLE(operand.LabelRef(end))
	build.Label(top)
	body(left)
	build.DECQ(left)
	build.JNZ(operand.LabelRef(top))
	build.Label(end)
}

func (s isa) function(name, parameters string, body func()) {
	labels = 0
	build.TEXT(name+s.name, build.NOSPLIT, "func("+parameters+")")
	build.Pragma("noescape")
	body()
	build.VZEROUPPER()
	build.RET()
}

// row returns the registers that hold a row, by offset.
func (s isa) row(bytes int) func(func(offset int, v reg.VecVirtual)) {
	var vectors []reg.VecVirtual
	for range bytes / s.bytes {
		vectors = append(vectors, s.vector())
	}
	return func(f func(int, reg.VecVirtual)) {
		for k, v := range vectors {
			f(k*s.bytes, v)
		}
	}
}

func (s isa) load(m operand.Mem) reg.VecVirtual {
	v := s.vector()
	build.VMOVUPD(m, v)
	return v
}

func (s isa) broadcast(m operand.Mem) reg.VecVirtual {
	v := s.vector()
	build.VBROADCASTSD(m, v)
	return v
}

func (s isa) elementwise() {
	flat := func(name, extra string, setup func() func(v reg.VecVirtual, b operand.Mem)) {
		s.function(name, "dst, a, b *float64, blocks int"+extra, func() {
			dst, a, b, op := arg("dst"), arg("a"), arg("b"), setup()
			repeat(arg("blocks"), func(reg.Register) {
				s.row(narrow)(func(o int, v reg.VecVirtual) {
					build.VMOVUPD(at(a, o), v)
					op(v, at(b, o))
					build.VMOVUPD(v, at(dst, o))
				})
				advance(narrow, dst, a, b)
			})
		})
	}
	flat("mul", "", func() func(reg.VecVirtual, operand.Mem) {
		return func(v reg.VecVirtual, b operand.Mem) { build.VMULPD(b, v, v) }
	})
	flat("axpby", ", alpha, beta float64", func() func(reg.VecVirtual, operand.Mem) {
		alpha, beta := s.vector(), s.vector()
		build.VBROADCASTSD(build.Load(build.Param("alpha"), build.XMM()), alpha)
		build.VBROADCASTSD(build.Load(build.Param("beta"), build.XMM()), beta)
		return func(v reg.VecVirtual, b operand.Mem) {
			build.VMULPD(alpha, v, v)
			build.VFMADD231PD(b, beta, v)
		}
	})
}

// strips generates kernels on 8 lanes of rows that lie stride bytes apart.
func (s isa) strips() {
	strip := func(name, parameters string, body func(rows, stride reg.Register)) {
		s.function(name, parameters+", rows, stride int", func() { body(arg("rows"), arg("stride")) })
	}
	strip("dot", "out, a, b *float64", func(rows, stride reg.Register) {
		out, a, b, sum := arg("out"), arg("a"), arg("b"), s.row(narrow)
		sum(func(o int, v reg.VecVirtual) { build.VMOVUPD(at(out, o), v) })
		repeat(rows, func(reg.Register) {
			sum(func(o int, v reg.VecVirtual) { build.VFMADD231PD(at(b, o), s.load(at(a, o)), v) })
			build.ADDQ(stride, a)
			build.ADDQ(stride, b)
		})
		sum(func(o int, v reg.VecVirtual) { build.VMOVUPD(v, at(out, o)) })
	})
	strip("laneAxpy", "dst, coef, x, y *float64", func(rows, stride reg.Register) {
		dst, coef, x, y := arg("dst"), arg("coef"), arg("x"), arg("y")
		repeat(rows, func(reg.Register) {
			s.row(narrow)(func(o int, v reg.VecVirtual) {
				build.VMOVUPD(at(y, o), v)
				build.VFMADD231PD(at(x, o), s.load(at(coef, o)), v)
				build.VMOVUPD(v, at(dst, o))
			})
			build.ADDQ(stride, dst)
			build.ADDQ(stride, x)
			build.ADDQ(stride, y)
		})
	})
	s.function("affine", "dst, x, scale, shift *float64, rows, blocks, scaleStep, shiftStep int", func() {
		dst, x, scale, shift, blocks := arg("dst"), arg("x"), arg("scale"), arg("shift"), arg("blocks")
		repeat(arg("rows"), func(reg.Register) {
			a, b := s.broadcast(at(scale, 0)), s.broadcast(at(shift, 0))
			repeat(blocks, func(reg.Register) {
				s.row(narrow)(func(o int, v reg.VecVirtual) {
					build.VMOVUPD(at(x, o), v)
					build.VFMADD213PD(b, a, v)
					build.VMOVUPD(v, at(dst, o))
				})
				advance(narrow, dst, x)
			})
			build.ADDQ(arg("scaleStep"), scale)
			build.ADDQ(arg("shiftStep"), shift)
		})
	})
}

// dense generates the kernels on rows of 32 lanes.
func (s isa) dense() {
	each := s.row
	load := func(p reg.Register) func(int, reg.VecVirtual) {
		return func(o int, v reg.VecVirtual) { build.VMOVUPD(at(p, o), v) }
	}
	store := func(p reg.Register) func(int, reg.VecVirtual) {
		return func(o int, v reg.VecVirtual) { build.VMOVUPD(v, at(p, o)) }
	}
	s.function("dense", "dst, a, x *float64, rows, cols int", func() {
		dst, a, x, cols := arg("dst"), arg("a"), arg("x"), arg("cols")
		repeat(arg("rows"), func(reg.Register) {
			sum, p := each(wide), clone(x)
			sum(load(dst))
			repeat(cols, func(reg.Register) {
				e := s.broadcast(at(a, 0))
				sum(func(o int, v reg.VecVirtual) { build.VFMADD231PD(at(p, o), e, v) })
				advance(8, a)
				advance(wide, p)
			})
			sum(store(dst))
			advance(wide, dst)
		})
	})
	// eliminate is one column of Gaussian elimination, on the square of size+1 rows that starts at pivot.
	s.function("eliminate", "pivot *float64, size, stride int", func() {
		pivot, size, stride := arg("pivot"), arg("size"), arg("stride")
		row := clone(pivot)
		repeat(size, func(reg.Register) {
			build.ADDQ(stride, row)
			f, p, q := each(wide), clone(pivot), clone(row)
			f(load(row))
			f(func(o int, v reg.VecVirtual) { build.VDIVPD(at(pivot, o), v, v) })
			f(store(row))
			repeat(size, func(reg.Register) {
				advance(wide, p, q)
				f(func(o int, v reg.VecVirtual) {
					e := s.load(at(q, o))
					build.VFNMADD231PD(at(p, o), v, e)
					build.VMOVUPD(e, at(q, o))
				})
			})
		})
	})
	s.function("solve", "a, b *float64, n int", func() {
		a, b, n := arg("a"), arg("b"), arg("n")
		stride, target, done := clone(n), clone(b), build.GP64()
		build.SHLQ(operand.U8(8), stride)
		substitute := func(p, q reg.Register, step int, divide bool) {
			sum := each(wide)
			sum(load(target))
			repeat(done, func(reg.Register) {
				sum(func(o int, v reg.VecVirtual) { build.VFNMADD231PD(at(q, o), s.load(at(p, o)), v) })
				advance(step, p, q)
			})
			if divide {
				sum(func(o int, v reg.VecVirtual) { build.VDIVPD(at(p, o), v, v) })
			}
			sum(store(target))
			advance(step, target)
			build.INCQ(done)
		}
		build.XORQ(done, done)
		repeat(n, func(reg.Register) {
			substitute(clone(a), clone(b), wide, false)
			build.ADDQ(stride, a)
		})
		advance(-wide, a, target)
		build.MOVQ(target, b)
		build.XORQ(done, done)
		repeat(n, func(reg.Register) {
			substitute(clone(a), clone(b), -wide, true)
			build.SUBQ(stride, a)
		})
	})
}

func main() {
	build.ConstraintExpr("!noasm")
	for _, s := range []isa{{"AVX2", 32, build.YMM}, {"AVX512", 64, build.ZMM}} {
		s.elementwise()
		s.strips()
		s.dense()
	}
	build.Generate()
}
