package figure

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
)

// Tree gathers the nodes of a run's tree as points of a plane.
type Tree struct {
	run   *Run
	x, y  chart.Axis
	cloud chart.Cloud
	// place returns a node's point from its level and its coordinates.
	place func(level int, coordinates []float64) (x, y float64)
	// first holds the position in the cloud of each level's node 0.
	first []int
	// branches is empty unless the tree is small.
	branches chart.Line
}

// NewTree chooses the plane: that of the two leading coordinates, or of time and the only one.
// One or two unknowns are shown as they are. The basis has a row for each unknown, and is nil for a full-order run.
func NewTree(ctx context.Context, r *Run, basis *mat.Dense) (*Tree, error) {
	m := r.Problem.Model()
	record := &r.Record.Tree
	nodes := record.Nodes()
	const nodeBytes = 32 // its point, its value, and that value as it is read
	if err := budget.Fit(fmt.Sprintf("the picture of the tree of run %.12s", r.Record.ID), nodeBytes*int64(nodes), "solve it with a lower --max-width"); err != nil {
		return nil, err
	}
	t := &Tree{run: r, first: make([]int, record.Steps+1)}
	t.cloud = chart.Cloud{X: make([]float64, nodes), Y: make([]float64, nodes), Values: make([]float64, nodes)}
	if record.MergeScope != "all" {
		for level, size := range record.LevelSizes[:record.Steps] {
			t.first[level+1] = t.first[level] + size
		}
	}

	count := r.Record.Rank
	name := func(i int) string { return fmt.Sprintf("POD coordinate %d", i+1) }
	coordinate := func(i int, coordinates []float64) float64 { return coordinates[i] }
	switch {
	case len(m.Free) <= 2:
		count = len(m.Free)
		name = func(i int) string { return elementName(m, int(m.Free[i])) }
		if basis != nil {
			coordinate = func(i int, reduced []float64) float64 { return floats.Dot(basis.RawRowView(i), reduced) }
		}
	case basis == nil:
		modes, err := leadingModes(ctx, r)
		if err != nil {
			return nil, err
		}
		count = len(modes)
		coordinate = func(i int, unknowns []float64) float64 { return floats.Dot(modes[i], unknowns) }
	}

	if count == 1 {
		t.x = timeAxis
		t.y = chart.Axis{Label: name(0)}
		t.place = func(level int, c []float64) (x, y float64) { return float64(level) * record.Dt, coordinate(0, c) }
	} else {
		t.x = chart.Axis{Label: name(0)}
		t.y = chart.Axis{Label: name(1)}
		t.place = func(_ int, c []float64) (x, y float64) { return coordinate(0, c), coordinate(1, c) }
	}
	return t, nil
}

// leadingModes stands in for the basis that a full-order run lacks. It returns one or two POD modes
// of the optimal path and of the paths that hold the first and the last choice, which flank the tree.
func leadingModes(ctx context.Context, r *Run) (modes [][]float64, err error) {
	m := r.Problem.Model()
	choices := r.Record.Tree.Controls
	var snapshots [][]float64
	for _, t := range []*Track{controlled([]*Run{r})[0], constant(r, choices[0]), constant(r, choices[len(choices)-1])} {
		const mostStates = 21
		stride := (len(t.Times) + mostStates - 1) / mostStates
		// The states before a failed step will do, and POD reports a cancellation.
		_, _ = t.Replay(ctx, m, func(level int, state []float64) error {
			if level%stride == 0 {
				snapshots = append(snapshots, m.Unknowns(state))
			}
			return nil
		})
	}
	spectrum, err := pod.POD(ctx, snapshots, 0)
	if err != nil {
		return nil, err
	}
	count := min(2, len(spectrum.Values))
	if count == 0 { // these paths rest at zero, so any direction is as good as another
		return [][]float64{slices.Repeat([]float64{1}, len(m.Free))}, nil
	}
	for i := range count {
		modes = append(modes, mat.Col(nil, i, spectrum.Modes(count)))
	}
	return modes, nil
}

// Add places a node, given at the level where it is born.
func (t *Tree) Add(level, node int, coordinates []float64, value float64) {
	at := t.first[level] + node
	t.cloud.X[at], t.cloud.Y[at] = t.place(level, coordinates)
	t.cloud.Values[at] = value
}

// Trees shows each tree's nodes, coloured by value, under its optimal path. Each problem has its own colour bar.
func Trees(trees []*Tree) *chart.Figure {
	figure := &chart.Figure{}
	for _, group := range groupBy(trees, func(t *Tree) string { return t.run.Record.Problem }) {
		block := chart.Block{Columns: 2, Aspect: 0.75, Colour: chart.Axis{Label: "value"}}
		for _, t := range group {
			block.Panels = append(block.Panels, t.panel())
		}
		figure.Blocks = append(figure.Blocks, block)
	}
	return figure
}

func (t *Tree) panel() chart.Panel {
	path := chart.Line{Label: "optimal path", Style: chart.Highlight, Marks: true}
	for level, node := range t.run.Record.Path.Nodes {
		at := t.first[level] + node
		x := t.cloud.X[at]
		if t.x.Label == timeAxis.Label { // the node may have been born earlier
			x = float64(level) * t.run.Record.Tree.Dt
		}
		path.Add(x, t.cloud.Y[at])
	}
	if t.run.Record.Answer != nil {
		path.Label = "best path of the search"
	}
	root := chart.Line{Label: "initial state", Style: chart.Landmark, X: path.X[:1], Y: path.Y[:1], Marks: true, Apart: true}
	title := join(t.run.Label, fmt.Sprintf("%d nodes", len(t.cloud.Values)))
	lines := []chart.Line{path, root}
	if t.branches.X != nil {
		lines = slices.Insert(lines, 0, t.branches)
	}
	return chart.Panel{Title: title, X: t.x, Y: t.y, Cloud: &t.cloud, Lines: lines}
}
