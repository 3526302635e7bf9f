// Package hugepage asks the system for huge pages. The first touch of memory can cost more than
// all that is then done with it, and they make that cheaper. The package imports nothing of hjbdb.
package hugepage

import (
	"runtime"
	"strings"
	"unsafe"
)

// Size is that of a huge page on the usual processors.
const Size = 2 << 20

// Prefer advises that new memory be backed by huge pages, unless it is small. It covers the
// whole of each one that the memory meets, so that the allocations beside it gain too.
func Prefer(memory []byte) {
	if len(memory) >= Size/16 {
		advise(memory)
	}
}

// Uncleared returns heap memory of any content, which must hold no pointers. make would clear memory that the
// heap has used before, and so take the first touch of all its pages on one thread.
func Uncleared(bytes int) []byte {
	// A Builder is the one way to such memory. Its string is dropped, so nothing sees that change.
	var b strings.Builder
	b.Grow(max(bytes, 16)) // less might not be aligned
	b.WriteByte(0)
	memory := unsafe.Slice(unsafe.StringData(b.String()), bytes)
	Prefer(memory)
	return memory
}

// Split returns the parts of memory that lie in one huge page each. Two threads that touch one page first both wait for it.
func Split(memory []byte) (parts [][]byte) {
	for len(memory) > 0 {
		offset := uintptr(unsafe.Pointer(&memory[0])) % Size
		length := min(len(memory), Size-int(offset))
		parts = append(parts, memory[:length])
		memory = memory[length:]
	}
	return parts
}

// Reserve makes the heap's next so many bytes prefer huge pages, however small the allocations in them are.
// It allocates them untouched, and collects them again, so it is for the start of a program.
func Reserve(bytes int) {
	if available {
		Uncleared(bytes)
		runtime.GC()
	}
}

// Map returns zeroed memory outside the heap, or nil if it is too little to gain or the system gives none.
// The heap clears all of an allocation that reuses any memory; here a page costs nothing until it is touched.
// The memory must hold no pointers, and is valid until free is called.
func Map(bytes int) (memory []byte, free func()) {
	if bytes < Size {
		return nil, nil
	}
	return mapPages(bytes)
}
