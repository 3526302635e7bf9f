package policy

import (
	"context"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/numeric/kdtree"
)

// Level is a level of a solved tree.
type Level struct {
	// States holds the nodes that first appear at the level, one after another. They are numbered from First on.
	States []float64
	First  int
	// Values and Choices have an element for each node of the level, by its number.
	Values  []float64
	Choices []uint16
}

// Index holds a tree's Nodes in memory, with a k-d tree for each level. It is safe for concurrent use.
type Index struct {
	levels    []Level
	born      []*kdtree.Tree
	dimension int
	shared    bool
}

// NewIndex indexes the levels, and takes them over. If shared, a level also has the nodes of all earlier ones.
func NewIndex(ctx context.Context, levels []Level, dimension int, shared bool) (*Index, error) {
	index := &Index{levels: levels, born: make([]*kdtree.Tree, len(levels)), dimension: dimension, shared: shared}
	var group errgroup.Group
	group.SetLimit(runtime.GOMAXPROCS(0))
	for n := range slices.Backward(levels) { // the largest first
		group.Go(func() error {
			index.born[n] = kdtree.New(levels[n].States, dimension)
			levels[n].States = nil
			return ctx.Err()
		})
	}
	return index, group.Wait()
}

// Nearest is that of Nodes.
func (x *Index) Nearest(_ context.Context, level int, targets []float64, found []Neighbour) error {
	oldest := level
	if x.shared {
		oldest = 0
	}
	for i := range found {
		found[i] = Neighbour{Squared: math.Inf(1)}
		for n := oldest; n <= level; n++ {
			node, squared := x.born[n].Nearest(targets[i*x.dimension:][:x.dimension], found[i].Squared)
			if squared < found[i].Squared {
				found[i] = Neighbour{Node: x.levels[n].First + node, Squared: squared}
			}
		}
	}
	return nil
}

// Value is that of Nodes.
func (x *Index) Value(_ context.Context, level, node int) (float64, error) {
	return x.levels[level].Values[node], nil
}

// Choice is that of Nodes.
func (x *Index) Choice(_ context.Context, level, node int) (int, error) {
	return int(x.levels[level].Choices[node]), nil
}
