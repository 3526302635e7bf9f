package main

import (
	"maps"
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// inputs are the variables of a pointwise formula: elements of four vectors, and two numbers.
type inputs struct{ dst, a, b, c, alpha, beta *term }

// pointwise generates dst = formula, for n numbers. The further parameters, if any, are alpha and beta, and then maybe c.
func (s isa) pointwise(name, further string, formula func(inputs) *term) {
	s.function(name, "dst, a, b *float64, n int"+further, func() {
		in := inputs{operation(opInput), operation(opInput), operation(opInput), operation(opInput), operation(opInput), operation(opInput)}
		value := formula(in)
		vectors := []*term{in.dst, in.a, in.b}
		pointers := []reg.Register{arg("dst"), arg("a"), arg("b")}
		if slices.Contains(schedule(value), in.c) {
			vectors = append(vectors, in.c)
			pointers = append(pointers, arg("c"))
		}
		invariants := map[*term]reg.VecVirtual{}
		if further != "" {
			invariants[in.alpha] = s.broadcast(argInPlace("alpha"))
			invariants[in.beta] = s.broadcast(argInPlace("beta"))
		}
		left := arg("n")
		each := func(memory access, offset int) {
			registers := maps.Clone(invariants)
			for k, vector := range vectors {
				if slices.Contains(schedule(value), vector) {
					registers[vector] = memory.load(at(pointers[k], offset))
				}
			}
			memory.store(s.evaluate(value, registers), at(pointers[0], offset))
		}
		countDown(left, wide/8, func() {
			for offset := 0; offset < wide; offset += s.bytes {
				each(s, offset)
			}
			advance(wide, pointers...)
		})
		s.eachVector(left, pointers, func(memory access) { each(memory, 0) })
	})
}

// elementary generates dst = f(src). The kernel stops before the first vector that holds an
// unusual number, and returns how many numbers are left.
func (s isa) elementary(f elementary) {
	s.function(f.name, "dst, src *float64, n int) (left int", func() {
		dst := arg("dst")
		src := arg("src")
		left := arg("n")
		stop := label()
		s.eachVector(left, []reg.Register{dst, src}, func(memory access) {
			input := operation(opInput)
			value, unusual := f.formula(input)
			registers := map[*term]reg.VecVirtual{input: memory.load(at(src, 0))}
			if unusual != nil {
				memory.testSigns(s.evaluate(unusual, registers))
				build.JNZ(stop)
			}
			memory.store(s.evaluate(value, registers), at(dst, 0))
		})
		build.XORQ(left, left)
		mark(stop)
		build.Store(left, build.ReturnIndex(0))
	})
}

// evaluate emits the terms of a formula that have no register yet, and returns the formula's.
func (s isa) evaluate(formula *term, registers map[*term]reg.VecVirtual) reg.VecVirtual {
	for _, t := range schedule(formula) {
		if registers[t] != nil {
			continue
		}
		var operands []reg.VecVirtual
		for _, operand := range t.args {
			operands = append(operands, registers[operand])
		}
		registers[t] = s.translate(t, operands)
	}
	return registers[formula]
}

func (s isa) translate(t *term, in []reg.VecVirtual) reg.VecVirtual {
	if t.op == opConstant {
		return s.broadcast(constant(t.bits))
	}
	out := s.vector()
	switch t.op {
	case opSqrt:
		build.VSQRTPD(in[0], out)
	case opMulAdd:
		build.VMOVAPD(in[0], out)
		build.VFMADD231PD(in[1], in[2], out)
	case opMulSub:
		build.VMOVAPD(in[0], out)
		build.VFNMADD231PD(in[1], in[2], out)
	case opShiftLeft:
		build.VPSLLQ(operand.U8(t.bits), in[0], out)
	case opShiftRight:
		build.VPSRLQ(operand.U8(t.bits), in[0], out)
	default:
		s.binaryInstruction(t.op)(in[1], in[0], out)
	}
	return out
}

func (s isa) binaryInstruction(op opcode) func(...operand.Op) {
	if s.bytes < 64 {
		bitwise := map[opcode]func(b, a, out operand.Op){opAnd: build.VPAND, opOr: build.VPOR, opXor: build.VPXOR}[op]
		if bitwise != nil {
			return func(ops ...operand.Op) { bitwise(ops[0], ops[1], ops[2]) }
		}
	}
	return map[opcode]func(...operand.Op){
		opAdd: build.VADDPD, opSub: build.VSUBPD, opMul: build.VMULPD, opDiv: build.VDIVPD,
		opMin: build.VMINPD, opMax: build.VMAXPD,
		opAnd: build.VPANDQ, opOr: build.VPORQ, opXor: build.VPXORQ,
		opAddBits: build.VPADDQ, opSubBits: build.VPSUBQ,
	}[op]
}
