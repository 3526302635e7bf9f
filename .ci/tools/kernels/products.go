package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// products generates the products of a matrix that all lanes share with a batch.
func (s isa) products() {
	for _, width := range []struct {
		name  string
		bytes int
	}{{"Narrow", narrow}, {"Wide", wide}} {
		s.dense("dense"+width.name, width.bytes)
		s.sparse("sparse"+width.name, width.bytes)
		s.rowOps("rowOps"+width.name, width.bytes)
	}
}

// begin sets the sums to the rows at dst if add is not 0, and else to zero.
func (s isa) begin(sums []func(func(int, reg.VecVirtual)), dst, add reg.Register, bytes int) {
	done := label()
	for _, sum := range sums {
		sum(func(_ int, v reg.VecVirtual) { s.zero(v) })
	}
	build.TESTQ(add, add)
	build.JZ(done)
	for r, sum := range sums {
		sum(func(o int, v reg.VecVirtual) { build.VMOVUPD(at(dst, r*bytes+o), v) })
	}
	mark(done)
}

// dense works on as many rows at once as the registers hold, to hide the latency of the sums.
func (s isa) dense(name string, bytes int) {
	s.function(name, "dst, a, x *float64, rows, cols, add int", func() {
		dst, a, cols, add := arg("dst"), arg("a"), arg("cols"), arg("add")
		left, stride := arg("rows"), clone(cols)
		build.NEGQ(left)
		build.SHLQ(operand.U8(3), stride)
		for _, tile := range []int{4, 2, 1} {
			if tile > 1 && bytes/s.bytes > 4 {
				continue
			}
			while(left, operand.I8(1-tile), func() {
				var sums []func(func(int, reg.VecVirtual))
				for range tile {
					sums = append(sums, s.row(bytes))
				}
				s.begin(sums, dst, add, bytes)
				x, third := arg("x"), build.GP64()
				build.LEAQ(operand.Mem{Base: a, Index: stride, Scale: 2}, third)
				repeat(cols, func() {
					var column []reg.VecVirtual
					for r := range tile {
						entry := at([]reg.Register{a, third}[r/2], 0)
						if r%2 == 1 {
							entry.Index, entry.Scale = stride, 1
						}
						column = append(column, s.broadcast(entry))
					}
					loaded := map[int]reg.VecVirtual{}
					for r, sum := range sums {
						sum(func(o int, v reg.VecVirtual) {
							if r == 0 {
								loaded[o] = s.load(at(x, o))
							}
							build.VFMADD231PD(loaded[o], column[r], v)
						})
					}
					advance(8, a, third)
					advance(bytes, x)
				})
				for r, sum := range sums {
					sum(store(dst))
					advance(bytes, dst)
					if r > 0 {
						build.ADDQ(stride, a)
					}
				}
				advance(tile, left)
			})
		}
	})
}

func (s isa) sparse(name string, bytes int) {
	s.function(name, "dst, x, value *float64, start, column *int32, rows, add int", func() {
		dst, x, value, column, add := arg("dst"), arg("x"), arg("value"), arg("column"), arg("add")
		start, row, k := arg("start"), zeroed(), zeroed()
		while(row, arg("rows"), func() {
			sum := s.row(bytes)
			s.begin([]func(func(int, reg.VecVirtual)){sum}, dst, add, bytes)
			while(k, index(start, row, 1), func() {
				p, e := rowAt(x, index(column, k, 0), bytes), s.broadcast(operand.Mem{Base: value, Index: k, Scale: 8})
				sum(func(o int, v reg.VecVirtual) { build.VFMADD231PD(at(p, o), e, v) })
				build.INCQ(k)
			})
			sum(store(dst))
			advance(bytes, dst)
			build.INCQ(row)
		})
	})
}
