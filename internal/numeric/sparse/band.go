package sparse

import (
	"errors"
	"fmt"
	"math"
)

// ErrSingular is returned by Band.Solve for a matrix that has no inverse.
var ErrSingular = errors.New("the matrix is singular")

// maxBand is the most numbers that a Band may hold: 1 GiB.
const maxBand = 1 << 27

// Band solves systems of one pattern by banded Gaussian elimination with partial pivoting.
// It serves one goroutine.
type Band struct {
	pattern  *Matrix
	position []int32
	// half is the bandwidth; row exchanges double it above the diagonal.
	half, width int
	cells, rhs  []float64
}

// NewBand orders a square pattern. The first Solve makes room for its band.
func NewBand(pattern *Matrix) (*Band, error) {
	n := pattern.Rows
	b := &Band{pattern: pattern, position: reverseCuthillMcKee(pattern)}
	for i := range n {
		for _, j := range pattern.Column[pattern.Start[i]:pattern.Start[i+1]] {
			offset := int(b.position[i] - b.position[j])
			b.half = max(b.half, offset, -offset)
		}
	}
	b.width = min(n, 3*b.half+1)
	if n*b.width > maxBand {
		return nil, fmt.Errorf("%d unknowns with bandwidth %d are too many for a direct solver", n, b.half)
	}
	b.rhs = make([]float64, n)
	return b, nil
}

// span returns the columns from, ..., to-1 of row i.
func (b *Band) span(i, from, to int) []float64 {
	base := i*b.width - max(0, i-b.half)
	return b.cells[base+from : base+to]
}

// Solve replaces x by the solution of A y = x, where A has the given values on the pattern.
func (b *Band) Solve(values, x []float64) error {
	n, rhs := len(x), b.rhs
	if b.cells == nil {
		b.cells = make([]float64, n*b.width)
	}
	clear(b.cells)
	for i, at := range b.position {
		rhs[at] = x[i]
		for k := b.pattern.Start[i]; k < b.pattern.Start[i+1]; k++ {
			j := int(b.position[b.pattern.Column[k]])
			b.span(int(at), j, j+1)[0] = values[k]
		}
	}
	for k := range n {
		if err := b.eliminate(k); err != nil {
			return err
		}
	}
	for k := n - 1; k >= 0; k-- {
		row := b.span(k, k, min(n, k+2*b.half+1))
		for j, v := range row[1:] {
			rhs[k] -= v * rhs[k+1+j]
		}
		rhs[k] /= row[0]
	}
	for i, at := range b.position {
		x[i] = rhs[at]
	}
	return nil
}

// eliminate clears column k below the diagonal.
func (b *Band) eliminate(k int) error {
	rhs := b.rhs
	below, end := min(len(rhs), k+b.half+1), min(len(rhs), k+2*b.half+1)
	best, largest := k, 0.0
	for i := k; i < below; i++ {
		if v := math.Abs(b.span(i, k, end)[0]); v > largest {
			best, largest = i, v
		}
	}
	if largest == 0 {
		return ErrSingular
	}
	pivot := b.span(k, k, end)
	if best != k {
		other := b.span(best, k, end)
		for j := range pivot {
			pivot[j], other[j] = other[j], pivot[j]
		}
		rhs[k], rhs[best] = rhs[best], rhs[k]
	}
	for i := k + 1; i < below; i++ {
		row := b.span(i, k, end)
		if factor := row[0] / pivot[0]; factor != 0 {
			for j, v := range pivot {
				row[j] -= factor * v
			}
			rhs[i] -= factor * rhs[k]
		}
	}
	return nil
}
