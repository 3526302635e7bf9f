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

// Reserve makes the heap's next so many bytes prefer huge pages, however small the allocations in them are.
// It allocates them untouched, and collects them again, so it is for the start of a program.
func Reserve(bytes int) {
	if available {
		var room strings.Builder // unlike make, it never clears what it takes
		room.Grow(bytes)
		advise(unsafe.Slice(unsafe.StringData(room.String()), bytes))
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
