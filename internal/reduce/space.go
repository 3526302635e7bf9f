package reduce

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// space is a basis with its test matrix, both row-major.
type space struct {
	size, rank int
	basis      []float64 // size x rank
	test       []float64 // size x rank: the transpose of W
	// mass is nil unless V' Mass V has no inverse. Then W is V', and the system keeps this mass.
	mass *sparse.Matrix
	// penalised says that some equations were scaled by penaltyScales.
	penalised bool
}

const (
	// maxMassCondition is the condition number above which a reduced mass matrix counts as singular.
	maxMassCondition = 1e10
	// spaceCopies is the number of matrices of the basis's size that newSpace makes at most.
	spaceCopies = 4
	// An unknown that relaxes to a value more than penaltyRate times in the horizon is held by a penalty.
	// softenedRate holds it as well, and leaves the other terms seven digits.
	penaltyRate  = 1e12
	softenedRate = 1e9
)

func newSpace(m *model.Model, terms []graph.Term, basis *mat.Dense) *space {
	size, rank := basis.Dims()
	data := mat.DenseCopyOf(basis).RawMatrix().Data
	scales := penaltyScales(m, terms)
	s := &space{size: size, rank: rank, basis: data, test: data, penalised: scales != nil}
	if m.Mass == nil && !s.penalised {
		return s
	}
	if s.penalised {
		s.test = slices.Clone(data)
		for i, scale := range scales {
			floats.Scale(scale, s.test[i*rank:][:rank])
		}
	}
	weighted := data
	if m.Mass != nil {
		weighted = m.Mass.MulDense(data, rank)
	}
	left := mat.NewDense(size, rank, s.test)
	var mass, inverse, test mat.Dense
	mass.Mul(left.T(), mat.NewDense(size, rank, weighted))
	if err := inverse.Inverse(&mass); err == nil && mat.Norm(&mass, 1)*mat.Norm(&inverse, 1) < maxMassCondition {
		test.Mul(left, inverse.T())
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

// penaltyScales returns a factor for each equation, or nil if all would be 1. Finite-element codes often impose
// a Dirichlet value g by the row 1e30 (g - x[i]). A projection adds that row to the others, and rounding leaves
// nothing of them. Scaling the equation down first changes no solution of the full model.
func penaltyScales(m *model.Model, terms []graph.Term) []float64 {
	n := len(m.Initial)
	linear := zeros(n)
	for _, t := range terms {
		if t.Degree == 1 {
			linear = add(linear, t.Node())
		}
	}
	// The quotient (A v)[i] / v[i] is the same for two random vectors only if row i is all diagonal.
	random := rand.New(rand.NewPCG(1, 2))
	var quotients [2][]float64
	for k := range quotients {
		v := make([]float64, n)
		for i := range v {
			v[i] = 1 + random.Float64()
		}
		quotients[k] = floats.DivTo(v, graph.Eval(linear, v, 0, make([]float64, len(m.Controls))), v)
	}
	slowest := typicalMass(m) / m.Horizon
	var scales []float64
	for i, diagonal := range quotients[0] {
		isDiagonal := math.Abs(diagonal-quotients[1][i]) <= 1e-9*math.Abs(diagonal)
		if !isDiagonal || !(-diagonal > penaltyRate*slowest) {
			continue
		}
		if scales == nil {
			scales = slices.Repeat([]float64{1}, n)
		}
		scales[i] = softenedRate * slowest / -diagonal
	}
	return scales
}

// typicalMass returns the median of the positive elements on the mass matrix's diagonal, or else 1.
func typicalMass(m *model.Model) float64 {
	if m.Mass == nil {
		return 1
	}
	positive := slices.DeleteFunc(m.Mass.Diagonal(), func(v float64) bool { return v <= 0 })
	if len(positive) == 0 {
		return 1
	}
	slices.Sort(positive)
	return positive[len(positive)/2]
}

// tested returns W field(V z).
func (s *space) tested(field *graph.Node) *graph.Node {
	return graph.Apply(graph.Vector(transposed(s.test, s.rank)), graph.Restrict(field, s.basis, s.rank))
}

// transposed returns the transpose of a row-major matrix with the given number of columns.
func transposed(a []float64, cols int) []float64 {
	return mat.DenseCopyOf(mat.NewDense(len(a)/cols, cols, a).T()).RawMatrix().Data
}
