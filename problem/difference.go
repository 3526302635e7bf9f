package problem

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
	"github.com/hjbdb/hjbdb/problem/internal/grid"
)

// maxNestedDifferences bounds how deep differences nest, since each widens the stencil.
const maxNestedDifferences = 8

// leaning is a set of kinds of first difference.
type leaning uint8

const (
	central leaning = 1 << iota
	forward
	backward
)

var (
	firstDifferences = map[string]leaning{"central": central, "forward": forward, "backward": backward}
	firstWeights     = map[leaning][3]float64{central: {-0.5, 0, 0.5}, forward: {0, -1, 1}, backward: {-1, 1, 0}}
)

// edges say how a field goes on beyond the grid, which a difference needs to know at an edge.
//
// An expression's ghost values are the expression of its states' ghost values. So a flux such as
// k*central(y, x1) changes its sign across a Neumann edge, and each state keeps its own boundary.
type edges struct {
	// rules are those of the field's states. They are nil for a coefficient, which has no state.
	rules *grid.Rules
	// onMargin computes the field with ghost points. It is nil if applying the rules to the field itself does that.
	onMargin func(grid.Margin) *graph.Node
	// unbounded names a state in the field that was given no boundary.
	unbounded string
	// leanings are the first differences in the field, by axis, and depth is how deep differences nest in it.
	leanings [grid.MaxAxes]leaning
	depth    int
}

// opaque returns the edges of a field that is made from this one by other means than the grid's.
func (e edges) opaque() edges { return edges{rules: e.rules, unbounded: e.unbounded, depth: e.depth} }

// extended returns v with ghost points. A coefficient is extended by the given rule.
func (s scope) extended(v value, m grid.Margin, coefficient grid.Rule) *graph.Node {
	rules := grid.Rules{{coefficient, coefficient}, {coefficient, coefficient}, {coefficient, coefficient}}
	switch {
	case v.scalar():
		return v.node
	case v.edges.onMargin != nil:
		return v.edges.onMargin(m)
	case v.edges.rules != nil:
		rules = *v.edges.rules
	}
	return graph.Linear(s.grid.Extension(rules, m), v.node)
}

// pointwise applies f to vectors of one length, or scalars.
func (s scope) pointwise(f func([]*graph.Node) *graph.Node, args ...value) value {
	nodes := make([]*graph.Node, len(args))
	var e edges
	uniform := true
	for i, a := range args {
		nodes[i] = a.node
		e.rules, e.unbounded, e.depth = cmp.Or(e.rules, a.edges.rules), cmp.Or(e.unbounded, a.edges.unbounded), max(e.depth, a.edges.depth)
		uniform = uniform && a.edges.onMargin == nil && (a.edges.rules == nil || *a.edges.rules == *e.rules)
		for k, own := range a.edges.leanings {
			e.leanings[k] |= own
		}
	}
	if !uniform {
		e.onMargin = func(m grid.Margin) *graph.Node {
			wide := make([]*graph.Node, len(args))
			for i, a := range args {
				wide[i] = s.extended(a, m, grid.Even)
			}
			return f(wide)
		}
	}
	return value{node: f(nodes), edges: e}
}

// difference applies laplace, central, forward or backward to the field a.
func (s scope) difference(e *formula.Expr, name string, a value) (value, error) {
	if len(s.grid) == 0 {
		return value{}, fmt.Errorf("%s needs a grid; add [grid] with domain and points, or use a matrix from [data]", e)
	}
	if err := needLength(e.Args[0], a, "the grid", s.grid.Size()); err != nil {
		return value{}, err
	}
	if a.edges.depth == maxNestedDifferences {
		return value{}, fmt.Errorf("%s nests differences more than %d deep; simplify it", e, maxNestedDifferences)
	}
	result := a.edges
	result.depth++
	var stencil grid.Stencil
	var face [grid.MaxAxes]int
	if kind := firstDifferences[name]; kind == 0 {
		for k, axis := range s.grid {
			w := 1 / (axis.Spacing() * axis.Spacing())
			stencil[k] = [3]float64{w, -2 * w, w}
		}
	} else {
		k := slices.Index(axisNames[:len(s.grid)], strings.ToLower(e.Args[1].Text))
		if k < 0 {
			return value{}, fmt.Errorf("the second argument of %s is no axis; use %s", e, strings.Join(axisNames[:len(s.grid)], " or "))
		}
		for i, w := range firstWeights[kind] {
			stencil[k][i] = w / s.grid[k].Spacing()
		}
		face[k] = fluxFace(kind, a.edges.leanings[k])
		result.leanings[k] |= kind
	}
	for k, axis := range s.grid {
		if name := a.edges.unbounded; name != "" && stencil[k] != [3]float64{} && !axis.Periodic {
			return value{}, fmt.Errorf(`%s needs a boundary for %s; add boundary = "dirichlet", "neumann" or "periodic" under [states.%s]`, e, name, name)
		}
	}
	onMargin := func(m grid.Margin) *graph.Node {
		reach := stencil.Reach(m)
		for k := range face {
			reach.Face[k] += face[k]
		}
		return graph.Linear(s.grid.Apply(stencil, m), s.extended(a, reach, grid.Smooth))
	}
	if result.onMargin = onMargin; result.rules == nil {
		result = edges{depth: result.depth} // the difference of a coefficient is a coefficient
	}
	return value{node: onMargin(grid.Margin{}), edges: result}, nil
}

// fluxFace returns the half cell by which the flux in backward(k*forward(y)), or in its mirror image,
// lies off its points. Mirroring k about the same place makes a Neumann edge conserve integral(y).
func fluxFace(outer, inner leaning) int {
	switch {
	case outer == backward && inner == forward:
		return 1
	case outer == forward && inner == backward:
		return -1
	}
	return 0
}
