package shifted

import (
	"slices"
	"sync"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// leafSize is the most unknowns of a piece that is eliminated as one dense block. Smaller
// leaves make less fill, and more fronts, each with its overhead.
const leafSize = 12

// assemblyTree is what the multifrontal method (Duff and Reid, 1983) needs to know of a pattern.
// Its unknowns are numbered in the order of elimination.
type assemblyTree struct {
	// position is the number of each of the caller's unknowns.
	position []int32
	// nodes are in postorder.
	nodes []node
	// If no pivot is delayed, the steps' inverses hold pivotSize numbers, and their lower blocks
	// and their upper blocks each hold borderSize.
	pivotSize, borderSize int
	// eliminations holds *elimination, for their buffers.
	eliminations sync.Pool
}

// node describes a front: the dense matrix in which a group of unknowns is eliminated.
type node struct {
	// unknowns ascend. The first own of them are eliminated here, and the rest are the boundary.
	unknowns []int32
	own      int
	children int
	// inParent is the place of each unknown of the boundary among the parent's unknowns.
	inParent []int32
	// entries are the matrix's entries whose row or column, whichever is first, is eliminated here.
	entries []placedEntry
}

// placedEntry says that the matrix's value number source belongs in a front's given row and column.
type placedEntry struct{ source, row, col int32 }

func (n *node) boundary() []int32 { return n.unknowns[n.own:] }

func newAssemblyTree(pattern *sparse.Matrix) *assemblyTree {
	dissection := sparse.Dissect(pattern, leafSize)
	t := &assemblyTree{position: make([]int32, pattern.Rows), nodes: make([]node, len(dissection.Groups))}
	for k, row := range dissection.Order {
		t.position[row] = int32(k)
	}
	t.findFronts(dissection)
	t.placeEntries(pattern)
	return t
}

// size is how many numbers the factors hold if no pivot is delayed.
func (t *assemblyTree) size() int { return t.pivotSize + 2*t.borderSize }

// findFronts sets each node's unknowns: its own, and the later ones that they or its children's boundaries touch.
func (t *assemblyTree) findFronts(dissection *sparse.Dissection) {
	lastSeenIn := slices.Repeat([]int{-1}, len(t.position))
	place := make([]int32, len(t.position))
	var pending []*node
	var unknowns []int32
	start := int32(0)
	for g, group := range dissection.Groups {
		unknowns = unknowns[:0]
		for v := start; v < group.End; v++ {
			unknowns = append(unknowns, v)
		}
		own := len(unknowns)
		touch := func(v int32) {
			if v >= group.End && lastSeenIn[v] != g {
				lastSeenIn[v] = g
				unknowns = append(unknowns, v)
			}
		}
		for _, row := range dissection.Order[start:group.End] {
			neighbours, _ := dissection.Links.Row(int(row))
			for _, neighbour := range neighbours {
				touch(t.position[neighbour])
			}
		}
		others := len(pending) - int(group.Children)
		for _, child := range pending[others:] {
			for _, v := range child.boundary() {
				touch(v)
			}
		}
		slices.Sort(unknowns[own:])
		for k, v := range unknowns {
			place[v] = int32(k)
		}
		for _, child := range pending[others:] {
			child.inParent = make([]int32, len(child.boundary()))
			for k, v := range child.boundary() {
				child.inParent[k] = place[v]
			}
		}
		t.nodes[g] = node{unknowns: slices.Clone(unknowns), own: own, children: int(group.Children)}
		for done := 0; done < own; done += dense.MaxInvert {
			pivots := min(own-done, dense.MaxInvert)
			t.pivotSize += pivots * pivots
			t.borderSize += pivots * (len(unknowns) - done - pivots)
		}
		pending = append(pending[:others], &t.nodes[g])
		start = group.End
	}
}

// placeEntries hands each entry of the pattern to the first front that holds its row and its column.
func (t *assemblyTree) placeEntries(pattern *sparse.Matrix) {
	owner := make([]int32, 0, pattern.Rows)
	for g, n := range t.nodes {
		for range n.own {
			owner = append(owner, int32(g))
		}
	}
	eachEntry := func(visit func(front int32, entry placedEntry)) {
		for i, row := range t.position {
			for k := pattern.Start[i]; k < pattern.Start[i+1]; k++ {
				col := t.position[pattern.Column[k]]
				visit(owner[min(row, col)], placedEntry{source: k, row: row, col: col})
			}
		}
	}
	counts := make([]int, len(t.nodes))
	eachEntry(func(front int32, _ placedEntry) { counts[front]++ })
	room := make([]placedEntry, len(pattern.Column))
	for g, count := range counts {
		t.nodes[g].entries = room[:0:count]
		room = room[count:]
	}
	eachEntry(func(front int32, entry placedEntry) { t.nodes[front].entries = append(t.nodes[front].entries, entry) })

	place := make([]int32, pattern.Rows)
	for _, n := range t.nodes {
		for k, v := range n.unknowns {
			place[v] = int32(k)
		}
		for k, entry := range n.entries {
			n.entries[k].row = place[entry.row]
			n.entries[k].col = place[entry.col]
		}
	}
}
