package exporter

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/export"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/storage"
)

// items lists the result's arrays. docs/export.md describes each.
func (e *exporter) items() ([]export.Item, error) {
	items := e.commonItems()
	switch e.Kind {
	case storage.KindBasis:
		return append(items, e.basisItems()...), nil
	case storage.KindSnapshots:
		return append(items, e.snapshotItems()...), nil
	}
	items = append(items, e.runItems()...)
	if e.run.Basis != "" {
		items = append(items, export.Text("basis_id", e.run.Basis))
	}
	items = append(items, e.trajectory("trajectory", e.control))
	if polished := e.run.Polished; polished != nil {
		trajectory := e.trajectory("polished_trajectory", record.PolishedControl(e.run))
		items = append(items, e.polishedControl(), export.Float("polished_cost", polished.Cost), trajectory)
	}
	if !e.options.Tree {
		return items, nil
	}
	tree, err := e.treeItems()
	return append(items, tree...), err
}

// commonItems say what the result is, and how a state is laid out.
func (e *exporter) commonItems() []export.Item {
	var names []string
	var sizes, points []int
	for _, field := range e.model.Fields {
		names = append(names, field.Name)
		sizes = append(sizes, field.Size)
	}
	items := []export.Item{
		export.Text("kind", string(e.Kind)), export.Text("id", e.ID),
		export.Text("problem", e.problem), export.Text("name", e.name), export.Integer("index_base", 0),
		export.Texts("control_names", e.model.ControlNames()), export.Texts("state_names", names), export.Integers("state_sizes", sizes),
	}
	for i, axis := range e.model.Axes {
		items = append(items, export.Floats(fmt.Sprint("x", i+1), evenlySpaced(axis.Low, axis.Spacing, axis.Points)))
		points = append(points, axis.Points)
	}
	if len(points) > 0 {
		items = append(items, export.Integers("grid_shape", points))
	}
	return items
}

func evenlySpaced(first, spacing float64, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = first + float64(i)*spacing
	}
	return values
}

func (e *exporter) basisItems() []export.Item {
	b := e.basis
	items := []export.Item{
		e.storedMatrix("basis", storage.Modes, 0, b.Dimension, b.Rank), export.Floats("offset", e.model.Offset),
		export.Floats("singular_values", b.SingularValues), export.Float("tail", b.Tail),
	}
	if count := len(b.Reduction.Points); count > 0 {
		items = append(items, e.storedMatrix("deim_basis", storage.DEIMModes, 0, b.Dimension, count))
	}
	return append(items, e.reductionItems(&b.Reduction)...)
}

func (e *exporter) reductionItems(reduction *storage.Reduction) []export.Item {
	items := []export.Item{export.Text("nonlinear", reduction.Nonlinear)}
	if len(reduction.Points) > 0 {
		items = append(items, export.Integers("deim_points", reduction.Points), export.Float("deim_constant", reduction.DEIMConstant))
	}
	var kinds, factors []string
	for i, operator := range reduction.Operators {
		kinds = append(kinds, operator.Kind)
		factors = append(factors, operator.Factor)
		items = append(items, e.storedMatrix(fmt.Sprint("operator_", i), storage.Operators, i, operator.Shape...))
	}
	return append(items, export.Texts("operator_kinds", kinds), export.Texts("operator_factors", factors))
}

// timeItems give the times of a result, the levels of its tree, and the choices of control between those.
func (e *exporter) timeItems(t *storage.Tree, times []float64) []export.Item {
	return []export.Item{
		export.Float("dt", t.Dt), export.Floats("time", times), export.Integers("level_sizes", t.LevelSizes),
		export.Rows("control_values", t.Controls, len(e.model.Controls)),
	}
}

func (e *exporter) snapshotItems() []export.Item {
	s := e.snapshots
	tree := e.exportedTree()
	kind := export.Text("snapshot_kind", s.Kind)
	states := tree.states("snapshots", s.Dimension)
	if s.Kind == settings.SnapshotsProbe {
		return []export.Item{e.probeTimes(), kind, states}
	}
	items := append(e.timeItems(&s.Tree, record.LevelTimes(&s.Tree)), kind, export.Integers("node_start", tree.nodeStarts()), states)
	if s.Kind == "tree" {
		items = append(items, tree.links("tree_links"))
	}
	return items
}

// probeTimes returns the time of each snapshot of a set of probes.
func (e *exporter) probeTimes() export.Item {
	return e.storedMatrix("time", storage.Times, 0, e.snapshots.Tree.Nodes())
}

func (e *exporter) runItems() []export.Item {
	run := e.run
	if run.Answer != nil {
		return e.answerItems()
	}
	items := append(e.timeItems(&run.Tree, e.control.Times),
		export.Float("value", run.Value), export.Float("cost", run.Cost), e.pathControl(),
		export.Integers("path_choices", run.Path.Choices), export.Integers("path_nodes", run.Path.Nodes), export.Floats("path_values", run.Path.Values))
	if run.Audit != nil {
		items = append(items, export.Float("true_cost", run.Audit.TrueCost))
	}
	if run.Sampling != nil {
		items = append(items, export.Float("cost_error", run.Sampling.CostError))
	}
	return items
}

func (e *exporter) pathControl() export.Item {
	return export.Rows("control", e.control.Values, len(e.model.Controls))
}

func (e *exporter) polishedControl() export.Item {
	return export.Rows("polished_control", e.run.Polished.Controls, len(e.model.Controls))
}

// trajectory returns the states under a control, which are replayed while they are written.
func (e *exporter) trajectory(name string, control *record.Control) export.Item {
	item, stop := export.Streamed(name, control.States(e.ctx, e.model), len(control.Times), e.run.Dimension)
	e.stops = append(e.stops, stop)
	return item
}

func (e *exporter) treeItems() ([]export.Item, error) {
	if err := nodes.CheckTree(e.run); err != nil {
		return nil, err
	}
	tree := e.exportedTree()
	items := []export.Item{
		export.Integers("node_start", tree.nodeStarts()), export.Integers("value_start", tree.valueStarts()),
		tree.links("tree_links"), tree.values("tree_values"), tree.policy("tree_policy"),
	}
	if tree.Noises > 0 {
		items = append(items, tree.perNode("tree_probabilities", storage.Probabilities, 0, tree.Steps, tree.Branches()))
	}
	if !record.StoresStates(e.run) {
		e.Notes = append(e.Notes, "a full-order run stores no states, so tree_origins gives the parent and the choice that made each node")
		return append(items, tree.origins("tree_origins")), nil
	}
	solved, err := record.Open(e.ctx, e.store, e.run)
	if err != nil {
		return nil, err
	}
	items = append(items, tree.states("tree_states", e.nodeLength()))
	if solved.Search != nil {
		items = append(items, e.searchItems(solved.Search)...)
	} else {
		items = append(items, export.Floats("offset", e.model.Offset))
	}
	if solved.Modes == nil {
		return items, nil
	}
	return slices.Concat(items, []export.Item{e.runBasis(solved)}, e.reductionItems(&e.run.Reduction)), nil
}

// nodeLength returns the number of a stored node's coordinates, with its memory.
func (e *exporter) nodeLength() int { return cmp.Or(e.run.Rank, len(e.model.Free)) + e.run.Memory }

// runBasis returns the modes that the tree's coordinates refer to. They differ
// from the stored basis if that was made for other dynamics.
func (e *exporter) runBasis(solved *record.Solved) export.Item {
	rank := e.run.Rank
	modes := make([]float64, e.run.Dimension*rank)
	for unknown, at := range e.model.Free {
		copy(modes[int(at)*rank:], solved.Modes.RawRowView(unknown))
	}
	return export.Floats("basis", modes, e.run.Dimension, rank)
}
