package hugepage

import (
	"runtime"
	"slices"
	"testing"
	"unsafe"
)

func address(memory []byte) uintptr { return uintptr(unsafe.Pointer(unsafe.SliceData(memory))) }

func TestUnclearedMemoryIsAlignedAndOutlivesCollections(t *testing.T) {
	sizes := []int{0, 2, 8, 12, 24, 1000, Size + 8}
	var held [][]byte
	for k, size := range sizes {
		memory := Uncleared(size)
		if len(memory) != size || address(memory)%8 != 0 {
			t.Fatalf("%d bytes at %#x, want %d", len(memory), address(memory), size)
		}
		for i := range memory {
			memory[i] = byte(k)
		}
		held = append(held, memory)
	}
	runtime.GC()
	for k, size := range sizes {
		clear(Uncleared(size))
		if !slices.Equal(held[k], slices.Repeat([]byte{byte(k)}, size)) {
			t.Errorf("the memory of %d bytes has changed", size)
		}
	}
}

func TestSplitCutsWhereHugePagesEnd(t *testing.T) {
	memory := make([]byte, 3*Size)[5:]
	next := address(memory)
	for k, part := range Split(memory) {
		end := next + uintptr(len(part))
		if address(part) != next || k > 0 && next%Size != 0 || (end-1)/Size != next/Size {
			t.Fatalf("part %d has %d bytes at %#x", k, len(part), address(part))
		}
		next = end
	}
	if next != address(memory)+uintptr(len(memory)) {
		t.Error("the parts end before the memory does")
	}
}
