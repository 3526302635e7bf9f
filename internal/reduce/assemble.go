package reduce

import (
	"context"
	"errors"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/graph"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/sparse"
)

var errMismatch = errors.New("the stored reduced operators don't fit this problem: compute them again with --force")

func add(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Add, a, b) }
func mul(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Mul, a, b) }
func zeros(n int) *graph.Node          { return graph.Vector(make([]float64, n)) }

// Assemble returns the reduced system. The notes name what still touches the full dimension.
func Assemble(m *model.Model, basis *mat.Dense, ops *Operators) (sys *model.System, notes []string, err error) {
	s, err := newSpace(m, basis)
	if err != nil {
		return nil, nil, err
	}
	r, z, p := s.rank, graph.Unknowns(s.rank), sortTerms(m.Rate, s.rank)
	if len(ops.Terms) < len(p.fixed) {
		return nil, nil, errMismatch
	}
	sums := [3]*graph.Node{zeros(r), zeros(r * r), nil}
	for i, t := range p.fixed {
		if ops.Terms[i].Kind != kinds[t.Degree] {
			return nil, nil, errMismatch
		}
		term := mul(t.Factor, graph.Vector(ops.Terms[i].Data))
		if sums[t.Degree] != nil {
			term = add(sums[t.Degree], term)
		}
		sums[t.Degree] = term
	}
	for _, t := range p.varying {
		if t.Degree == 0 {
			sums[0] = add(sums[0], s.tested(t.Node()))
		} else {
			sums[1] = s.addJacobian(sums[1], s.test, t.Node())
		}
	}
	if len(p.varying) > 0 {
		notes = append(notes, "a term of the rate mixes space with time or a control, so it is projected once for each level and control")
	}
	rate, jacobian := add(sums[0], graph.Apply(sums[1], z)), sums[1]
	if forms := sums[2]; forms != nil {
		rate = add(rate, graph.Apply(graph.Linear(folding(r, r), forms), graph.Pairs(z)))
		jacobian = add(jacobian, graph.Apply(mul(graph.Scalar(2), forms), z))
	}
	if p.rest != nil {
		rest, lift := p.rest, transposed(s.test, r)
		if ops.Nonlinear == "deim" {
			rest, lift = graph.Rows(rest, ops.Points), ops.Terms[len(ops.Terms)-1].Data
		} else {
			notes = append(notes, "the nonlinear terms are not interpolated, so every step evaluates them in the full dimension")
		}
		rate = add(rate, graph.Apply(graph.Vector(lift), graph.Restrict(rest, s.basis, r)))
		jacobian = s.addJacobian(jacobian, transposed(lift, rest.Len()), rest)
	}
	sys = &model.System{
		Initial: graph.Eval(graph.Apply(graph.Vector(transposed(s.basis, r)), graph.Vector(m.Initial)), nil, 0, nil),
		Rate:    rate, Jacobian: jacobian, Discount: m.Discount,
	}
	reduceSum := func(sum *graph.Node) *graph.Node {
		reduced, note, sumErr := s.cost(sum)
		if note != "" && !slices.Contains(notes, note) {
			notes = append(notes, note)
		}
		err = errors.Join(err, sumErr)
		return reduced
	}
	sys.Running, sys.Final = graph.MapSums(m.Running, reduceSum), graph.MapSums(m.Final, reduceSum)
	return sys, notes, err
}

// folding returns the matrix that turns symmetric forms T[i][j][k] into coefficients of graph.Pairs.
func folding(forms, rank int) *sparse.Matrix {
	var entries []sparse.Entry
	pairs := rank * (rank + 1) / 2
	for i := range forms {
		for j := range rank {
			for k := range rank {
				high, low := max(j, k), min(j, k)
				entries = append(entries, sparse.Entry{Row: int32(i*pairs + high*(high+1)/2 + low), Col: int32(len(entries)), Value: 1})
			}
		}
	}
	return sparse.New(forms*pairs, len(entries), entries)
}

// addJacobian adds to sum the row-major Jacobian of test' field(basis z), where test has rank columns.
func (s *space) addJacobian(sum *graph.Node, test []float64, field *graph.Node) *graph.Node {
	r := s.rank
	for _, b := range graph.Derivative(field) {
		left, right, n := b.Left.Transpose().MulDense(test, r), b.Right.MulDense(s.basis, r), b.Weights.Len()
		outer := make([]float64, r*r*n)
		for cell := range r * r {
			for k := range n {
				outer[cell*n+k] = left[k*r+cell/r] * right[k*r+cell%r]
			}
		}
		sum = add(sum, graph.Apply(graph.Vector(outer), graph.Restrict(b.Weights, s.basis, r)))
	}
	return sum
}

// cost returns a scalar of the full state as an expression in z, and a note if that
// still touches the full dimension.
func (s *space) cost(scalar *graph.Node) (reduced *graph.Node, note string, err error) {
	z := graph.Unknowns(s.rank)
	reduced = graph.Scalar(0)
	for _, t := range graph.Split(scalar) {
		body := graph.Restrict(t.Body, s.basis, s.rank)
		switch {
		case t.Degree == graph.Nonlinear || t.Degree == 2 && t.Varying():
			note = "a term of the cost is not a fixed quadratic, so every node evaluates it in the full dimension"
		case t.Degree == 2:
			form, err := polynomial(context.Background(), body, 2, s.rank)
			if err != nil {
				return reduced, "", err
			}
			body = graph.Apply(graph.Linear(folding(1, s.rank), graph.Vector(form)), graph.Pairs(z))
		case t.Degree == 1:
			gradient := zeros(s.rank)
			for _, b := range graph.Derivative(t.Body) {
				rows := graph.Vector(transposed(b.Right.MulDense(s.basis, s.rank), s.rank))
				left := b.Left.Transpose().MulVec([]float64{1})
				gradient = add(gradient, graph.Apply(rows, mul(graph.Vector(left), b.Weights)))
			}
			body = graph.Apply(gradient, z)
		}
		reduced = add(reduced, mul(t.Factor, body))
	}
	return reduced, note, nil
}
