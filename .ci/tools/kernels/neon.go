package main

import (
	"fmt"
	"math/bits"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// avo knows only amd64. So the NEON kernels are the common ones, generated for vectors of 16 bytes,
// whose listing is then rewritten one instruction at a time. That takes the few forms that the kernels use,
// and panics on any other.

// The registers that the rewriting keeps for itself.
const (
	addressScratch = "R19"
	valueScratch   = "R20"
	vectorScratch  = 31
)

// generalRegisters become R0, R1 and so on.
var generalRegisters = strings.Fields("AX CX DX BX BP SI DI R8 R9 R10 R11 R12 R13 R14 R15")

var branches = map[string]string{"JMP": "B", "JZ": "BEQ", "JNZ": "BNE", "JLE": "BLE", "JLT": "BLT", "JGE": "BGE"}

// flagSetters are the instructions whose translations set the flags as they do.
var flagSetters = []string{"CMPQ", "TESTQ", "SUBQ", "DECQ", "VTESTPD"}

// encodings holds the NEON instructions that Go's assembler lacks, with zeros for their registers.
var encodings = map[string]uint32{
	"fadd.2d": 0x4e60d400, "fsub.2d": 0x4ee0d400, "fmul.2d": 0x6e60dc00, "fdiv.2d": 0x6e60fc00,
	"fmin.2d": 0x4ee0f400, "fmax.2d": 0x4e60f400, "fsqrt.2d": 0x6ee1f800,
	"abs.16b": 0x4e20b800, "umull.8h": 0x2e20c000, "umull2.8h": 0x6e20c000, "uaddlp.4s": 0x6e602800, "cmhi.4s": 0x6ea03400,
}

var arithmetic = map[string]string{
	"VADDPD": "fadd.2d", "VADDSD": "fadd.2d", "VSUBPD": "fsub.2d", "VMULPD": "fmul.2d", "VDIVPD": "fdiv.2d",
	"VMINPD": "fmin.2d", "VMAXPD": "fmax.2d",
}

// threeOperands holds the instructions that keep their operands' order, and the arrangement that they take.
var threeOperands = map[string]struct{ name, arrangement string }{
	"VFMADD231PD": {"VFMLA", "D2"}, "VFNMADD231PD": {"VFMLS", "D2"},
	"VPADDQ": {"VADD", "D2"}, "VPSUBQ": {"VSUB", "D2"},
	"VPAND": {"VAND", "B16"}, "VPOR": {"VORR", "B16"}, "VPXOR": {"VEOR", "B16"}, "VXORPD": {"VEOR", "B16"},
}

var (
	memoryOperand = regexp.MustCompile(`^(-?\d*)\((\w+)\)(?:\((\w+)\*(\d)\))?$`)
	vectorOperand = regexp.MustCompile(`^X(\d+)$`)
	frameSize     = regexp.MustCompile(`\$\d+-`)
)

// listing is arm64 assembly in Go's syntax.
type listing struct{ strings.Builder }

func (l *listing) emit(name string, operands ...string) {
	fmt.Fprintln(l, strings.TrimRight("\t"+name+" "+strings.Join(operands, ", "), " "))
}

// encode emits one of the encodings, for the numbers of its destination and its one or two sources.
func (l *listing) encode(name string, registers ...int) {
	word := encodings[name]
	var names []string
	for k, register := range registers {
		word |= uint32(register) << []int{0, 5, 16}[k]
		names = append(names, fmt.Sprint("v", register))
	}
	l.emit(fmt.Sprintf("WORD $%#08x // %s", word, name), names...)
}

func rewriteForNEON(amd64 string) string {
	var l listing
	previous := ""
	for line := range strings.Lines(amd64) {
		name, rest, _ := strings.Cut(strings.TrimSpace(line), " ")
		switch {
		case strings.HasPrefix(line, "// Requires:"):
		case name == "TEXT":
			// avo makes a frame only to save BP.
			l.WriteString(frameSize.ReplaceAllLiteralString(line, "$0-"))
		case !strings.HasPrefix(line, "\t"):
			l.WriteString(line)
		case branches[name] != "":
			if name != "JMP" && !slices.Contains(flagSetters, previous) {
				panic(name + " follows " + previous)
			}
			l.emit(branches[name], strings.TrimSpace(rest))
		case strings.HasPrefix(name, "V"):
			l.rewriteVector(name, strings.Split(strings.TrimSpace(rest), ", "))
		default:
			l.rewriteGeneral(name, strings.Split(strings.TrimSpace(rest), ", "))
		}
		previous = name
	}
	return l.String()
}

func general(operand string) string {
	number := slices.Index(generalRegisters, operand)
	if number < 0 {
		panic("not a general register: " + operand)
	}
	return fmt.Sprint("R", number)
}

func isMemory(operand string) bool { return strings.HasSuffix(operand, ")") }

// memory returns an operand without an index for the same place.
func (l *listing) memory(operand string) string {
	if strings.HasSuffix(operand, "(FP)") || strings.HasSuffix(operand, "(SB)") {
		return operand
	}
	parts := memoryOperand.FindStringSubmatch(operand)
	base := general(parts[2])
	if parts[3] != "" {
		scale := uint(parts[4][0] - '0')
		l.emit("ADD", fmt.Sprint(general(parts[3]), "<<", bits.TrailingZeros(scale)), base, addressScratch)
		base = addressScratch
	}
	return parts[1] + "(" + base + ")"
}

// pointer returns an operand that is a register alone, for the same place.
func (l *listing) pointer(operand string) string {
	place := l.memory(operand)
	if strings.HasPrefix(place, "(") {
		return place
	}
	l.emit("MOVD", "$"+place, addressScratch)
	return "(" + addressScratch + ")"
}

// value returns a constant or a general register that holds the operand.
func (l *listing) value(operand string) string {
	if strings.HasPrefix(operand, "$") {
		return operand
	}
	if isMemory(operand) {
		l.emit("MOVD", l.memory(operand), valueScratch)
		return valueScratch
	}
	return general(operand)
}

func (l *listing) rewriteGeneral(name string, operands []string) {
	first := operands[0]
	last := operands[len(operands)-1]
	switch name {
	case "RET":
		l.emit("RET")
	case "MOVQ":
		switch {
		case isMemory(last):
			l.emit("MOVD", general(first), l.memory(last))
		case isMemory(first):
			l.emit("MOVD", l.memory(first), general(last))
		default:
			l.emit("MOVD", l.value(first), general(last))
		}
	case "MOVLQSX":
		l.emit("MOVW", l.memory(first), general(last))
	case "LEAQ":
		l.emit("MOVD", "$"+l.memory(first), general(last))
	case "ADDQ", "SUBQ", "XORQ", "SHLQ", "SHRQ":
		l.emit(map[string]string{"ADDQ": "ADD", "SUBQ": "SUBS", "XORQ": "EOR", "SHLQ": "LSL", "SHRQ": "LSR"}[name], l.value(first), general(last))
	case "INCQ":
		l.emit("ADD", "$1", general(last))
	case "DECQ":
		l.emit("SUBS", "$1", general(last))
	case "NEGQ":
		l.emit("NEG", general(last), general(last))
	case "TESTQ":
		l.emit("TST", general(first), general(last))
	case "CMPQ":
		l.emit("CMP", l.value(last), general(first))
	case "PREFETCHT1":
		l.emit("PRFM", l.pointer(first), "PLDL2KEEP")
	default:
		panic("no NEON form of " + name)
	}
}

// vector returns the number of a register that holds the operand. From memory, it takes the given move.
func (l *listing) vector(operand, move string) int {
	if isMemory(operand) {
		l.emit(move, l.memory(operand), float(vectorScratch))
		return vectorScratch
	}
	number, err := strconv.Atoi(vectorOperand.ReplaceAllString(operand, "$1"))
	if err != nil || number == vectorScratch {
		panic("not a free vector register: " + operand)
	}
	return number
}

func float(register int) string { return fmt.Sprint("F", register) }

func arranged(register int, arrangement string) string {
	return fmt.Sprint("V", register, ".", arrangement)
}

func (l *listing) emitArranged(name, arrangement string, registers ...int) {
	var operands []string
	for _, register := range registers {
		operands = append(operands, arranged(register, arrangement))
	}
	l.emit(name, operands...)
}

func (l *listing) rewriteVector(name string, operands []string) {
	move := "FMOVQ"
	if strings.HasSuffix(name, "SD") {
		move = "FMOVD"
	}
	v := func(k int) int { return l.vector(operands[k], move) }
	switch name {
	case "VZEROUPPER":
	case "VMOVUPD", "VMOVSD":
		if isMemory(operands[0]) {
			l.emit(move, l.memory(operands[0]), float(v(1)))
		} else {
			l.emit(move, float(v(0)), l.memory(operands[1]))
		}
	case "VMOVAPD":
		l.emitArranged("VMOV", "B16", v(0), v(1))
	case "VMOVDDUP":
		if isMemory(operands[0]) {
			l.emit("VLD1R", l.pointer(operands[0]), "["+arranged(v(1), "D2")+"]")
		} else {
			l.emit("VDUP", arranged(v(0), "D[0]"), arranged(v(1), "D2"))
		}
	case "VUNPCKHPD":
		l.emitArranged("VZIP2", "D2", v(0), v(1), v(2))
	case "VSQRTPD":
		l.encode("fsqrt.2d", v(1), v(0))
	case "VPSLLQ", "VPSRLQ":
		l.emit(map[string]string{"VPSLLQ": "VSHL", "VPSRLQ": "VUSHR"}[name], operands[0], arranged(v(1), "D2"), arranged(v(2), "D2"))
	case "VFMADD213PD", "VFMADD213SD":
		added := v(0)
		if added != vectorScratch {
			l.emitArranged("VMOV", "B16", added, vectorScratch)
		}
		l.emitArranged("VFMLA", "D2", v(1), v(2), vectorScratch)
		l.emitArranged("VMOV", "B16", vectorScratch, v(2))
	case "VTESTPD":
		l.emitArranged("VAND", "B16", v(0), v(1), vectorScratch)
		l.emit("VMOV", arranged(vectorScratch, "D[0]"), addressScratch)
		l.emit("VMOV", arranged(vectorScratch, "D[1]"), valueScratch)
		l.emit("ORR", addressScratch, valueScratch)
		l.emit("TST", "$(1<<63)", valueScratch)
	default:
		if arithmetic[name] != "" {
			l.encode(arithmetic[name], v(2), v(1), v(0))
			return
		}
		form, known := threeOperands[name]
		if !known {
			panic("no NEON form of " + name)
		}
		l.emitArranged(form.name, form.arrangement, v(0), v(1), v(2))
	}
}
