package main

import (
	"math"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// mask selects the first numbers of a vector. Memory beyond them is not touched, and loads as zero.
type mask struct {
	set      isa
	register reg.Register
}

// firstNumbers returns the access to count numbers, from one to a whole vector. NEON has no masks, and there count must be 1.
func (s isa) firstNumbers(count reg.Register) access {
	if s.bytes == 16 {
		return single{}
	}
	if s.bytes == 64 {
		ones := build.GP64()
		build.MOVQ(operand.U32(0), ones)
		build.BTSQ(count, ones)
		build.DECQ(ones)
		k := build.K()
		build.KMOVW(ones.As32(), k)
		return mask{s, k}
	}
	const on = math.MaxUint64
	table := build.GP64()
	build.LEAQ(constant(on, on, on, on, 0, 0, 0, 0), table)
	back := clone(count)
	build.NEGQ(back)
	return mask{s, s.load(operand.Mem{Base: table, Index: back, Scale: 8, Disp: s.bytes})}
}

func (m mask) load(from operand.Mem) reg.VecVirtual {
	v := m.set.vector()
	if m.set.bytes == 64 {
		build.VMOVUPD_Z(from, m.register, v)
	} else {
		build.VMASKMOVPD(from, m.register, v)
	}
	return v
}

func (m mask) store(v reg.VecVirtual, to operand.Mem) {
	if m.set.bytes == 64 {
		build.VMOVUPD(v, m.register, to)
	} else {
		build.VMASKMOVPD(v, m.register, to)
	}
}

func (m mask) testSigns(v reg.VecVirtual) {
	if m.set.bytes == 32 {
		build.VTESTPD(m.register, v)
		return
	}
	signs := build.K()
	build.VPTESTMQ(m.set.broadcast(constant(signBit)), v, m.register, signs)
	build.KORTESTW(signs, signs)
}

// single is the access to the first number of a NEON vector.
type single struct{}

func (single) load(from operand.Mem) reg.VecVirtual {
	v := neon.vector()
	build.VMOVSD(from, v)
	return v
}

func (single) store(v reg.VecVirtual, to operand.Mem) { build.VMOVSD(v, to) }

func (single) testSigns(v reg.VecVirtual) { neon.testSigns(neon.broadcast(v)) }

// access loads and stores vectors, whole or under a mask.
type access interface {
	load(from operand.Mem) reg.VecVirtual
	store(v reg.VecVirtual, to operand.Mem)
	// testSigns sets the zero flag unless a number has its sign bit set.
	testSigns(v reg.VecVirtual)
}

func (s isa) store(v reg.VecVirtual, to operand.Mem) { build.VMOVUPD(v, to) }

func (s isa) testSigns(v reg.VecVirtual) {
	if s.bytes < 64 {
		build.VTESTPD(v, v)
		return
	}
	signs := build.K()
	build.VPTESTMQ(s.broadcast(constant(signBit)), v, signs)
	build.KORTESTW(signs, signs)
}

// countDown runs body, and takes size from left, as long as left is at least size.
func countDown(left reg.Register, size int, body func()) {
	top := label()
	end := label()
	build.CMPQ(left, operand.I8(size))
	build.JLT(end)
	mark(top)
	body()
	build.SUBQ(operand.I8(size), left)
	build.CMPQ(left, operand.I8(size))
	build.JGE(top)
	mark(end)
}

// eachVector runs body on left numbers: on whole vectors, and then on the rest. It advances the pointers.
func (s isa) eachVector(left reg.Register, pointers []reg.Register, body func(access)) {
	countDown(left, s.numbers(), func() {
		body(s)
		advance(s.bytes, pointers...)
	})
	end := label()
	build.TESTQ(left, left)
	build.JZ(end)
	body(s.firstNumbers(left))
	mark(end)
}
