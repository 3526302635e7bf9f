// Package shifted inverts the matrices Mass - gamma J of implicit time steps, for large sparse systems.
//
// A Family is made once for a pattern, and gives a Solver for each Jacobian and gamma. Both may be
// used by several goroutines at once, and a result depends on nothing but the arguments.
package shifted

import (
	"errors"
	"math"
	"sync"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// ErrNotFinite is returned by Factor for a matrix that holds an infinity or a NaN.
var ErrNotFinite = errors.New("the Jacobian is not finite")

// Family is the set of the matrices Mass - gamma J for one mass matrix and one pattern of J.
type Family struct {
	// mass has an entry, which may be zero, on the diagonal and wherever Mass or J has one.
	mass *sparse.Matrix
	// jacobianAt is the place in mass of each entry of J.
	jacobianAt []int32
	tree       func() *assemblyTree
}

// New returns the family for a square pattern of J. A nil mass is the identity; any other may be singular.
func New(mass, pattern *sparse.Matrix) *Family {
	identity := sparse.Identity(pattern.Rows)
	if mass == nil {
		mass = identity
	}
	union := pattern.Pattern().Add(mass.Pattern()).Add(identity)
	clear(union.Value)
	for k, at := range places(mass, union) {
		union.Value[at] = mass.Value[k]
	}
	return &Family{
		mass:       union,
		jacobianAt: places(pattern, union),
		tree:       sync.OnceValue(func() *assemblyTree { return newAssemblyTree(union) }),
	}
}

// places returns where each entry of part lies among those of whole.
func places(part, whole *sparse.Matrix) []int32 {
	found := make([]int32, 0, len(part.Column))
	for i := range part.Rows {
		at := whole.Start[i]
		columns, _ := part.Row(i)
		for _, j := range columns {
			for whole.Column[at] != j {
				at++
			}
			found = append(found, at)
		}
	}
	return found
}

// Factor prepares to solve with Mass - gamma J, where J has the given values in its pattern's order.
// It keeps no reference to them. Its errors are ErrNotFinite and sparse.ErrSingular.
func (f *Family) Factor(jacobian []float64, gamma float64) (*Solver, error) {
	matrix := *f.mass
	matrix.Value = append([]float64(nil), f.mass.Value...)
	for k, at := range f.jacobianAt {
		matrix.Value[at] -= gamma * jacobian[k]
	}
	rowScale, err := equilibrate(&matrix)
	if err != nil {
		return nil, err
	}
	factors, err := f.tree().factor(matrix.Value)
	if err != nil {
		return nil, err
	}
	return &Solver{inverse: factors, position: factors.tree.position, rowScale: rowScale}, nil
}

// equilibrate scales each row in place so that its largest entry is 1 in size, and returns the factors.
// Rows can then be compared, whatever their units and penalties.
func equilibrate(m *sparse.Matrix) ([]float64, error) {
	factors := make([]float64, m.Rows)
	for i := range factors {
		_, values := m.Row(i)
		largest := largestSize(values)
		if math.IsNaN(largest) || math.IsInf(largest, 0) {
			return nil, ErrNotFinite
		}
		factor := 1 / largest
		if math.IsInf(factor, 0) {
			return nil, sparse.ErrSingular
		}
		for k := range values {
			values[k] *= factor
		}
		factors[i] = factor
	}
	return factors, nil
}

// largestSize returns the largest absolute value, or NaN if there is one. Without their signs,
// floating-point numbers are ordered as their bits are, with NaN last.
func largestSize(values []float64) float64 {
	var largest uint64
	for _, v := range values {
		largest = max(largest, math.Float64bits(v)<<1)
	}
	return math.Float64frombits(largest >> 1)
}
