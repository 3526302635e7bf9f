package hugepage

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

const available = true

func advise(memory []byte) {
	start := uintptr(unsafe.Pointer(unsafe.SliceData(memory)))
	from, to := start&^(Size-1), (start+uintptr(len(memory))+Size-1)&^(Size-1)
	_, _, _ = unix.Syscall(unix.SYS_MADVISE, from, to-from, unix.MADV_HUGEPAGE) // it is only advice
}

func mapPages(bytes int) (memory []byte, free func()) {
	memory, err := unix.Mmap(-1, 0, bytes, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, nil
	}
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE) // it is only advice
	return memory, func() { _ = unix.Munmap(memory) }
}
