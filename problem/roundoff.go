package problem

import (
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
	"github.com/hjbdb/hjbdb/problem/internal/grid"
)

// Grid points and times are rounded, so x1 == 0.12 can fail at the point that is meant, and t >= 0.9 at 3 times 0.3.
// A step function of the coordinates and t therefore compiles its operands again with each of those nudged up and
// down. If that takes it across the step, the point is taken to lie exactly on it.

const (
	// nudgeSize is a nudge relative to t, or to the largest magnitude on an axis: 8 to 16 units in the last place.
	nudgeSize = 0x1p-49
	// tieSize is the relative difference up to which two sides are equal in any case.
	tieSize = 0x1p-51
)

// coordinates is a set of axes, with bit k for axis k, and the time.
type coordinates uint8

const timeCoordinate coordinates = 1 << grid.MaxAxes

// nudge moves one coordinate in the direction 1 or -1. Its zero value moves none.
type nudge struct {
	coordinate coordinates
	direction  float64
}

// coordinatesOf returns the coordinates that the expressions may use, themselves or through definitions.
func (s scope) coordinatesOf(exprs ...*formula.Expr) coordinates {
	var found coordinates
	for _, e := range exprs {
		for _, name := range e.Names() {
			axis := slices.Index(axisNames, strings.ToLower(name))
			switch {
			case s.definitions[name] != nil:
				found |= s.definitions[name].coordinates
			case axis >= 0:
				found |= 1 << axis
			case name == "t":
				found |= timeCoordinate
			}
		}
	}
	return found
}

// nudged returns the value of a name under the scope's nudge.
func (s scope) nudged(v value) value {
	if v.coordinate&s.nudge.coordinate == 0 {
		return v
	}
	shift := s.nudge.direction * nudgeSize
	if v.coordinate == timeCoordinate {
		return value{node: graph.Binary(graph.Mul, graph.Scalar(1+shift), v.node)}
	}
	points, _ := v.node.Constant()
	return value{node: graph.Binary(graph.Add, graph.Scalar(shift*largest(points)), v.node)}
}

// operand makes the one argument of a step function from those that were written.
type operand func([]*graph.Node) *graph.Node

// around returns the operand of the step function e below and above its value, for each coordinate in it.
// It returns nothing if there is none, or if a state or a control decides too.
func (s scope) around(e *formula.Expr, args []value, of operand) [][2]*graph.Node {
	if slices.ContainsFunc(args, func(v value) bool { return v.node.Uses(graph.UsesState | graph.UsesControl) }) {
		return nil
	}
	exprs := e.Args[:len(args)]
	used := s.coordinatesOf(exprs...) & (timeCoordinate | (1<<len(s.grid) - 1))
	var pairs [][2]*graph.Node
	for c := coordinates(1); c <= used; c <<= 1 {
		if used&c == 0 {
			continue
		}
		var pair [2]*graph.Node
		for i, direction := range []float64{-1, 1} {
			s.nudge = nudge{c, direction}
			moved, err := s.vectors(exprs)
			if err != nil {
				return nil // the coordinate serves as an index or a size
			}
			pair[i] = of(nodes(moved))
		}
		pairs = append(pairs, pair)
	}
	return pairs
}

func nodes(values []value) []*graph.Node {
	list := make([]*graph.Node, len(values))
	for i, v := range values {
		list[i] = v.node
	}
	return list
}

// staircase returns step(of(args)), for a function that takes the value of its right side at each jump.
func (s scope) staircase(e *formula.Expr, args []value, of operand, step func(*graph.Node) *graph.Node) value {
	if s.nudge != (nudge{}) {
		return s.steps[e]
	}
	v := s.pointwise(func(x []*graph.Node) *graph.Node { return step(of(x)) }, args...)
	pairs := s.around(e, args, of)
	if len(pairs) > 0 {
		highest := of(nodes(args))
		for _, pair := range pairs {
			highest = graph.Binary(graph.Max, highest, graph.Binary(graph.Max, pair[0], pair[1]))
		}
		v.node = guarded(step(highest), v.node)
	}
	s.steps[e] = v
	return v
}

// comparison returns compare(args), for a comparison of two sides or the sign of one, with the digest id.
// Where round-off would have decided it at a grid point, the result has another digest.
func (s scope) comparison(e *formula.Expr, id string, compare operand, args []value) value {
	if s.nudge != (nudge{}) {
		return s.steps[e]
	}
	v := s.pointwise(compare, args...)
	v.id = id
	pairs := s.around(e, args, fold(graph.Sub))
	if len(pairs) > 0 {
		zero := graph.Scalar(0)
		plain := v.node
		v.node = guarded(choice([]*graph.Node{tie(nodes(args), pairs), compare([]*graph.Node{zero, zero}), plain}), plain)
		corrected := graph.Binary(graph.NotEqual, v.node, plain)
		if values, fixed := corrected.Constant(); !fixed {
			*s.ties = append(*s.ties, corrected)
		} else if slices.Contains(values, 1) {
			v.id = digest("tie", id)
		}
	}
	s.steps[e] = v
	return v
}

// tie returns 1 where the sides are equal but for round-off. pairs hold their difference under opposite nudges.
func tie(sides []*graph.Node, pairs [][2]*graph.Node) *graph.Node {
	size := graph.Binary(graph.Min, graph.Unary(graph.Abs, sides[0]), graph.Scalar(math.MaxFloat64))
	gap := graph.Unary(graph.Abs, fold(graph.Sub)(sides))
	equal := graph.Binary(graph.LessEqual, gap, graph.Binary(graph.Mul, graph.Scalar(tieSize), size))
	for _, pair := range pairs {
		crosses := graph.Binary(graph.Less, graph.Binary(graph.Mul, pair[0], pair[1]), graph.Scalar(0))
		equal = graph.Binary(graph.Max, equal, crosses)
	}
	return equal
}

func guarded(n, plain *graph.Node) *graph.Node {
	if !n.Uses(graph.UsesTime) {
		return n
	}
	return graph.Guarded(n, plain)
}
