package main

import (
	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// The layout of lanes.RowOp, in bytes.
const kindAt, dstAt, aAt, bAt, cAt, chainedAt, rowOpBytes = 0, 4, 8, 12, 16, 20, 24

// rowOps generates the interpreter of lanes.RowOp. A program runs the same way each time, so its branches are predicted.
func (s isa) rowOps(name string, bytes int) {
	s.function(name, "rows, scalars *float64, ops *int32, count int", func() {
		rows := arg("rows")
		scalars := arg("scalars")
		op := arg("ops")
		field := func(offset int) reg.Register {
			r := build.GP64()
			build.MOVLQSX(at(op, offset), r)
			return r
		}
		row := func(offset int) reg.Register { return rowAt(rows, field(offset), bytes) }
		scalar := func(offset int) reg.VecVirtual {
			return s.broadcast(operand.Mem{Base: scalars, Index: field(offset), Scale: 8})
		}
		result := s.row(bytes)
		result(func(_ int, v reg.VecVirtual) { s.zero(v) })
		repeat(arg("count"), func() {
			loaded := label()
			build.CMPQ(field(chainedAt), operand.I8(1))
			build.JGE(loaded)
			result(load(row(bAt)))
			mark(loaded)
			// Each kind turns row b into the result. They are in the order of their numbers.
			kinds := []func(){
				func() {
					a := scalar(aAt)
					c := scalar(cAt)
					result(func(_ int, v reg.VecVirtual) { build.VFMADD213PD(c, a, v) })
				},
				func() {
					a := scalar(aAt)
					c := row(cAt)
					result(func(o int, v reg.VecVirtual) { build.VFMADD213PD(at(c, o), a, v) })
				},
				func() {
					c := row(cAt)
					result(func(o int, v reg.VecVirtual) { build.VMULPD(at(c, o), v, v) })
				},
				func() {
					c := row(cAt)
					result(func(o int, v reg.VecVirtual) { build.VDIVPD(at(c, o), v, v) })
				},
				func() {
					a := scalar(aAt)
					result(func(_ int, v reg.VecVirtual) { build.VMOVAPD(a, v) })
				},
			}
			kind := field(kindAt)
			done := label()
			for number, emit := range kinds {
				next := label()
				build.CMPQ(kind, operand.I8(number+1))
				build.JGE(next)
				emit()
				build.JMP(done)
				mark(next)
			}
			mark(done)
			result(store(row(dstAt)))
			advance(rowOpBytes, op)
		})
	})
}
