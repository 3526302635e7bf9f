package problem

import (
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// Condition reads a comparison that is written as a path constraint is, for a simulation to watch.
func (p *Problem) Condition(text string) (model.Constraint, error) {
	e, err := parseConstraint(text, false)
	var sides []value
	if err == nil {
		sides, err = p.scope.fresh().vectors(e.Args)
	}
	if err == nil && !broadcastable(sides...) {
		err = mismatch(e, sides...)
	}
	if err != nil {
		return model.Constraint{}, usage.Errorf("the condition %.80q: %w", text, err)
	}
	c := constraint{expr: e, left: sides[0].node, right: sides[1].node}
	return model.Constraint{Text: text, Excess: c.excess()}, nil
}

// excess returns by how much each element breaks the comparison.
func (c constraint) excess() *graph.Node {
	if c.expr.Name == ">=" {
		return graph.Binary(graph.Sub, c.right, c.left)
	}
	return graph.Binary(graph.Sub, c.left, c.right)
}
