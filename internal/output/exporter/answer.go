package exporter

import (
	"github.com/hjbdb/hjbdb/internal/output/export"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// answerItems are those of a run that was solved to an accuracy.
func (e *exporter) answerItems() []export.Item {
	a := e.run.Answer
	reached := 0
	if a.Reached {
		reached = 1
	}
	items := []export.Item{
		export.Floats("time", e.control.Times), e.pathControl(), export.Float("cost", e.run.Cost), export.Float("horizon", a.Horizon),
		export.Float("accuracy", a.Accuracy), export.Integer("reached", reached), export.Float("error", a.Error.Total),
		export.Floats("error_parts", []float64{a.Error.Control, a.Error.Reduction, a.Error.Integration}), export.Floats("minima", a.Minima),
	}
	if s := e.run.Sampling; s != nil {
		items = append(items, export.Float("cost_error", s.CostError))
	}
	if a.LowerBound != nil {
		items = append(items, export.Float("lower_bound", *a.LowerBound))
	}
	if len(a.Constraints) == 0 {
		return items
	}
	var texts []string
	var violations, multipliers []float64
	for _, c := range a.Constraints {
		texts = append(texts, c.Text)
		violations = append(violations, c.Violation)
		multipliers = append(multipliers, c.Multiplier)
	}
	return append(items, export.Texts("constraints", texts), export.Floats("violations", violations), export.Floats("multipliers", multipliers))
}

// searchItems give the times, choices and path of a search tree, and the units of its coordinates.
func (e *exporter) searchItems(space *search.Space) []export.Item {
	t := &e.run.Tree
	path := e.run.Path
	units := make([]float64, e.run.Dimension)
	for unknown, at := range e.model.Free {
		units[at] = space.Units[unknown]
	}
	items := []export.Item{
		export.Floats("tree_time", record.LevelTimes(t)), export.Integers("level_sizes", t.LevelSizes),
		export.Rows("control_values", t.Controls, len(e.model.Controls)), export.Float("value", e.run.Value),
		export.Integers("path_choices", path.Choices), export.Integers("path_nodes", path.Nodes), export.Floats("path_values", path.Values),
		export.Floats("offset", e.model.State(e.model.Initial)), export.Floats("units", units),
	}
	if space.Modes == nil {
		var positions []int
		for _, at := range e.model.Free {
			positions = append(positions, int(at))
		}
		items = append(items, export.Integers("unknowns", positions))
	}
	return items
}
