package problem

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/problem/internal/formula"
)

// readMass joins the states' mass matrices along the diagonal. The rows and columns of Dirichlet
// points drop out: a fixed value has no rate, and couple has dealt with a moving one.
func (b *builder) readMass() error {
	if !slices.ContainsFunc(b.states, func(l *layout) bool { return b.States[l.Name].Mass != "" }) {
		return nil
	}
	var entries []sparse.Entry
	for _, state := range b.states {
		block := sparse.Identity(len(state.free))
		if text := b.States[state.Name].Mass; text != "" {
			whole, id, err := b.massMatrix(text, state)
			if err != nil {
				return b.mistake(state.key("mass"), err)
			}
			pick := sparse.Selection(state.free, state.Size)
			block, b.dynamics = pick.Mul(whole).Mul(pick.Transpose()), append(b.dynamics, digest("mass", state.Name, id))
		}
		for _, e := range block.Entries() {
			entries = append(entries, sparse.Entry{Row: e.Row + int32(state.first), Col: e.Col + int32(state.first), Value: e.Value})
		}
	}
	b.model.Mass = sparse.New(len(b.model.Free), len(b.model.Free), entries)
	return nil
}

// massMatrix evaluates a fixed matrix. A vector is its diagonal, and a scalar a multiple of the identity.
func (b *builder) massMatrix(text string, state *layout) (m *sparse.Matrix, id string, err error) {
	e, err := formula.Parse(text)
	if err != nil {
		return nil, "", err
	}
	v, err := b.compile(e)
	if err != nil {
		return nil, "", fmt.Errorf(`%w (a mass matrix is named under [data], as M = "M.mtx")`, err)
	}
	n := state.Size
	if v.matrix != nil && (v.matrix.rows != n || v.matrix.cols != n) || v.matrix == nil && !v.scalar() && v.node.Len() != n {
		return nil, "", fmt.Errorf("the shapes don't match: %s is %v, but %s has size %d; give a %d x %d matrix, or set size", e, v, state.Name, n, n, n)
	}
	errMoving := fmt.Errorf("%s must be fixed and finite; use only data, parameters and the coordinates", e)
	if b.inputsOf(e).state != "" {
		return nil, "", errMoving
	}
	product := graph.Unknowns(n)
	if v.matrix != nil {
		product = v.matrix.times(product)
	} else {
		product = graph.Binary(graph.Mul, v.node, product)
	}
	pattern, entries := graph.Jacobian(product, n)
	values, fixed := entries.Constant()
	if !fixed || !finite(values...) {
		return nil, "", errMoving
	}
	return &sparse.Matrix{Rows: n, Cols: n, Start: pattern.Start, Column: pattern.Column, Value: values}, v.id, nil
}

// couple takes the rate of a moving Dirichlet value g out of a state's equation. With f for the free points and b
// for the others, M_ff y' + M_fb g' = rate becomes M_ff w' = rate in the unknowns w = y + M_ff^-1 M_fb g, which stay
// continuous where a control jumps. before is the state's initial value at every point.
func (b *builder) couple(state *layout, before []float64) error {
	whole, _, err := b.massMatrix(b.States[state.Name].Mass, state)
	if err != nil {
		return err
	}
	pick := sparse.Selection(state.free, state.Size)
	freeRows := pick.Mul(whole)
	load := graph.Linear(freeRows, state.moving)
	terms := graph.Split(load)
	if len(terms) == 0 {
		return nil
	}
	mass, err := newMassSolver(freeRows.Mul(pick.Transpose()))
	if err != nil {
		return err
	}
	// Until t = 0, a point that a control holds is at its initial value.
	start := graph.Eval(state.moving, nil, 0, b.trialControls(0))
	for point, uses := range graph.ElementInputs(state.moving) {
		if uses&graph.UsesControl != 0 {
			start[point] = before[point%len(before)]
		}
	}
	if !finite(start...) {
		return errors.New("it couples the state to its Dirichlet points, whose initial value is not finite; make it so there too")
	}
	shift, err := mass.solve(freeRows.MulVec(start))
	if err != nil {
		return err
	}
	floats.Add(b.model.Initial[state.first:], shift)
	for _, term := range terms {
		if term.Body, err = mass.inverseTimes(term.Body); err != nil {
			return err
		}
		state.addMoving(state.free, graph.Unary(graph.Neg, term.Node()))
	}
	return nil
}

// massSolver applies the inverse of a mass matrix.
type massSolver struct {
	matrix *sparse.Matrix
	band   *sparse.Band
}

func newMassSolver(m *sparse.Matrix) (massSolver, error) {
	band, err := sparse.NewBand(m)
	if err != nil {
		return massSolver{}, fmt.Errorf("it couples the state to a moving Dirichlet value, and %w; use a diagonal mass", err)
	}
	return massSolver{m, band}, nil
}

func (s massSolver) solve(right []float64) ([]float64, error) {
	x := slices.Clone(right)
	if s.band.Solve(s.matrix.Value, x) != nil || !finite(x...) {
		return nil, errors.New("it is singular, and couples the state to a moving Dirichlet value; use a diagonal mass, or an outward derivative")
	}
	return x, nil
}

// inverseTimes returns the inverse times an expression without the state.
func (s massSolver) inverseTimes(n *graph.Node) (*graph.Node, error) {
	if values, fixed := n.Constant(); fixed {
		x, err := s.solve(values)
		return graph.Vector(x), err
	}
	var rows []int32
	for i, uses := range graph.ElementInputs(n) {
		if uses != 0 {
			rows = append(rows, int32(i))
		}
	}
	if len(rows)*n.Len() > maxCoupling {
		return nil, fmt.Errorf("it couples %d points to %d at a moving edge, past the limit of %d pairs; "+
			"write the Dirichlet value as shapes in x times factors in t, or use a diagonal mass", n.Len(), len(rows), maxCoupling)
	}
	var entries []sparse.Entry
	for k, row := range rows {
		unit := make([]float64, n.Len())
		unit[row] = 1
		column, err := s.solve(unit)
		if err != nil {
			return nil, err
		}
		negligible := 1e-18 * largest(column) // the columns decay away from the edge
		for i, v := range column {
			if math.Abs(v) > negligible {
				entries = append(entries, sparse.Entry{Row: int32(i), Col: int32(k), Value: v})
			}
		}
	}
	return graph.Linear(sparse.New(n.Len(), len(rows), entries), graph.Rows(n, rows)), nil
}
