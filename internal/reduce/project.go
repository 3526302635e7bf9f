package reduce

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce/pod"
)

// Options choose how terms beyond the quadratic ones are reduced.
type Options struct {
	// Method is "qr" or "greedy" for DEIM's points, or "off" for plain POD.
	Method string
	// Rank is the number of DEIM points. 0 takes the least that reaches Energy, and at least the basis's rank.
	Rank    int
	Energy  float64
	Squares bool
	Threads int
	// MaxMemory, unless 0, bounds the bytes of working memory. A projection that needs more gives a *pod.MemoryError.
	MaxMemory int64
}

// Sample is a snapshot of the unknowns.
type Sample struct {
	X    []float64
	Time float64
}

// Operators are the projected terms of a rate.
type Operators struct {
	// Nonlinear is "none", "tensor", "deim" or "pod".
	Nonlinear string
	// Points are the unknowns that DEIM samples, and Constant is the factor in its error bound.
	Points    []int32
	Constant  float64
	DEIMModes *mat.Dense
	// Terms follow the order of the rate's terms; DEIM's lift comes last.
	Terms []Term
}

// Term is a row-major array: "constant" c[i], "linear" A[i][j], "quadratic" T[i][j][k],
// which is symmetric in j and k and gives the sum of T[i][j][k] z[j] z[k], or DEIM's "lift".
type Term struct {
	Kind, Factor string
	Shape        []int
	Data         []float64
}

var kinds = [...]string{"constant", "linear", "quadratic"}

// maxTensorRank bounds the rank at which a tensor, of rank^3 numbers, is formed.
const maxTensorRank = 128

// parts is a rate sorted by the way that its terms are reduced.
type parts struct {
	fixed   []graph.Term // projected once
	varying []graph.Term // constant or linear, but projected for each time and control
	rest    *graph.Node  // nil if there is none
}

func sortTerms(terms []graph.Term, rank int) parts {
	exact := rank <= maxTensorRank && formsTensor(terms)
	var p parts
	for _, t := range terms {
		method := rateMethod(t, exact)
		switch {
		case method == interpolated && p.rest == nil:
			p.rest = t.Node()
		case method == interpolated:
			p.rest = add(p.rest, t.Node())
		case method == eachLevel:
			p.varying = append(p.varying, t)
		default:
			p.fixed = append(p.fixed, t)
		}
	}
	return p
}

// polynomial returns the coefficients of a homogeneous polynomial in z, read off its
// values at unit vectors and, by polarisation, at their sums and differences:
// a quadratic q has the symmetric form T[j][k] = (q(e[j] + e[k]) - q(e[j] - e[k])) / 4.
func polynomial(ctx context.Context, body *graph.Node, degree, rank int) ([]float64, error) {
	constant, isConstant := body.Constant()
	if isConstant {
		return constant, nil
	}
	const width = 8
	program := graph.Compile(body)
	machine := program.Machine(width)
	binding := program.Bind(0, nil)
	z := make([]float64, rank*width)
	inner := [3]int{1, 1, rank}[degree]
	out := make([]float64, body.Len()*rank*inner)
	var cells [][2]int
	for j := range rank {
		for k := range min(j+1, inner) {
			cells = append(cells, [2]int{j, k})
		}
	}
	for batch := range slices.Chunk(cells, width/2) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		clear(z)
		for l, c := range batch {
			z[c[0]*width+2*l] = 1
			z[c[0]*width+2*l+1] = 1
			if degree == 2 {
				z[c[1]*width+2*l]++
				z[c[1]*width+2*l+1]--
			}
		}
		values := machine.Run(binding, z)
		for i := range body.Len() {
			for l, c := range batch {
				plus := values[i*width+2*l]
				minus := values[i*width+2*l+1]
				if degree == 1 {
					out[i*rank+c[0]] = plus
					continue
				}
				out[(i*rank+c[0])*rank+c[1]] = (plus - minus) / 4
				out[(i*rank+c[1])*rank+c[0]] = (plus - minus) / 4
			}
		}
	}
	return out, nil
}

// Project reduces the rate of m on an orthonormal basis of its unknowns. The
// snapshots, and the controls that gave them, are needed only for DEIM.
func Project(ctx context.Context, m *model.Model, basis *mat.Dense, snapshots []Sample, controls [][]float64, o Options) (*Operators, error) {
	size, rank := basis.Dims()
	// Projecting a term takes the test matrix once more, and the term's image of the basis.
	if err := pod.Fit(fmt.Sprintf("the projection on %d modes of %d values", rank, size), (spaceCopies+2)*size*rank, o.MaxMemory); err != nil {
		return nil, err
	}
	terms := graph.Split(m.Rate)
	s := newSpace(m, terms, basis)
	p := sortTerms(terms, rank)
	projected, err := s.project(ctx, p.fixed, m.ControlNames())
	if err != nil {
		return nil, err
	}
	ops := &Operators{Nonlinear: "none", Terms: projected}
	if slices.ContainsFunc(p.fixed, func(t graph.Term) bool { return t.Degree == 2 }) {
		ops.Nonlinear = "tensor"
	}
	if p.rest == nil {
		return ops, nil
	}
	ops.Nonlinear = "pod"
	if o.Method != "off" {
		if err := ops.interpolate(ctx, s, p.rest, snapshots, controls, o); err != nil {
			return nil, fmt.Errorf("interpolating the nonlinear terms: %w", err)
		}
	}
	return ops, nil
}

// project returns the coefficients of W body(V z) for each of the polynomial terms.
func (s *space) project(ctx context.Context, terms []graph.Term, controlNames []string) ([]Term, error) {
	var projected []Term
	for _, t := range terms {
		data, err := polynomial(ctx, s.tested(t.Body), t.Degree, s.rank)
		if err != nil {
			return nil, err
		}
		projected = append(projected, Term{
			Kind:   kinds[t.Degree],
			Factor: graph.Format(t.Factor, controlNames),
			Shape:  slices.Repeat([]int{s.rank}, t.Degree+1),
			Data:   data,
		})
	}
	return projected, nil
}
