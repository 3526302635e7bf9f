package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// factors generates the kernels that make and apply triangular factors.
func (s isa) factors() {
	s.eliminate()
	s.solve()
	s.substitute()
	s.sweep()
}

// eliminate is one column of Gaussian elimination, on the square of size+1 rows that
// starts at pivot. It leaves the pivot inverted.
func (s isa) eliminate() {
	s.function("eliminate", "pivot *float64, size, stride int, one float64", func() {
		pivot, size, stride, one := arg("pivot"), arg("size"), arg("stride"), s.broadcast(argInPlace("one"))
		s.row(wide)(func(o int, v reg.VecVirtual) {
			build.VDIVPD(at(pivot, o), one, v)
			build.VMOVUPD(v, at(pivot, o))
		})
		row := clone(pivot)
		repeat(size, func() {
			build.ADDQ(stride, row)
			f, p, q := s.row(wide), clone(pivot), clone(row)
			f(load(row))
			f(func(o int, v reg.VecVirtual) { build.VMULPD(at(pivot, o), v, v) })
			f(store(row))
			repeat(size, func() {
				advance(wide, p, q)
				f(func(o int, v reg.VecVirtual) {
					e := s.load(at(q, o))
					build.VFNMADD231PD(at(p, o), v, e)
					build.VMOVUPD(e, at(q, o))
				})
			})
		})
	})
}

func (s isa) solve() {
	s.function("solve", "a, b *float64, n int", func() {
		a, b, n := arg("a"), arg("b"), arg("n")
		stride, target, done := clone(n), clone(b), zeroed()
		build.SHLQ(operand.U8(8), stride)
		substitute := func(p, q reg.Register, step int, scale bool) {
			sum := s.row(wide)
			sum(load(target))
			repeat(done, func() {
				sum(func(o int, v reg.VecVirtual) { build.VFNMADD231PD(at(q, o), s.load(at(p, o)), v) })
				advance(step, p, q)
			})
			if scale {
				sum(func(o int, v reg.VecVirtual) { build.VMULPD(at(p, o), v, v) })
			}
			sum(store(target))
			advance(step, target)
			build.INCQ(done)
		}
		repeat(n, func() {
			substitute(clone(a), clone(b), wide, false)
			build.ADDQ(stride, a)
		})
		advance(-wide, a, target)
		build.MOVQ(target, b)
		build.XORQ(done, done)
		repeat(n, func() {
			substitute(clone(a), clone(b), -wide, true)
			build.SUBQ(stride, a)
		})
	})
}

// substitute runs the rows of a sparse.LU on 8 lanes, four entries at a time.
func (s isa) substitute() {
	s.function("substitute", "x, value *float64, start, column *int32, rows int", func() {
		x, value, start, column := arg("x"), arg("value"), arg("start"), arg("column")
		row, k := zeroed(), zeroed()
		while(row, arg("rows"), func() {
			target := rowAt(x, index(column, k, 0), narrow)
			var sums [4]map[int]reg.VecVirtual
			for j := range sums {
				sums[j] = map[int]reg.VecVirtual{}
				s.row(narrow)(func(o int, v reg.VecVirtual) { s.zero(v); sums[j][o] = v })
			}
			while(k, index(start, row, 1), func() {
				for j := range sums {
					p, e := rowAt(x, index(column, k, j), narrow), s.broadcast(operand.Mem{Base: value, Index: k, Scale: 8, Disp: 8 * j})
					for o := 0; o < narrow; o += s.bytes {
						build.VFMADD231PD(at(p, o), e, sums[j][o])
					}
				}
				advance(len(sums), k)
			})
			for o := 0; o < narrow; o += s.bytes {
				build.VADDPD(sums[1][o], sums[0][o], sums[0][o])
				build.VADDPD(sums[3][o], sums[2][o], sums[2][o])
				build.VADDPD(sums[2][o], sums[0][o], sums[0][o])
				build.VMOVUPD(sums[0][o], at(target, o))
			}
			build.INCQ(row)
		})
	})
}

// sweep is lanes.Sweep: forward for a step of 1, and backward from the given row for -1.
func (s isa) sweep() {
	s.function("sweep", "dst, values, x *float64, column, from, to *int32, rows, row, step int", func() {
		dst, values, x, column, from, to := arg("dst"), arg("values"), arg("x"), arg("column"), arg("from"), arg("to")
		row, backward := arg("row"), arg("step")
		build.SHRQ(operand.U8(63), backward)
		repeat(arg("rows"), func() {
			sum, k, forward := s.row(narrow), index(from, row, 0), label()
			sum(load(rowAt(dst, clone(row), narrow)))
			build.ADDQ(backward, k)
			while(k, index(to, row, 0), func() {
				a, p := rowAt(values, clone(k), narrow), rowAt(x, index(column, k, 0), narrow)
				sum(func(o int, v reg.VecVirtual) { build.VFNMADD231PD(at(p, o), s.load(at(a, o)), v) })
				build.INCQ(k)
			})
			build.TESTQ(backward, backward)
			build.JZ(forward)
			pivot := rowAt(values, index(from, row, 0), narrow)
			sum(func(o int, v reg.VecVirtual) { build.VMULPD(at(pivot, o), v, v) })
			mark(forward)
			sum(store(rowAt(dst, clone(row), narrow)))
			build.ADDQ(arg("step"), row)
		})
	})
}
