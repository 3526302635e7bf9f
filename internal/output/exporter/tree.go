package exporter

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/export"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/storage"
)

// span is a run of elements in one level of a stored array.
type span struct{ level, from, count int }

// stored returns an item that is read on demand from the spans, one after another.
// The store is open only while a page is read, so that others can write between pages.
func (e *exporter) stored(name string, array storage.Array, spans []span, shape ...int) export.Item {
	integer := array == storage.Links || array == storage.Origins || array == storage.Policy
	return export.Item{Name: name, Shape: shape, Integer: integer, Read: func(from, count int) ([]float64, error) {
		return record.Read(e.ctx, e.store, func(r *storage.Reader) (page []float64, err error) {
			page = make([]float64, 0, count)
			for _, s := range spans {
				if take := min(s.count-from, count-len(page)); take > 0 {
					page, err = appendStored(page, r, e.ID, array, span{s.level, s.from + from, take})
					if err != nil {
						return nil, err
					}
				}
				from = max(0, from-s.count)
			}
			return page, nil
		})
	}}
}

// storedMatrix returns a whole level of a stored array.
func (e *exporter) storedMatrix(name string, array storage.Array, level int, shape ...int) export.Item {
	count := 1
	for _, extent := range shape {
		count *= extent
	}
	return e.stored(name, array, []span{{level, 0, count}}, shape...)
}

func appendStored(page []float64, r *storage.Reader, id string, array storage.Array, s span) ([]float64, error) {
	switch array {
	case storage.Links, storage.Origins:
		values, err := r.Uint32s(id, array, s.level, s.from, s.count)
		return appendWhole(page, values), err
	case storage.Policy:
		values, err := r.Uint16s(id, array, s.level, s.from, s.count)
		return appendWhole(page, values), err
	}
	values, err := r.Floats(id, array, s.level, s.from, s.count)
	return append(page, values...), err
}

// droppedLink stands in a file for a branch that leads to no node.
const droppedLink = -1

func appendWhole[T uint16 | uint32](page []float64, values []T) []float64 {
	for _, v := range values {
		if uint32(v) == tree.Dropped {
			page = append(page, droppedLink)
			continue
		}
		page = append(page, float64(v))
	}
	return page
}

// exportedTree lays the levels of a run's or a snapshot set's tree one after another, a row for each node.
type exportedTree struct {
	*storage.Tree
	e *exporter
	// firstRows[n] is the row of the first node born at level n. The last element counts all rows.
	firstRows []int
}

func (e *exporter) exportedTree() *exportedTree {
	t := &exportedTree{e: e, firstRows: []int{0}}
	if e.Kind == storage.KindSnapshots {
		t.Tree = &e.snapshots.Tree
	} else {
		t.Tree = &e.run.Tree
	}
	for level, size := range t.LevelSizes {
		t.firstRows = append(t.firstRows, t.firstRows[level]+size)
	}
	return t
}

// firstNode returns the number of the first node born at a level.
func (t *exportedTree) firstNode(level int) int { return nodes.FirstBorn(t.Tree, level) }

// nodeStarts returns for each level what turns a node's number into its row.
func (t *exportedTree) nodeStarts() []int {
	starts := make([]int, len(t.LevelSizes))
	for level := range starts {
		starts[level] = t.firstRows[level] - t.firstNode(level)
	}
	return starts
}

// valueStarts returns where each level begins among the values, and where the last one ends.
func (t *exportedTree) valueStarts() []int {
	starts := []int{0}
	for level := range t.LevelSizes {
		starts = append(starts, starts[level]+t.Width(level))
	}
	return starts
}

// levelOf returns the level at which a row's node was born.
func (t *exportedTree) levelOf(row int) int {
	next, _ := slices.BinarySearch(t.firstRows, row+1)
	return next - 1
}

// perNode returns a matrix with a row of the given length for each node born at a level from first up to end.
func (t *exportedTree) perNode(name string, array storage.Array, first, end, length int) export.Item {
	var spans []span
	for level := first; level < end; level++ {
		spans = append(spans, span{level, 0, t.LevelSizes[level] * length})
	}
	return t.e.stored(name, array, spans, t.firstRows[end]-t.firstRows[first], length)
}

func (t *exportedTree) states(name string, length int) export.Item {
	return t.perNode(name, storage.States, 0, len(t.LevelSizes), length)
}

func (t *exportedTree) links(name string) export.Item {
	return t.perNode(name, storage.Links, 0, t.Steps, t.Branches())
}

// perValue returns the values or the policy of the levels up to end: for every node that
// has one there or, with newOnly, for the nodes born there.
func (t *exportedTree) perValue(name string, array storage.Array, end int, newOnly bool) export.Item {
	var spans []span
	total := 0
	for level := range end {
		s := span{level, 0, t.Width(level)}
		if newOnly {
			s = span{level, t.firstNode(level), t.LevelSizes[level]}
		}
		spans = append(spans, s)
		total += s.count
	}
	return t.e.stored(name, array, spans, total)
}

func (t *exportedTree) values(name string) export.Item {
	return t.perValue(name, storage.Values, t.Steps+1, false)
}

func (t *exportedTree) policy(name string) export.Item {
	return t.perValue(name, storage.Policy, t.Steps, false)
}

// origins gives each node's parent and the choice that led from it. The root has -1 for both.
func (t *exportedTree) origins(name string) export.Item {
	stored := t.perNode(name, storage.Origins, 1, t.Steps+1, 1)
	choices := t.Branches()
	return export.Item{Name: name, Shape: []int{t.Nodes(), 2}, Integer: true, Read: func(from, count int) ([]float64, error) {
		row := from / 2
		end := (from + count + 1) / 2
		var page []float64
		if row == 0 {
			page = []float64{-1, -1}
			row = 1
		}
		links, err := stored.Read(row-1, max(0, end-row))
		if err != nil {
			return nil, err
		}
		firstParents := make([]int, t.Steps)
		for level := range firstParents {
			firstParents[level] = t.firstNode(level)
		}
		for i, link := range links {
			parent := firstParents[t.levelOf(row+i)-1] + int(link)/choices
			page = append(page, float64(parent), float64(int(link)%choices))
		}
		return page[from%2:][:count], nil
	}}
}

// places returns the columns that name each row: the level of its node, and the node's number.
func (t *exportedTree) places() []export.Columns {
	starts := t.nodeStarts()
	column := func(name string, of func(row int) int) export.Columns {
		return export.Columns{Item: export.Item{Name: name, Shape: []int{t.Nodes()}, Read: func(from, count int) ([]float64, error) {
			page := make([]float64, count)
			for i := range page {
				page[i] = float64(of(from + i))
			}
			return page, nil
		}}}
	}
	return []export.Columns{column("level", t.levelOf), column("node", func(row int) int { return row - starts[t.levelOf(row)] })}
}
