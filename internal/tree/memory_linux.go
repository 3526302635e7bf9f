package tree

import "golang.org/x/sys/unix"

// preferHugePages is only advice, so its failure doesn't matter. Large allocations start on a page.
func preferHugePages(memory []byte) { _ = unix.Madvise(memory, unix.MADV_HUGEPAGE) }
