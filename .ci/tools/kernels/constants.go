package main

import (
	"slices"

	"github.com/mmcloughlin/avo/build"
	"github.com/mmcloughlin/avo/operand"
)

// constants is the table of the words that the kernels load.
var constants []uint64

// constantOffset returns where the table holds the given words in a row, in bytes. It adds them if need be.
func constantOffset(words ...uint64) int {
	for i := 0; i+len(words) <= len(constants); i++ {
		if slices.Equal(constants[i:i+len(words)], words) {
			return 8 * i
		}
	}
	constants = append(constants, words...)
	return 8 * (len(constants) - len(words))
}

func constant(words ...uint64) operand.Mem {
	return operand.NewDataAddr(operand.NewStaticSymbol("constants"), constantOffset(words...))
}

func emitConstants() {
	if len(constants) == 0 {
		return
	}
	build.GLOBL("constants", build.RODATA|build.NOPTR)
	for i, word := range constants {
		build.DATA(8*i, operand.U64(word))
	}
}
