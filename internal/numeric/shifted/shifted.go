// Package shifted inverts the matrices Mass - gamma J of implicit time steps, for large sparse systems.
//
// Lines, and small planes and volumes, are eliminated exactly, by the multifrontal method. Larger
// systems get algebraic multigrid, to about 1e-2 of the solution, if a trial shows that it
// converges; if not, they are eliminated too. The caller corrects the rest by its own iteration.
//
// A Family is made once for a pattern, and gives a Solver for each Jacobian and gamma. Both may be
// used by several goroutines at once, and a result depends on nothing but the arguments.
package shifted

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

var (
	// ErrNotFinite is returned by Factor for a matrix that holds an infinity or a NaN.
	ErrNotFinite = errors.New("the Jacobian is not finite")
	// ErrTooHard is returned by Factor when neither method serves. A smaller gamma may help.
	ErrTooHard = errors.New("multigrid does not converge on the implicit step, and its exact factors would take over 2 GiB")
)

// maxFactorSize is the most numbers that exact factors may hold.
const maxFactorSize = 1 << 28

// attempt is a multigrid to try: its smoothing, and the most cycles that its trial may take.
type attempt struct {
	damping float64
	cycles  int
}

// planAttempts says what to try before exact factors. Those hold about 80 numbers for each unknown
// on a plane, and only a quick multigrid beats them. In a volume, whose widest cut is far above
// the root of the number of unknowns, they grow with that cut's square.
func planAttempts(pattern *sparse.Matrix) []attempt {
	const fewUnknowns, narrow, widePlane, damping = 4000, 140, 1000, 0.75
	if pattern.Rows <= fewUnknowns {
		return nil
	}
	width := sparse.Width(pattern)
	switch {
	case width <= narrow:
		return nil
	case width <= widePlane && width*width <= 8*pattern.Rows:
		return []attempt{{damping, fewCycles}}
	}
	// Smoothing can spoil the coarse levels of strong advection. Without it, the cycles are weaker but stable.
	return []attempt{{damping, 12}, {0, 25}}
}

// Family is the set of the matrices Mass - gamma J for one mass matrix and one pattern of J.
type Family struct {
	// mass has an entry, which may be zero, on the diagonal and wherever Mass or J has one.
	mass *sparse.Matrix
	// jacobianAt is the place in mass of each entry of J.
	jacobianAt []int32
	attempts   []attempt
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
		attempts:   planAttempts(union),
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
// It keeps no reference to them. Its errors are ErrNotFinite, ErrTooHard and sparse.ErrSingular.
func (f *Family) Factor(jacobian []float64, gamma float64) (*Solver, error) {
	matrix := *f.mass
	matrix.Value = slices.Clone(f.mass.Value)
	for k, at := range f.jacobianAt {
		matrix.Value[at] -= gamma * jacobian[k]
	}
	if !(largestSize(matrix.Value) <= math.MaxFloat64) {
		return nil, ErrNotFinite
	}
	for _, a := range f.attempts {
		solver := newIterative(&matrix, a)
		if solver != nil {
			return solver, nil
		}
	}
	tree := f.tree()
	if tree.size() > maxFactorSize {
		return nil, ErrTooHard
	}
	return tree.solver(&matrix)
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
