package tree

import (
	"runtime/debug"

	"github.com/hjbdb/hjbdb/internal/budget"
)

const (
	// The process's memory is measured at each level, and whenever the tree has grown by measureInterval bytes.
	measureInterval = 4 << 20
	// tolerableGarbage is too little to be worth a collection.
	tolerableGarbage = 16 << 20
)

// collector keeps garbage from taking the process past the tree's limit. Left alone,
// Go lets the heap grow to twice what is in use before it collects.
type collector struct {
	// level and need are those at the last measurement.
	level int
	need  int64
	// others is the memory beyond the tree's that the last collection left.
	others int64
}

// makeRoom collects the garbage, and returns it to the system, if that would otherwise keep
// the tree from adding extra bytes to those used.
func (c *collector) makeRoom(level int, used, extra, limit int64) {
	need := used + extra
	if level == c.level && need-c.need < measureInterval {
		return
	}
	c.level = level
	c.need = need
	held := budget.Held()
	if held+extra <= limit || held-used-c.others < tolerableGarbage {
		return
	}
	debug.FreeOSMemory()
	c.others = max(0, budget.Held()-used)
}
