package exporter

import (
	"github.com/hjbdb/hjbdb/internal/output/export"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/storage"
)

// table returns the one table that stands for the result in a CSV file.
func (e *exporter) table() ([]export.Columns, error) {
	switch {
	case e.Kind == storage.KindBasis:
		e.Notes = append(e.Notes, "the table holds the modes alone; --array NAME writes another array, such as singular_values")
		return []export.Columns{{Item: e.storedMatrix("mode", storage.Modes, 0, e.basis.Dimension, e.basis.Rank)}}, nil
	case e.Kind == storage.KindSnapshots:
		return e.snapshotTable(), nil
	case e.options.Tree:
		return e.nodeTable()
	}
	return e.pathTable(), nil
}

// stateHeadings names each element of a state.
func (e *exporter) stateHeadings() (headings []string) {
	for _, field := range e.model.Fields {
		if field.Size == 1 {
			headings = append(headings, field.Name)
		} else {
			headings = append(headings, export.Numbered(field.Name, field.Size)...)
		}
	}
	return headings
}

// pathTable has a row for each time of the run's control.
func (e *exporter) pathTable() []export.Columns {
	control := e.control
	table := []export.Columns{{Item: export.Floats("time", control.Times)}}
	if control.OnTree {
		path := e.run.Path
		table = append(table, export.Columns{Item: export.Integers("node", path.Nodes)}, export.Columns{Item: export.Floats("value", path.Values)})
	}
	table = append(table, export.Columns{Item: e.pathControl(), Headings: e.model.ControlNames()})
	if e.run.Polished != nil {
		var headings []string
		for _, name := range e.model.ControlNames() {
			headings = append(headings, "polished_"+name)
		}
		table = append(table, export.Columns{Item: e.polishedControl(), Headings: headings})
	}
	return append(table, export.Columns{Item: e.trajectory("trajectory", control), Headings: e.stateHeadings()})
}

// snapshotTable has a row for each snapshot.
func (e *exporter) snapshotTable() []export.Columns {
	tree := e.exportedTree()
	table := tree.places()
	if e.snapshots.Kind == settings.SnapshotsProbe {
		table = []export.Columns{{Item: e.probeTimes()}}
	}
	if e.snapshots.Kind == "tree" {
		table = append(table, export.Columns{Item: tree.links("child")})
	}
	return append(table, export.Columns{Item: tree.states("snapshots", e.snapshots.Dimension), Headings: e.stateHeadings()})
}

// nodeTable has a row for each node of a run, at the level where it was born.
func (e *exporter) nodeTable() ([]export.Columns, error) {
	if err := nodes.CheckTree(e.run); err != nil {
		return nil, err
	}
	tree := e.exportedTree()
	table := append(tree.places(),
		export.Columns{Item: tree.perValue("value", storage.Values, tree.Steps+1, true)},
		export.Columns{Item: tree.perValue("policy", storage.Policy, tree.Steps, true)},
		export.Columns{Item: tree.links("child")})
	if tree.MergeScope == settings.ScopeAll {
		e.Notes = append(e.Notes, "the table has each node's value at its first level only; .npz, .mat and .json have those of every level")
	}
	if !record.StoresStates(e.run) {
		e.Notes = append(e.Notes, "a full-order run stores no states, so the table gives the parent and the choice that made each node")
		return append(table, export.Columns{Item: tree.origins("origin"), Headings: []string{"parent", "choice"}}), nil
	}
	return append(table, export.Columns{Item: tree.states("z", e.nodeLength())}), nil
}
