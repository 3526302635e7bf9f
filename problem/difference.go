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
	// detached is set if the field is a matrix times a state with an outward derivative, which it can't continue.
	detached bool
	// leanings are the first differences in the field, by axis, and depth is how deep differences nest in it.
	leanings [grid.MaxAxes]leaning
	depth    int
}

// opaque returns the edges of a field that is made from this one by other means than the grid's.
func (e edges) opaque() edges {
	return edges{rules: e.rules, unbounded: e.unbounded, depth: e.depth, detached: e.rules != nil && e.rules.HasSlope()}
}

// join returns the edges of a function of two fields, but for onMargin. A side is sloped if it is for either.
func (e edges) join(other edges) edges {
	e.rules = cmp.Or(e.rules, other.rules)
	if other.rules != nil {
		e.rules = new(e.rules.WhereSloped(*other.rules, grid.Sloped))
	}
	e.unbounded = cmp.Or(e.unbounded, other.unbounded)
	e.detached = e.detached || other.detached
	e.depth = max(e.depth, other.depth)
	for k, own := range other.leanings {
		e.leanings[k] |= own
	}
	return e
}

// extended returns v with ghost points. A coefficient is extended by the given rules.
func (s scope) extended(v value, m grid.Margin, rules grid.Rules) *graph.Node {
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
	var e edges
	uniform := true
	for _, a := range args {
		e = e.join(a.edges)
		uniform = uniform && a.edges.onMargin == nil && (a.edges.rules == nil || *a.edges.rules == *e.rules)
	}
	if !uniform {
		// A mirrored coefficient keeps a closed edge tight, but would be of first order where something flows through.
		coefficients := grid.Everywhere(grid.Even).WhereSloped(*e.rules, grid.Smooth)
		e.onMargin = func(m grid.Margin) *graph.Node {
			wide := make([]*graph.Node, len(args))
			for i, a := range args {
				wide[i] = s.extended(a, m, coefficients)
			}
			return f(wide)
		}
	}
	return value{node: f(nodes(args)), edges: e}
}

// checkField checks that the call e can take differences of a, the value of its argument field, along the given axes.
func (s scope) checkField(e, field *formula.Expr, a value, axes grid.Grid) error {
	if err := needLength(field, a, "the grid", s.grid.Size()); err != nil {
		return err
	}
	switch name := a.edges.unbounded; {
	case a.edges.depth >= maxNestedDifferences:
		return fmt.Errorf("%s nests differences more than %d deep; simplify it", e, maxNestedDifferences)
	case s.atEdge && a.edges.rules != nil:
		return fmt.Errorf("%s needs the boundary that it is part of; give the outward derivative in the states' values alone", e)
	case a.edges.detached:
		return fmt.Errorf("%s has no ghost values, since a matrix acts on a state with an outward derivative; take the difference first", e)
	case name != "" && slices.ContainsFunc(axes, func(axis grid.Axis) bool { return !axis.Periodic }):
		return fmt.Errorf(`%s needs a boundary for %s; add boundary = "dirichlet", "neumann" or "periodic" under [states.%s]`, e, name, name)
	}
	return nil
}

// diffuse returns the divergence of k times the gradient of a, as the sum of the flows through the faces of each cell.
func (s scope) diffuse(e *formula.Expr, k, a value) (value, error) {
	if err := s.checkField(e, e.Args[len(e.Args)-1], a, s.grid); err != nil {
		return value{}, err
	}
	if err := needLength(e.Args[0], k, "the grid", s.grid.Size()); err != nil {
		return value{}, err
	}
	if a.scalar() {
		return value{node: graph.Vector(make([]float64, s.grid.Size()))}, nil
	}
	sum := graph.Scalar(0)
	for axis := range s.grid {
		var margin grid.Margin
		margin.Width[axis] = 1
		flux := graph.Linear(s.grid.Gradient(axis), s.extended(a, margin, grid.Everywhere(grid.Smooth)))
		if !k.scalar() {
			flux = graph.Binary(graph.Mul, graph.Linear(s.grid.FaceMean(axis), k.node), flux)
		}
		sum = graph.Binary(graph.Add, sum, graph.Linear(s.grid.Divergence(axis), flux))
	}
	if k.scalar() {
		sum = graph.Binary(graph.Mul, k.node, sum)
	}
	// As with laplace, the result is even about a Neumann edge, whatever flows through.
	both := edges{}.join(a.edges).join(k.edges)
	result := edges{unbounded: both.unbounded, depth: both.depth + 1}
	if both.rules != nil {
		result.rules = new(both.rules.WhereSloped(*both.rules, grid.Even))
	}
	return value{node: sum, edges: result}, nil
}

// difference applies laplace, central, forward or backward to the field a.
func (s scope) difference(e *formula.Expr, name string, a value) (value, error) {
	if name == "laplace" && s.grid[0].Curvature > 0 {
		return s.diffuse(e, numbers(1), a)
	}
	axes := s.grid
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
		axes = axes[k : k+1]
		if kind == central && a.edges.leanings[k]&central != 0 && s.rateSize > 0 {
			s.warnings[fmt.Sprintf("%s links only every second point, so the odd and the even points can drift apart; for diffusion, write diffuse(k, y)", e)] = true
		}
	}
	if err := s.checkField(e, e.Args[0], a, axes); err != nil {
		return value{}, err
	}
	onMargin := func(m grid.Margin) *graph.Node {
		reach := stencil.Reach(m)
		for k := range face {
			reach.Face[k] += face[k]
		}
		return graph.Linear(s.grid.Apply(stencil, m), s.extended(a, reach, grid.Everywhere(grid.Smooth)))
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
