package tree

import (
	"context"
	"fmt"
	"unsafe"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/pbnjay/memory"

	"github.com/hjbdb/hjbdb/internal/numeric/hugepage"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// DefaultMemory returns 80% of the bytes that the machine or its cgroup allows.
func DefaultMemory() int64 {
	total := memory.TotalMemory()
	if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 {
		total = min(total, limit)
	}
	return int64(total / 5 * 4)
}

// MemoryError tells of a level that would not fit.
type MemoryError struct {
	Level, Nodes int
	Need, Limit  int64
	// Width is a MaxWidth under which the whole tree would fit, or 0 if there is none.
	Width int
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("level %d needs over %.4g MB after %d nodes, but the limit is %.4g MB", e.Level, float64(e.Need)/1e6, e.Nodes, float64(e.Limit)/1e6)
}

// Bytes for each link (child and cost) and for each node (value, choice and origin), apart from its state.
const linkBytes, nodeBytes = 12, 14

// reserve fails if the memory in use, with extra bytes, would pass the limit.
func (g *grower) reserve(extra int64) error {
	need := g.bytes() + extra
	if need <= g.MaxMemory {
		return nil
	}
	return &MemoryError{Level: len(g.levels), Nodes: g.count, Need: need, Limit: g.MaxMemory, Width: g.fittingWidth()}
}

func (g *grower) bytes() int64 { return g.held + g.pool.bytes + g.index.bytes() }

// fittingWidth returns a round number of nodes for each level that surely fits.
func (g *grower) fittingWidth() int {
	steps, state, m := int64(g.Steps), 8*int64(g.dimension), int64(g.Choices)
	perNode := steps*(nodeBytes+m*linkBytes) + m*(state+candidateBytes) + 2*state + bucketBytes
	if g.KeepStates || g.Shared {
		perNode += steps * state
	}
	if g.KeepPaths {
		perNode += steps * routeBytes
	}
	if g.Shared {
		perNode += steps * (steps*nodeBytes + bucketBytes)
	}
	fits := (g.MaxMemory - g.scratchBytes() - (steps+2)*g.pool.pageBytes()) / perNode
	for _, width := range []int{20000, 10000, 5000, 2000, 1000, 500, 200, 100, 50, 20, 10} {
		if int64(width) <= fits {
			return width
		}
	}
	return 0
}

type element interface {
	uint16 | uint32 | float64 | lanes.Bucket | lanes.Probe
}

func bytesOf[T element](s []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(s))), len(s)*int(unsafe.Sizeof(s[0])))
}

// allocate is make for the large arrays.
func allocate[T element](n int) []T {
	s := make([]T, n)
	hugepage.Prefer(bytesOf(s))
	return s
}

// zero clears memory on all threads. On new memory, that takes its first touch out of the commits, which run one at a time.
func (c crew) zero(memory []byte) {
	_ = c.run(context.Background(), (len(memory)+hugepage.Size-1)/hugepage.Size, func(_, _, task int) error { // no task fails
		clear(memory[task*hugepage.Size : min((task+1)*hugepage.Size, len(memory))])
		return nil
	}, nil)
}
