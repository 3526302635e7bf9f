package dense

import "math"

// LU holds the factors P A = L U of a square matrix, from Gaussian elimination with partial pivoting.
// Once it is factored, several goroutines may solve with it at once.
type LU struct {
	factors Matrix
	// Step k exchanged row k with row pivots[k].
	pivots []int
}

// NewLU reserves room for the factors of an n x n matrix.
func NewLU(n int) *LU { return &LU{factors: New(n, n), pivots: make([]int, n)} }

// Matrix returns the storage that the caller fills with A, and that Factor overwrites.
func (lu *LU) Matrix() Matrix { return lu.factors }

// Factor replaces A by its factors. It returns false if A is singular or not finite.
func (lu *LU) Factor() bool {
	a := lu.factors
	for k := range a.Rows {
		best := a.largestBelow(k)
		lu.pivots[k] = best
		swap(a.Row(k), a.Row(best))
		pivot := a.Row(k)
		if pivot[k] == 0 {
			return false
		}
		for i := k + 1; i < a.Rows; i++ {
			row := a.Row(i)
			row[k] /= pivot[k]
			Axpy(row[k+1:], -row[k], pivot[k+1:])
		}
	}
	return a.finite()
}

func swap(a, b []float64) {
	for j := range a {
		a[j], b[j] = b[j], a[j]
	}
}

// largestBelow returns the row, from k on, that has the largest element in column k.
func (m Matrix) largestBelow(k int) int {
	best := k
	largest := 0.0
	for i := k; i < m.Rows; i++ {
		size := math.Abs(m.At(i, k))
		if size > largest {
			best = i
			largest = size
		}
	}
	return best
}

func (m Matrix) finite() bool {
	sum := 0.0
	for i := range m.Rows {
		for _, v := range m.Row(i) {
			sum += 0 * v
		}
	}
	return sum == 0
}

func scale(x []float64, alpha float64) {
	for j := range x {
		x[j] *= alpha
	}
}

// Solve replaces b by the solution X of A X = b.
func (lu *LU) Solve(b Matrix) {
	a := lu.factors
	n := a.Rows
	if b.Rows != n {
		panic(shapeMismatch)
	}
	for k, other := range lu.pivots {
		swap(b.Row(k), b.Row(other))
	}
	for i := range n {
		TransMulVecAdd(b.Row(i), -1, b.Slice(0, i, 0, b.Cols), a.Row(i)[:i])
	}
	for i := n - 1; i >= 0; i-- {
		TransMulVecAdd(b.Row(i), -1, b.Slice(i+1, n, 0, b.Cols), a.Row(i)[i+1:])
		scale(b.Row(i), 1/a.At(i, i))
	}
}

// SolveVec replaces b by the solution x of A x = b.
func (lu *LU) SolveVec(b []float64) { lu.Solve(Wrap(len(b), 1, b)) }

// SolveTransVec replaces b by the solution x of A' x = b.
func (lu *LU) SolveTransVec(b []float64) {
	a := lu.factors
	n := a.Rows
	if len(b) != n {
		panic(shapeMismatch)
	}
	for i := range n {
		b[i] /= a.At(i, i)
		Axpy(b[i+1:], -b[i], a.Row(i)[i+1:])
	}
	for i := n - 1; i >= 0; i-- {
		Axpy(b[:i], -b[i], a.Row(i)[:i])
	}
	for k := n - 1; k >= 0; k-- {
		other := lu.pivots[k]
		b[k], b[other] = b[other], b[k]
	}
}
