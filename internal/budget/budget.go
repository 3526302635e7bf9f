// Package budget keeps a process within a limit on its memory. The command adopts its process, and enforces the limit. Work that is
// about to take much asks first whether it fits, and a watch ends the process if something takes too much unasked.
//
// In a program that uses hjbdb as a library, what the process holds is not
// hjbdb's to count, and each piece of work may take the Default.
package budget

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
	"sync"
	"sync/atomic"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/pbnjay/memory"
)

// The process may pass its limit by 60 MB. About 15 MB of those are the program's own pages.
const (
	// exemptBytes of the heap don't count: they are what any command holds.
	exemptBytes = 4e6
	// garbageBytes are the room above the limit that the collector has to work in.
	garbageBytes = 24e6
	// toleratedBytes above the limit make the watch end the process.
	toleratedBytes = 44e6
)

// ErrMemory tells of work that would pass the limit.
var ErrMemory = errors.New("doesn't fit in memory")

// limit is 0 unless the process was adopted.
var limit atomic.Int64

// Default returns 80% of the bytes that the machine or its cgroup allows.
func Default() int64 { return allowed() / 5 * 4 }

var allowed = sync.OnceValue(func() int64 {
	total := memory.TotalMemory()
	group, err := memlimit.FromCgroup()
	if err == nil && group > 0 {
		total = min(total, group)
	}
	return int64(total)
})

// byEnvironment is the collector's limit from GOMEMLIMIT, which holds too.
var byEnvironment = debug.SetMemoryLimit(-1)

// set limits the memory of the whole process, and has the collector keep garbage within that.
func set(bytes int64) {
	limit.Store(bytes)
	debug.SetMemoryLimit(min(byEnvironment-garbageBytes, bytes) + garbageBytes)
}

// Limit returns the limit that was set, or else the Default.
func Limit() int64 {
	if bytes := limit.Load(); bytes > 0 {
		return bytes
	}
	return Default()
}

// Within returns the bytes that a piece of work may take now: its own limit, or the Default if that is 0,
// but no more than the process has left. It is at least 1.
func Within(own int64) int64 {
	if own <= 0 {
		own = Limit()
	}
	whole := limit.Load()
	if whole == 0 {
		return own
	}
	const negligibleShare = 32
	held := counted(heapBytes())
	for range 2 { // what lies in a sync.Pool survives one collection
		if held > whole/negligibleShare && whole-held < own {
			runtime.GC()
			held = counted(heapBytes())
		}
	}
	return max(1, min(own, whole-held))
}

func counted(heap int64) int64 { return max(0, heap-exemptBytes) }

// Fit returns an ErrMemory unless there is room for so many more bytes. The message names
// the task, and offers the advice, if there is any, before a limit that would do.
func Fit(task string, bytes int64, advice string) error {
	if bytes <= 0 || bytes <= Limit() && Within(bytes) == bytes {
		return nil
	}
	whole := Limit()
	held := int64(0)
	if limit.Load() > 0 {
		held = counted(heapBytes())
	}
	if advice != "" {
		advice += ", or "
	}
	return fmt.Errorf("%s %w: it needs about %.0f MB, but the limit of %.4g MB leaves %.0f MB; %sraise --max-memory above %.0fMB",
		task, ErrMemory, megabytes(bytes), megabytes(whole), megabytes(max(0, whole-held)), advice, megabytes(held+bytes)*1.05+1)
}

func megabytes(bytes int64) float64 { return float64(bytes) / 1e6 }

// heapBytes returns the size of the heap's objects, with the garbage that is not yet collected.
func heapBytes() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/heap/objects:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64())
}

// Held returns the memory that Go holds of the system's.
func Held() int64 {
	samples := []metrics.Sample{{Name: "/memory/classes/total:bytes"}, {Name: "/memory/classes/heap/released:bytes"}}
	metrics.Read(samples)
	return int64(samples[0].Value.Uint64() - samples[1].Value.Uint64())
}
