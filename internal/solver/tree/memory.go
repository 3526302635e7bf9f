package tree

import (
	"fmt"
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// MemoryError tells of a level that would not fit.
type MemoryError struct {
	Level, Nodes int
	Need, Limit  int64
	// Width is a MaxWidth under which the whole tree would fit, or 0 if there is none.
	Width int
}

func (e *MemoryError) Error() string {
	return fmt.Sprintf("level %d needs over %.4g MB after %d nodes, but the limit leaves %.4g MB", e.Level, float64(e.Need)/1e6, e.Nodes, float64(e.Limit)/1e6)
}

// Bytes for each link (child and cost), for each node (value, choice and origin) apart
// from its state, and for each candidate that is held (its cost and link, twice while they are sorted, and the bins).
const linkBytes, plainNodeBytes, candidateBytes = 12, 14, 48

func (g *grower) nodeBytes() int64 {
	if g.KeepPaths {
		return plainNodeBytes + routeBytes
	}
	return plainNodeBytes
}

// bytes returns the memory in use.
func (g *grower) bytes() int64 {
	candidates := 8*int64(len(g.children)) + candidateBytes*int64(cap(g.order)) + coverBytes(g.cover.links, g.dimension)
	return g.workingBytes + g.levelBytes + g.pool.bytes + g.index.bytes() + candidates + g.granted.Load()
}

// grant gives a worker more memory, if there is room. Any thread may call it.
func (g *grower) grant(bytes int64) bool {
	if g.granted.Add(bytes)+g.reserved.Load() <= g.MaxMemory {
		return true
	}
	g.granted.Add(-bytes)
	return false
}

// reserve fails if the memory in use, with extra bytes, would pass the limit.
func (g *grower) reserve(extra int64) error {
	used := g.bytes()
	if used+extra > g.MaxMemory {
		return &MemoryError{Level: len(g.levels), Nodes: g.count, Need: used + extra, Limit: g.MaxMemory, Width: g.fittingWidth()}
	}
	g.reserved.Store(used + extra - g.granted.Load())
	mapped := g.index.mappedBytes()
	g.collector.makeRoom(len(g.levels), used-mapped, extra, g.MaxMemory-mapped)
	return nil
}

// fitThreads takes no more threads than fit in half the memory, and counts their bytes.
func (g *grower) fitThreads() {
	var shared, eachWorker int64
	if sized, ok := g.stepper.(SizedStepper); ok {
		shared, eachWorker = sized.Bytes()
	}
	eachWorker += int64(unsafe.Sizeof(newcomers{}))
	blockBytes := int64(g.batch*g.Choices) * int64(8*g.dimension+256)
	fitting := (g.MaxMemory/2 - shared) / (eachWorker + slotsEach*blockBytes)
	g.Threads = int(max(1, min(int64(g.Threads), fitting)))
	g.scheduler = scheduler{threads: g.Threads, slots: slotsEach * g.Threads}
	if g.Threads == 1 {
		g.scheduler.slots = 1 // a lone thread commits each task at once
	}
	g.workingBytes = shared + int64(g.Threads)*eachWorker + int64(g.scheduler.slots)*blockBytes
}

// sizeCandidates makes room to hold so many candidates.
func (g *grower) sizeCandidates(count int) error {
	if count <= cap(g.order) {
		return nil
	}
	g.children = nil
	g.order = nil
	g.sorter = sorter{}
	if err := g.reserve(int64(count) * int64(8*g.dimension+candidateBytes)); err != nil {
		return err
	}
	g.children = allocate[float64](count*g.dimension, &g.fresh)
	g.order = make([]candidate, 0, count)
	return nil
}

// sizeCover makes room to cover so many links, and reports whether it did. The index can do without, so it takes only memory that is plentiful.
func (g *grower) sizeCover(links int) bool {
	links = max(links, g.cover.links)
	bytes := coverBytes(links, g.dimension)
	others := g.bytes() - coverBytes(g.cover.links, g.dimension)
	if bytes > min(maxCoverBytes, (g.MaxMemory-others)/8) {
		g.cover = cover{}
		return false
	}
	g.cover.links = links
	return true
}

// freePruning gives up the memory that only growth needs.
func (g *grower) freePruning() {
	g.index.free()
	g.cover = cover{}
	g.sorter = sorter{}
	g.children = nil
	g.order = nil
}

// sizeIndex makes room in the index for about the expected number of nodes, and at most for most.
func (g *grower) sizeIndex(expected, most int) error {
	buckets := headBuckets(expected) + most/lanes.Slots + 1
	if buckets <= len(g.index.table) {
		return nil
	}
	g.index.free()
	bytes := int64(buckets) * bucketBytes
	// Where memory is plentiful, the next levels get room too.
	const ahead = 4
	if ahead*bytes < (g.MaxMemory-g.bytes())/32 {
		buckets *= ahead
	}
	if err := g.reserve(int64(buckets) * bucketBytes); err != nil {
		return err
	}
	g.index.allocate(buckets)
	return nil
}

// fittingWidth returns a round number of nodes for each level that surely fits.
func (g *grower) fittingWidth() int {
	steps := int64(g.Steps)
	choices := int64(g.Choices)
	stateBytes := 8 * int64(g.dimension)
	perNode := steps*(g.nodeBytes()+choices*linkBytes) + choices*(stateBytes+candidateBytes) + 2*stateBytes + bucketBytes
	if g.Chances != nil {
		perNode += steps * choices * 8
	}
	if g.KeepStates || g.Shared {
		perNode += steps * stateBytes
	}
	if g.Shared {
		perNode += steps * (steps*g.nodeBytes() + bucketBytes)
	}
	fits := (g.MaxMemory - g.workingBytes - (steps+2)*g.pool.pageBytes()) / perNode
	for _, width := range []int{20000, 10000, 5000, 2000, 1000, 500, 200, 100, 50, 20, 10} {
		if int64(width) <= fits {
			return width
		}
	}
	return 0
}
