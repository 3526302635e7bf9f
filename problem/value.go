package problem

import (
	"fmt"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// value is a compiled expression: a vector, which is a scalar if its length is 1, or else a matrix.
type value struct {
	node   *graph.Node
	matrix *matrix
	// id is the expression's digest.
	id string
	// literal says that the node's numbers were given, not computed.
	literal bool
	edges   edges
	// coordinate is set for the names t, x1, x2 and x3.
	coordinate coordinates
}

func numbers(values ...float64) value {
	return value{node: graph.Vector(values), id: digestNumbers(values...), literal: true}
}

func (v value) scalar() bool { return v.matrix == nil && v.node.Len() == 1 }

func (v value) String() string {
	switch {
	case v.matrix != nil:
		return fmt.Sprintf("a %d x %d matrix", v.matrix.rows, v.matrix.cols)
	case v.scalar():
		return "a scalar"
	}
	return fmt.Sprintf("a vector of %d", v.node.Len())
}

// needVector fails if v, the value of e, is a matrix.
func needVector(e *formula.Expr, v value) error {
	if v.matrix == nil {
		return nil
	}
	return fmt.Errorf("%s is %v where a vector is needed; multiply it by a vector of %d, as in A*y or B*[u1, u2]. "+
		"A state that is a vector needs size, or a vector as its initial value; a field needs the grid's shape, x1 first", e, v, v.matrix.cols)
}

// needLength fails unless v, the value of e, is a scalar or a vector of the length that its owner has.
func needLength(e *formula.Expr, v value, owner string, length int) error {
	if err := needVector(e, v); err != nil || v.scalar() || v.node.Len() == length {
		return err
	}
	return fmt.Errorf("the shapes don't match: %s is %v, but %s has size %d; check the sizes of the data, the grid and the states", e, v, owner, length)
}
