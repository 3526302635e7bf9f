// Package hugepage asks the system for huge pages. The first touch of memory can cost more than
// all that is then done with it, and they make that cheaper. The package imports nothing of hjbdb.
package hugepage

import "runtime"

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
		advise(make([]byte, bytes))
		runtime.GC()
	}
}
