package figure

import (
	"slices"
	"testing"
)

func TestThePathRunsThroughItsNodes(t *testing.T) {
	// A node's only coordinate is ten times its level plus its number.
	for scope, c := range map[string]struct {
		born [][]int
		path []int
		want []float64
	}{
		"level": {[][]int{{0}, {0, 1}, {0, 1}}, []int{0, 1, 0}, []float64{0, 11, 20}},
		"all":   {[][]int{{0}, {1, 2}, {3, 4}}, []int{0, 2, 1}, []float64{0, 12, 11}},
	} {
		run := newRun(t, drift, -2, 1)
		run.Record.Tree.LevelSizes, run.Record.Tree.MergeScope, run.Record.Path.Nodes = []int{1, 2, 2}, scope, c.path
		tree, err := NewTree(t.Context(), run, nil)
		if err != nil {
			t.Fatal(err)
		}
		for level, nodes := range c.born {
			for _, node := range nodes {
				tree.Add(level, node, []float64{float64(10*level + node)}, float64(level))
			}
		}
		panel := Trees([]*Tree{tree}).Blocks[0].Panels[0]
		if path := panel.Lines[0]; !slices.Equal(path.Y, c.want) || !slices.Equal(path.X, []float64{0, 1, 2}) {
			t.Errorf("scope %s: the path is %v at %v", scope, path.Y, path.X)
		}
		if !slices.Equal(panel.Cloud.Values, []float64{0, 1, 1, 2, 2}) {
			t.Errorf("scope %s: the values are %v", scope, panel.Cloud.Values)
		}
	}
}
