package tree

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// preferHugePages is only advice, so its failure doesn't matter. It covers the whole of each
// huge page that the memory meets, so that the allocations beside it gain too.
func preferHugePages(memory []byte) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(memory)))
	from, to := start&^(hugePage-1), (start+uintptr(len(memory))+hugePage-1)&^(hugePage-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE)
}
