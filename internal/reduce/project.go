// Package reduce projects a model on a basis. With x = basis z and the test matrix
// W = (basis' Mass basis)^-1 basis', the reduced system is z' = W Rate(basis z, u, t).
//
// Project does the work that is worth storing, and Assemble turns its result into a
// system. The package imports only other internal packages.
package reduce

import (
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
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

func sortTerms(rate *graph.Node, rank int) parts {
	terms := graph.Split(rate)
	exact := rank <= maxTensorRank && formsTensor(terms)
	var p parts
	for _, t := range terms {
		switch method := rateMethod(t, exact); {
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

// space is a basis with its test matrix, both row-major.
type space struct {
	size, rank int
	basis      []float64 // size x rank
	test       []float64 // size x rank: the transpose of W
	// mass is nil unless basis' Mass basis has no inverse. Then W is basis', and the system keeps this mass.
	mass *sparse.Matrix
}

// maxMassCondition is the condition number above which a reduced mass matrix counts as singular.
const maxMassCondition = 1e10

func newSpace(m *model.Model, basis *mat.Dense) *space {
	size, rank := basis.Dims()
	data := mat.DenseCopyOf(basis).RawMatrix().Data
	s := &space{size: size, rank: rank, basis: data, test: data}
	if m.Mass == nil {
		return s
	}
	var mass, inverse, test mat.Dense
	mass.Mul(basis.T(), mat.NewDense(size, rank, m.Mass.MulDense(data, rank)))
	if err := inverse.Inverse(&mass); err == nil && mat.Norm(&mass, 1)*mat.Norm(&inverse, 1) < maxMassCondition {
		test.Mul(basis, inverse.T())
		s.test = test.RawMatrix().Data
		return s
	}
	entries := make([]sparse.Entry, rank*rank)
	for k := range entries {
		entries[k] = sparse.Entry{Row: int32(k / rank), Col: int32(k % rank), Value: mass.At(k/rank, k%rank)}
	}
	s.mass = sparse.New(rank, rank, entries)
	return s
}

// transposed returns the transpose of a row-major matrix with the given number of columns.
func transposed(a []float64, cols int) []float64 {
	return mat.DenseCopyOf(mat.NewDense(len(a)/cols, cols, a).T()).RawMatrix().Data
}

// polynomial returns the coefficients of a homogeneous polynomial in z, read off its
// values at unit vectors and, by polarisation, at their sums and differences.
func polynomial(ctx context.Context, body *graph.Node, degree, rank int) ([]float64, error) {
	if values, ok := body.Constant(); ok {
		return values, nil
	}
	const width = 8
	program := graph.Compile(body)
	machine, binding := program.Machine(width), program.Bind(0, nil)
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
			z[c[0]*width+2*l], z[c[0]*width+2*l+1] = 1, 1
			if degree == 2 {
				z[c[1]*width+2*l]++
				z[c[1]*width+2*l+1]--
			}
		}
		values := machine.Run(binding, z)
		for i := range body.Len() {
			for l, c := range batch {
				plus, minus := values[i*width+2*l], values[i*width+2*l+1]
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

// tested returns W field(basis z).
func (s *space) tested(field *graph.Node) *graph.Node {
	return graph.Apply(graph.Vector(transposed(s.test, s.rank)), graph.Restrict(field, s.basis, s.rank))
}

// Project reduces the rate of m on an orthonormal basis of its unknowns. The
// snapshots, and the controls that gave them, are needed only for DEIM.
func Project(ctx context.Context, m *model.Model, basis *mat.Dense, snapshots []Sample, controls [][]float64, o Options) (*Operators, error) {
	s, names := newSpace(m, basis), m.ControlNames()
	p, ops := sortTerms(m.Rate, s.rank), &Operators{Nonlinear: "none"}
	for _, t := range p.fixed {
		data, err := polynomial(ctx, s.tested(t.Body), t.Degree, s.rank)
		if err != nil {
			return nil, err
		}
		ops.Terms = append(ops.Terms, Term{kinds[t.Degree], graph.Format(t.Factor, names), slices.Repeat([]int{s.rank}, t.Degree+1), data})
		if t.Degree == 2 {
			ops.Nonlinear = "tensor"
		}
	}
	if p.rest != nil {
		ops.Nonlinear = "pod"
		if o.Method != "off" {
			if err := ops.interpolate(ctx, s, p.rest, snapshots, controls, o); err != nil {
				return nil, fmt.Errorf("interpolating the nonlinear terms: %w", err)
			}
		}
	}
	return ops, nil
}
