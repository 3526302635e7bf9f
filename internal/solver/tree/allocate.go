package tree

import (
	"context"
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/numeric/hugepage"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

type element interface {
	uint16 | uint32 | float64 | lanes.Bucket
}

func bytesOf[T element](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(s[0])))
}

// elementsOf is the inverse of bytesOf.
func elementsOf[T element](memory []byte) []T {
	var one T
	return unsafe.Slice((*T)(unsafe.Pointer(unsafe.SliceData(memory))), len(memory)/int(unsafe.Sizeof(one)))
}

// uncleared returns n elements of any value.
func uncleared[T element](n int) []T {
	var one T
	return elementsOf[T](hugepage.Uncleared(n * int(unsafe.Sizeof(one))))
}

// allocate is uncleared for an array that is to be touched with the other fresh memory before its use.
func allocate[T element](n int, fresh *freshMemory) []T {
	s := uncleared[T](n)
	fresh.add(bytesOf(s), false)
	return s
}

// freshMemory is memory that waits for its first touch. That can cost more than all that is then done with it, so the
// threads share it out by huge pages. In a commit, one thread would take it while the others wait.
type freshMemory struct {
	parts []freshPart
	bytes int
}

type freshPart struct {
	memory []byte
	// cleared says that the memory must be zeroed.
	cleared bool
}

func (f *freshMemory) add(memory []byte, cleared bool) {
	for _, part := range hugepage.Split(memory) {
		f.parts = append(f.parts, freshPart{part, cleared})
	}
	f.bytes += len(memory)
}

// touch readies all the memory that was added.
func (f *freshMemory) touch(s scheduler) {
	const smallPage = 4096
	if f.bytes < hugepage.Size {
		s = scheduler{threads: 1, slots: 1}
	}
	touchPart := func(_, _, task int) error {
		part := f.parts[task]
		if part.cleared {
			clear(part.memory)
			return nil
		}
		for i := 0; i < len(part.memory); i += smallPage {
			part.memory[i] = 0
		}
		return nil
	}
	_ = s.run(context.Background(), len(f.parts), touchPart, nil) // no task fails
	clear(f.parts)
	f.parts = f.parts[:0]
	f.bytes = 0
}
