package figure

import (
	"fmt"
	"math"
	"testing"
)

func TestBranchesJoinParentsToChildren(t *testing.T) {
	run := newRun(t, drift, -2, 1)
	run.Record.Tree.LevelSizes = []int{1, 2, 2}
	run.Record.Path.Nodes = []int{0, 1, 0}
	tree, err := NewTree(t.Context(), run, nil)
	if err != nil {
		t.Fatal(err)
	}
	for level, size := range run.Record.Tree.LevelSizes {
		for node := range size {
			tree.Add(level, node, []float64{float64(10*level + node)}, 0)
		}
	}
	tree.link(0, []uint32{0, 1})
	tree.link(1, []uint32{1, math.MaxUint32, 1, 0})
	got := fmt.Sprint(Trees([]*Tree{tree}).Blocks[0].Panels[0].Lines[0].Y)
	if want := "[0 10 NaN 0 11 NaN 10 21 NaN 11 21 NaN 11 20 NaN]"; got != want {
		t.Errorf("the branches are %s, want %s", got, want)
	}
}
