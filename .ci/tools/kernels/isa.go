package main

import (
	"math/bits"
	"strconv"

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

var (
	neon   = isa{"NEON", 16, build.XMM}
	avx2   = isa{"AVX2", 32, build.YMM}
	avx512 = isa{"AVX512", 64, build.ZMM}
)

// The state of the function being generated.
var (
	labels int
	zeros  reg.VecVirtual
)

func label() operand.LabelRef {
	labels++
	return operand.LabelRef("l" + strconv.Itoa(labels))
}

func mark(l operand.LabelRef) { build.Label(string(l)) }

func arg(name string) reg.Register { return build.Load(build.Param(name), build.GP64()) }

// argInPlace returns a parameter as a memory operand, which takes no register.
func argInPlace(name string) operand.Mem {
	parameter, err := build.Param(name).Resolve()
	if err != nil {
		panic(err)
	}
	return parameter.Addr
}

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

// repeat runs body count times.
func repeat(count reg.Register, body func()) {
	top, end, left := label(), label(), clone(count)
	build.TESTQ(left, left)
	build.JLE(end)
	mark(top)
	body()
	build.DECQ(left)
	build.JNZ(top)
	mark(end)
}

// numbers is how many numbers a vector holds.
func (s isa) numbers() int { return s.bytes / 8 }

func (s isa) function(name, parameters string, body func()) {
	labels = 0
	build.TEXT(name+s.name, build.NOSPLIT, "func("+parameters+")")
	build.Pragma("noescape")
	zeros = s.vector()
	if s.bytes == 64 {
		build.VPXORQ(zeros, zeros, zeros)
	} else {
		build.VXORPD(zeros, zeros, zeros)
	}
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

// broadcast repeats the first number of a register, or one in memory.
func (s isa) broadcast(from operand.Op) reg.VecVirtual {
	v := s.vector()
	if s.bytes == 16 {
		build.VMOVDDUP(from, v)
	} else {
		build.VBROADCASTSD(from, v)
	}
	return v
}

// zero copies a register of zeros. To avo, a register that is cleared by xor is alive from the function's start.
func (s isa) zero(v reg.VecVirtual) { build.VMOVAPD(zeros, v) }

func load(p reg.Register) func(int, reg.VecVirtual) {
	return func(o int, v reg.VecVirtual) { build.VMOVUPD(at(p, o), v) }
}

func store(p reg.Register) func(int, reg.VecVirtual) {
	return func(o int, v reg.VecVirtual) { build.VMOVUPD(v, at(p, o)) }
}

// index loads element i of an array of int32.
func index(array reg.Register, i reg.Register, offset int) reg.Register {
	r := build.GP64()
	build.MOVLQSX(operand.Mem{Base: array, Index: i, Scale: 4, Disp: 4 * offset}, r)
	return r
}

// rowAt returns the address of row i, and overwrites i.
func rowAt(base, i reg.Register, bytes int) reg.Register {
	build.SHLQ(operand.U8(bits.TrailingZeros(uint(bytes))), i)
	build.ADDQ(base, i)
	return i
}

// while runs body as long as a is less than b.
func while(a reg.Register, b operand.Op, body func()) {
	top, end := label(), label()
	build.CMPQ(a, b)
	build.JGE(end)
	mark(top)
	body()
	build.CMPQ(a, b)
	build.JLT(top)
	mark(end)
}

func zeroed() reg.Register {
	r := build.GP64()
	build.XORQ(r, r)
	return r
}
