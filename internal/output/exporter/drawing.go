package exporter

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/export"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// maxDrawnLinks bounds a tree for Graphviz, whose picture of a larger one can't be read.
const maxDrawnLinks = 5000

// graph returns the tree of a run or of a snapshot set, with a node for each row.
func (e *exporter) graph() (*export.Graph, error) {
	if e.Kind == storage.KindSnapshots && e.snapshots.Kind != "tree" {
		return nil, usage.Errorf("the snapshots %.12s are trajectories, not a tree; export them to .npz, .mat, .csv or .json", e.ID)
	}
	if e.Kind == storage.KindRun {
		if err := nodes.CheckTree(e.run); err != nil {
			return nil, err
		}
	}
	tree := e.exportedTree()
	count := tree.firstRows[tree.Steps] * tree.Branches()
	if count > maxDrawnLinks {
		return nil, usage.Errorf("the tree has %d links, and a .dot file takes at most %d; solve with a larger --dt or --prune, or see `hjbdb plot --kind tree`", count, maxDrawnLinks)
	}
	links, err := tree.links("").Read(0, count)
	if err != nil {
		return nil, err
	}
	g := &export.Graph{Title: fmt.Sprintf("%s: %s %.12s", e.name, e.Kind, e.ID)}
	starts := tree.nodeStarts()
	for row := range tree.Nodes() {
		level := tree.levelOf(row)
		g.Nodes = append(g.Nodes, export.Node{Level: level, Lines: []string{fmt.Sprintf("level %d, node %d", level, row-starts[level])}})
	}
	for row, children := range slices.Collect(slices.Chunk(links, tree.Branches())) {
		start := starts[tree.levelOf(row)+1]
		if start+int(slices.Max(children)) >= len(g.Nodes) {
			return nil, fmt.Errorf("%w: a link of %.12s leads to no node", storage.ErrDamaged, e.ID)
		}
		g.Edges = append(g.Edges, e.edges(tree, row, start, children)...)
	}
	if e.Kind == storage.KindRun {
		return g, e.markSolution(g, tree)
	}
	return g, nil
}

// edges joins a row to its children, whose rows begin at start. Choices that lead to the same child share an edge.
func (e *exporter) edges(tree *exportedTree, row, start int, children []float64) (edges []export.Edge) {
	for branch, child := range children {
		if child == droppedLink {
			continue
		}
		to := start + int(child)
		at := slices.IndexFunc(edges, func(edge export.Edge) bool { return edge.To == to })
		if at < 0 {
			at = len(edges)
			edges = append(edges, export.Edge{From: row, To: to})
		}
		var settings []string
		for i, control := range e.model.Controls {
			settings = append(settings, fmt.Sprintf("%s = %.4g", control.Name, tree.Controls[branch/tree.Outcomes()][i]))
		}
		if outcome := branch % tree.Outcomes(); outcome > 0 {
			settings = append(settings, stepper.OutcomeName(outcome))
		}
		edges[at].Lines = append(edges[at].Lines, strings.Join(settings, ", "))
	}
	return edges
}

// markSolution adds the values and the optimal path of a run.
func (e *exporter) markSolution(g *export.Graph, tree *exportedTree) error {
	values, err := tree.perValue("", storage.Values, tree.Steps+1, true).Read(0, len(g.Nodes))
	if err != nil {
		return err
	}
	for row, value := range values {
		g.Nodes[row].Lines = append(g.Nodes[row].Lines, fmt.Sprintf("V = %.6g", value))
	}
	starts := tree.nodeStarts()
	from := -1
	for level, node := range e.run.Path.Nodes {
		to := starts[level] + node
		g.Nodes[to].OnPath = true
		if at := slices.IndexFunc(g.Edges, func(edge export.Edge) bool { return edge.From == from && edge.To == to }); at >= 0 {
			g.Edges[at].OnPath = true
		}
		from = to
	}
	return nil
}

// movie returns a run's trajectory on its grid.
func (e *exporter) movie() (*export.Movie, error) {
	if e.Kind != storage.KindRun || e.options.Tree {
		return nil, usage.Errorf("a VTK file holds only the trajectory of a run; export a basis, snapshots or a tree to .npz, .mat, .csv or .json")
	}
	movie := &export.Movie{Axes: e.model.Axes}
	points := 1
	for _, axis := range movie.Axes {
		points *= axis.Points
	}
	for _, field := range e.model.Fields {
		if field.Size == points {
			movie.Fields = append(movie.Fields, field)
		} else {
			e.Notes = append(e.Notes, fmt.Sprintf("the state %s is left out, because it does not lie on the grid", field.Name))
		}
	}
	if len(movie.Axes) == 0 || len(movie.Fields) == 0 {
		return nil, usage.Errorf("a VTK file needs a grid, and %q has no state on one; export to .npz, .mat, .csv or .json", e.name)
	}
	const longestShare = 1.0 / 20 // a bang-bang control has too few intervals for a film
	control := e.control.Finer(longestShare)
	movie.Times = control.Times
	movie.Frames = func(visit func(int, []float64) error) error {
		level := 0
		for state, err := range control.States(e.ctx, e.model) {
			if err != nil {
				return err
			}
			if err := visit(level, state); err != nil {
				return err
			}
			level++
		}
		return nil
	}
	return movie, nil
}
