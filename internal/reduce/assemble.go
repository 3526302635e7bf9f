package reduce

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
)

var errMismatch = errors.New("the stored reduced operators don't fit this problem: compute them again with --force")

func add(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Add, a, b) }
func mul(a, b *graph.Node) *graph.Node { return graph.Binary(graph.Mul, a, b) }
func zeros(n int) *graph.Node          { return graph.Vector(make([]float64, n)) }

// assembly builds a reduced system, and collects what in it still touches the full dimension.
type assembly struct {
	*space
	rate, jacobian *graph.Node
	remarks        []string
	// jacobianFloats counts the coefficients of the Jacobian, which must fit in maxMemory.
	jacobianFloats int
	maxMemory      int64
	// err is the first error in reducing an expression.
	err error
}

func (a *assembly) remark(text string) {
	// With a mode for each unknown, the full dimension is the reduced one.
	if a.rank < a.size && !slices.Contains(a.remarks, text) {
		a.remarks = append(a.remarks, text)
	}
}

// Assemble is AssembleWithin without a limit on the memory.
func Assemble(m *model.Model, basis *mat.Dense, ops *Operators) (sys *model.System, notes []string, err error) {
	return AssembleWithin(m, basis, ops, 0)
}

// AssembleWithin returns the reduced system, and one note if any of it still touches the full dimension.
// It gives a *pod.MemoryError if the system's Jacobian would take more than maxMemory bytes.
func AssembleWithin(m *model.Model, basis *mat.Dense, ops *Operators, maxMemory int64) (sys *model.System, notes []string, err error) {
	terms := graph.Split(m.Rate)
	a := &assembly{space: newSpace(m, terms, basis), maxMemory: maxMemory}
	p := sortTerms(terms, a.rank)
	projected := ops.Terms
	if a.penalised {
		// A store may hold terms that were projected without scaling the penalties.
		projected, err = a.project(context.Background(), p.fixed, m.ControlNames())
		if err != nil {
			return nil, nil, err
		}
	}
	if err := a.addPolynomial(p, projected); err != nil {
		return nil, nil, err
	}
	if p.rest != nil {
		a.addRest(p.rest, ops, a.size/max(1, len(m.Fields)))
	}
	sys = &model.System{
		Initial:  graph.Eval(graph.Apply(graph.Vector(transposed(a.basis, a.rank)), graph.Vector(m.Initial)), nil, 0, nil),
		Rate:     a.rate,
		Jacobian: a.jacobian,
		Mass:     a.mass,
		Discount: m.Discount,
		Running:  a.expression(m.Running, "the cost"),
		Final:    a.expression(m.Final, "the cost"),
		Controls: m.Controls,
		Path:     a.constraints(m.Path),
		Terminal: a.constraints(m.Terminal),
	}
	for _, coefficient := range m.Noise {
		sys.Noise = append(sys.Noise, a.noise(coefficient))
	}
	if a.err != nil {
		return nil, nil, a.err
	}
	if len(a.remarks) > 0 {
		notes = []string{strings.Join(a.remarks, "; ") + " (`hjbdb validate` lists the terms)"}
	}
	return sys, notes, nil
}

// addPolynomial starts the rate with its constant, linear and quadratic terms.
func (a *assembly) addPolynomial(p parts, projected []Term) error {
	r := a.rank
	z := graph.Unknowns(r)
	if len(projected) < len(p.fixed) {
		return errMismatch
	}
	byDegree := [3]*graph.Node{zeros(r), zeros(r * r), nil}
	for i, t := range p.fixed {
		if projected[i].Kind != kinds[t.Degree] {
			return errMismatch
		}
		term := mul(t.Factor, graph.Vector(projected[i].Data))
		if byDegree[t.Degree] != nil {
			term = add(byDegree[t.Degree], term)
		}
		byDegree[t.Degree] = term
	}
	for _, t := range p.varying {
		a.remark("a term of the rate mixes space with time or a control, so it is projected from the full dimension for each level and control")
		if t.Degree == 0 {
			byDegree[0] = add(byDegree[0], a.tested(t.Node()))
		} else {
			byDegree[1] = a.addJacobian(byDegree[1], a.test, t.Node())
		}
	}
	a.rate = add(byDegree[0], graph.Apply(byDegree[1], z))
	a.jacobian = byDegree[1]
	forms := byDegree[2]
	if forms != nil {
		a.rate = add(a.rate, graph.Apply(graph.Linear(folding(r, r), forms), graph.Pairs(z)))
		a.jacobian = add(a.jacobian, graph.Apply(mul(graph.Scalar(2), forms), z))
	}
	return nil
}

// maxStencil is more values than a local term reads for one row.
const maxStencil = 9

// addRest adds the other terms, from DEIM's rows or else from all. A state has about fieldSize unknowns.
func (a *assembly) addRest(rest *graph.Node, ops *Operators, fieldSize int) {
	lift := transposed(a.test, a.rank)
	if ops.Nonlinear == "deim" {
		rest = graph.Rows(rest, ops.Points)
		lift = ops.Terms[len(ops.Terms)-1].Data
	}
	restricted := graph.Restrict(rest, a.basis, a.rank)
	if ops.Nonlinear != "deim" {
		a.remark("the nonlinear terms are not interpolated, so every step evaluates them in the full dimension")
	} else if graph.Width(restricted) >= max(fieldSize, maxStencil*len(ops.Points)) {
		a.remark("a nonlinear term couples all points, so every step evaluates it in the full dimension")
	}
	a.rate = add(a.rate, graph.Apply(graph.Vector(lift), restricted))
	a.jacobian = a.addJacobian(a.jacobian, transposed(lift, rest.Len()), rest)
}

// folding returns the matrix that turns symmetric forms T[i][j][k] into coefficients of graph.Pairs.
func folding(forms, rank int) *sparse.Matrix {
	var entries []sparse.Entry
	pairs := rank * (rank + 1) / 2
	for i := range forms {
		for j := range rank {
			for k := range rank {
				high := max(j, k)
				low := min(j, k)
				entries = append(entries, sparse.Entry{Row: int32(i*pairs + high*(high+1)/2 + low), Col: int32(len(entries)), Value: 1})
			}
		}
	}
	return sparse.New(forms*pairs, len(entries), entries)
}

// addJacobian adds to sum the row-major Jacobian of test' field(basis z), where test has rank columns.
func (a *assembly) addJacobian(sum *graph.Node, test []float64, field *graph.Node) *graph.Node {
	r := a.rank
	for _, b := range graph.Derivative(field) {
		n := b.Weights.Len()
		a.jacobianFloats += r * r * n
		// A stepper holds the coefficients once more, scaled by its time step.
		if err := pod.Fit(fmt.Sprintf("the Jacobian of %d modes at %d points", r, n), 2*a.jacobianFloats, a.maxMemory); err != nil {
			a.err = cmp.Or(a.err, err)
			return sum
		}
		left := b.Left.Transpose().MulDense(test, r)
		right := b.Right.MulDense(a.basis, r)
		outer := make([]float64, r*r*n)
		for cell := range r * r {
			for k := range n {
				outer[cell*n+k] = left[k*r+cell/r] * right[k*r+cell%r]
			}
		}
		sum = add(sum, graph.Apply(graph.Vector(outer), graph.Restrict(b.Weights, a.basis, r)))
	}
	return sum
}

// noise returns W coefficient(V z). Its constant and linear terms are projected once.
func (a *assembly) noise(coefficient *graph.Node) *graph.Node {
	sum := zeros(a.rank)
	for _, t := range graph.Split(coefficient) {
		body := a.tested(t.Body)
		switch {
		case t.Degree > 1 || t.Varying():
			a.remark("a term of the noise is not a fixed linear one, so it is evaluated in the full dimension")
		case t.Degree == 1:
			matrix, err := polynomial(context.Background(), body, 1, a.rank)
			a.err = cmp.Or(a.err, err)
			body = graph.Apply(graph.Vector(matrix), graph.Unknowns(a.rank))
		}
		sum = add(sum, mul(t.Factor, body))
	}
	return sum
}

// constraints returns the constraints as expressions in z.
func (a *assembly) constraints(full []model.Constraint) []model.Constraint {
	reduced := slices.Clone(full)
	for i, c := range full {
		reduced[i].Excess = a.expression(c.Excess, "a constraint")
	}
	return reduced
}

// expression returns a cost or a constraint, which the remarks call what, as an expression in z.
func (a *assembly) expression(full *graph.Node, what string) *graph.Node {
	return graph.MapSums(full, func(part *graph.Node) *graph.Node {
		if part.Len() == 1 {
			return a.scalar(part, what)
		}
		restricted := graph.Restrict(part, a.basis, a.rank)
		if graph.Width(restricted) > a.rank {
			a.remark(what + " holds at each point of a field, so every node evaluates it there")
		}
		return restricted
	})
}

// scalar returns a scalar of the full state as an expression in z. Its linear and quadratic terms are projected.
func (a *assembly) scalar(full *graph.Node, what string) *graph.Node {
	z := graph.Unknowns(a.rank)
	reduced := graph.Scalar(0)
	for _, t := range graph.Split(full) {
		body := graph.Restrict(t.Body, a.basis, a.rank)
		method := costMethod(t)
		if method == eachLevel {
			a.remark("a term of " + what + " mixes space with time or a control, so it is projected from the full dimension for each level and control")
		}
		switch {
		case method == fullDimension:
			a.remark("a term of " + what + " is not a fixed quadratic, so every node evaluates it in the full dimension")
		case t.Degree == 2:
			form, err := polynomial(context.Background(), body, 2, a.rank)
			if err != nil {
				a.err = cmp.Or(a.err, err)
				return reduced
			}
			body = graph.Apply(graph.Linear(folding(1, a.rank), graph.Vector(form)), graph.Pairs(z))
		case t.Degree == 1:
			body = graph.Apply(a.gradient(t.Body), z)
		}
		reduced = add(reduced, mul(t.Factor, body))
	}
	return reduced
}

// gradient returns the gradient with respect to z of a scalar that is linear in the state.
func (s *space) gradient(scalar *graph.Node) *graph.Node {
	sum := zeros(s.rank)
	for _, b := range graph.Derivative(scalar) {
		rows := graph.Vector(transposed(b.Right.MulDense(s.basis, s.rank), s.rank))
		left := b.Left.Transpose().MulVec([]float64{1})
		sum = add(sum, graph.Apply(rows, mul(graph.Vector(left), b.Weights)))
	}
	return sum
}
