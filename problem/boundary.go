package problem

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/suggest"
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

// applyBoundary sets the state's ghost rules and Dirichlet values, and returns which points are held.
// Where two Dirichlet sides meet, the later axis gives the value.
func (b *builder) applyBoundary(state *layout) (held []bool, err error) {
	held, state.offset = make([]bool, state.Size), make([]float64, state.Size)
	sides, key := b.States[state.Name].sides(len(b.grid)), state.key("boundary")
	if sides == nil {
		state.edges = edges{rules: &grid.Rules{}, unbounded: state.Name}
		return held, nil
	}
	if state.offGrid {
		return nil, b.mistake(key, errNoGrid)
	}
	state.edges.rules = &grid.Rules{}
	for k, ends := range sides {
		for side, c := range ends {
			v, err := b.boundaryValue(c)
			if err != nil {
				return nil, b.mistake(key, err)
			}
			b.dynamics = append(b.dynamics, digest(string(c.Kind), v.id))
			if c.Kind != Dirichlet {
				continue
			}
			state.edges.rules[k][side] = grid.Odd
			values, _ := v.node.Constant()
			for _, point := range b.grid.Edge(k, side) {
				held[point], state.offset[point] = true, values[int(point)%len(values)]
			}
		}
	}
	if !finite(state.offset...) {
		return nil, b.mistake(key, errors.New("a Dirichlet value is not finite; change its expression"))
	}
	return held, nil
}

func (b *builder) boundaryValue(c Condition) (value, error) {
	const instead = "for an input at an edge, add a term there to the rate of a Neumann state, as 2/h*u*(x1 == 0) for an inflow u and the spacing h"
	e, v, err := b.read(c.Value)
	switch {
	case err != nil:
		return v, err
	case c.Kind != Dirichlet && v.id != digestNumbers(0):
		return v, fmt.Errorf("a %s side takes no value but 0; %s", c.Kind, instead)
	case v.node.Uses(graph.UsesTime | graph.UsesControl):
		return v, fmt.Errorf("a Dirichlet value is fixed, but %s uses the time or a control; %s", e, instead)
	}
	return v, needLength(e, v, "the grid", b.grid.Size())
}
