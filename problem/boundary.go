package problem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/suggest"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
	"github.com/hjbdb/hjbdb/problem/internal/grid"
)

var errNoGrid = errors.New("only a state on a grid has a boundary; remove it, or add [grid] and leave out size")

// sides returns the conditions by axis and side, or nil if the state has none.
func (s State) sides(axes int) [][2]Condition {
	if len(s.Boundary) == 0 {
		return nil
	}
	sides := make([][2]Condition, axes)
	for i := range 2 * axes {
		c := s.Boundary[i%len(s.Boundary)]
		sides[i/2][i%2] = Condition{BoundaryKind(keyword(string(c.Kind))), cmp.Or(strings.TrimSpace(c.Value), "0")}
	}
	return sides
}

// checkBoundaries checks the kinds of every state's conditions, and marks the periodic axes of g.
func (b *builder) checkBoundaries(g grid.Grid) error {
	decider := "" // the first state with a boundary
	for _, name := range sortedNames(b.States) {
		state, key := b.States[name], "states."+name+".boundary"
		switch count := len(state.Boundary); {
		case count == 0:
			continue
		case len(g) == 0:
			return b.mistake(key, errNoGrid)
		case count != 1 && count != 2*len(g):
			return b.mistake(key, fmt.Errorf("there are %d conditions; give one, or two for each axis", count))
		}
		for k, ends := range state.sides(len(g)) {
			periodic := ends[0].Kind == Periodic
			err := cmp.Or(ends[0].Kind.check(), ends[1].Kind.check())
			switch {
			case err != nil:
				return b.mistake(key, err)
			case periodic != (ends[1].Kind == Periodic):
				return b.mistake(key, fmt.Errorf(`%s is periodic on one side only; write %s = "periodic"`, axisNames[k], axisNames[k]))
			case decider != "" && periodic != g[k].Periodic:
				return b.mistake(key, fmt.Errorf("%s is periodic for only one of %s and %s, which share the grid; make it so for both or neither", axisNames[k], decider, name))
			}
			g[k].Periodic = periodic
		}
		decider = cmp.Or(decider, name)
	}
	return nil
}

func (k BoundaryKind) check() error {
	if k == Dirichlet || k == Neumann || k == Periodic {
		return nil
	}
	return fmt.Errorf("unknown boundary %q; %s", k, suggest.Instead(string(k), []string{string(Dirichlet), string(Neumann), string(Periodic)}))
}

// side is the low (0) or the high (1) end of an axis.
type side struct{ axis, end int }

// slope is the outward derivative on a side.
type slope struct {
	side
	expr *formula.Expr
	// node has an element for each point of the side.
	node *graph.Node
}

// applyBoundary sets the state's ghost rules and Dirichlet values, and returns which points are held.
// Where two Dirichlet sides meet, the later axis gives the value.
func (b *builder) applyBoundary(state *layout) (held []bool, err error) {
	held = make([]bool, state.Size)
	state.offset = make([]float64, state.Size)
	state.edges.rules = &grid.Rules{}
	sides := b.States[state.Name].sides(len(b.grid))
	key := state.key("boundary")
	switch {
	case sides == nil:
		state.edges.unbounded = state.Name
		return held, nil
	case state.offGrid:
		return nil, b.mistake(key, errNoGrid)
	case b.grid[0].Curvature > 0 && b.grid[0].Low == 0:
		symmetric := Condition{Neumann, "0"}
		if sides[0][0] != symmetric && sides[0][0] != sides[0][1] {
			return nil, b.mistake(key, errors.New(`the centre, x1 = 0, is no edge and takes no value; make the low side of x1 "neumann"`))
		}
		sides[0][0] = symmetric
	}
	values := map[side]*graph.Node{}
	for k, ends := range sides {
		for end, c := range ends {
			if values[side{k, end}], err = b.readCondition(state, side{k, end}, c); err != nil {
				return nil, b.mistake(key, err)
			}
		}
	}
	for k := len(sides) - 1; k >= 0; k-- {
		for end := range 2 {
			if v := values[side{k, end}]; v != nil {
				state.hold(b.grid.Edge(k, end), v, held)
			}
		}
	}
	if !finite(state.offset...) {
		return nil, b.mistake(key, errors.New("a Dirichlet value is not finite; change its expression"))
	}
	if len(state.slopes) > 0 {
		g := b.grid
		state.edges.onMargin = func(m grid.Margin) *graph.Node { return state.extended(g, m) }
	}
	return held, nil
}

// readCondition sets the rule of a side. If that is a Dirichlet side, it returns its value.
func (b *builder) readCondition(state *layout, at side, c Condition) (*graph.Node, error) {
	e, err := formula.Parse(c.Value)
	if err != nil {
		return nil, err
	}
	var v value
	if name := b.inputsOf(e).state; name == "" {
		if v, err = b.onGrid(e); err != nil {
			return nil, err
		}
	} else if c.Kind == Dirichlet {
		return nil, fmt.Errorf(`a Dirichlet value takes no state, but %s uses %s; give the outward derivative, as { neumann = "k*(%s - %s)" } with a large k`, e, name, e, state.Name)
	}
	b.dynamics = append(b.dynamics, digest(string(c.Kind), v.id))
	switch {
	case c.Kind == Dirichlet:
		state.edges.rules[at.axis][at.end] = grid.Odd
		return v.node, nil
	case v.id == digestNumbers(0):
		return nil, nil
	case c.Kind == Periodic:
		return nil, errors.New(`a periodic side takes no value; write "periodic" alone`)
	}
	state.edges.rules[at.axis][at.end] = grid.Sloped
	state.slopes = append(state.slopes, &slope{side: at, expr: e})
	return nil, nil
}

// onGrid compiles a scalar or a field.
func (s scope) onGrid(e *formula.Expr) (value, error) {
	v, err := s.vector(e)
	if err != nil {
		return v, err
	}
	return v, needLength(e, v, "the grid", s.grid.Size())
}

// hold gives a Dirichlet value to those points of an edge that are not held yet.
func (l *layout) hold(edge []int32, v *graph.Node, held []bool) {
	edge = slices.DeleteFunc(edge, func(point int32) bool { return held[point] })
	values, fixed := v.Constant()
	for _, point := range edge {
		held[point] = true
		if fixed {
			l.offset[point] = values[int(point)%len(values)]
		}
	}
	if !fixed {
		l.addMoving(edge, graph.Rows(graph.Spread(v, l.Size), edge))
	}
}

// addMoving adds an expression in the time and the controls to the given points of the state.
func (l *layout) addMoving(points []int32, n *graph.Node) {
	placed := graph.Linear(sparse.Selection(points, l.Size).Transpose(), n)
	l.moving = graph.Binary(graph.Add, cmp.Or(l.moving, graph.Scalar(0)), placed)
}

// readSlopes compiles the outward derivatives, which may use any state.
func (b *builder) readSlopes() error {
	s := b.fresh()
	s.atEdge = true
	for _, state := range b.states {
		key := state.key("boundary")
		for _, g := range state.slopes {
			edge := b.grid.Edge(g.axis, g.end)
			s.rateSize = len(edge)
			v, err := s.onGrid(g.expr)
			if err != nil {
				return b.mistake(key, err)
			}
			g.node = graph.Rows(graph.Spread(v.node, state.Size), edge)
			if err := b.checkStart(key, g.node, edge, state.Size); err != nil {
				return err
			}
			b.dynamics = append(b.dynamics, digest("slope", v.id))
		}
	}
	return nil
}

// extended returns a state that has outward derivatives, with its ghost points.
func (l *layout) extended(g grid.Grid, m grid.Margin) *graph.Node {
	sum := graph.Linear(g.Extension(*l.edges.rules, m), l.node)
	for _, s := range l.slopes {
		sum = graph.Binary(graph.Add, sum, graph.Linear(g.Inflow(*l.edges.rules, m, s.axis, s.end), s.node))
	}
	return sum
}
