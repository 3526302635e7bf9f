package figure

import (
	"context"
	"math"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/settings"
)

// mostBranching is the number of nodes above which a tree's branches would hide each other.
const mostBranching = 200

// addBranches joins the nodes of a small tree. One that was merged across levels has links back in time, and stays without.
func (g *Gallery) addBranches(ctx context.Context, t *Tree) error {
	record := t.run.Record
	if record.Tree.Nodes() > mostBranching || record.Tree.MergeScope == settings.ScopeAll {
		return nil
	}
	for level := range record.Tree.Steps {
		links, err := nodes.Children(ctx, g.store, record, level)
		if err != nil {
			return err
		}
		t.link(level, links)
	}
	return nil
}

// link draws the branches from a level, given as the children of each of its nodes in turn.
func (t *Tree) link(level int, links []uint32) {
	sizes := t.run.Record.Tree.LevelSizes
	t.branches.Label = "branch"
	t.branches.Style = chart.Faint
	for i, child := range links {
		if int64(child) >= int64(sizes[level+1]) { // dropped
			continue
		}
		from := t.first[level] + i*sizes[level]/len(links)
		to := t.first[level+1] + int(child)
		t.branches.Add(t.cloud.X[from], t.cloud.Y[from])
		t.branches.Add(t.cloud.X[to], t.cloud.Y[to])
		t.branches.Add(math.NaN(), math.NaN())
	}
}
