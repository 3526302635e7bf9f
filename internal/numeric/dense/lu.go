package dense

import "math"

const (
	// panel is how many columns are eliminated, and how many unknowns are substituted, number by number.
	panel = 8
	// tiny is the most rows for which plain loops factor a matrix faster than the kernels do.
	tiny = 30
)

// LU holds the factors P A = L D U of a square matrix, from Gaussian elimination with partial
// pivoting. L and U have ones on their diagonals. Several goroutines may solve with it at once.
type LU struct {
	// factors holds L below the diagonal, the inverse of D on it, and U above it.
	factors Matrix
	// Step k exchanged row k with row pivots[k].
	pivots []int
	// columns is room for the transpose of a panel.
	columns []float64
}

// NewLU reserves room for the factors of an n x n matrix.
func NewLU(n int) *LU {
	numbers := make([]float64, n*n+n*min(n, panel))
	return &LU{factors: Wrap(n, n, numbers), pivots: make([]int, n), columns: numbers[n*n:]}
}

// Matrix returns the storage that the caller fills with A, and that Factor overwrites.
func (lu *LU) Matrix() Matrix { return lu.factors }

// Factor replaces A by its factors. It returns false if A is singular or not finite.
func (lu *LU) Factor() bool {
	a := lu.factors
	if a.Rows <= tiny {
		return lu.factorTiny()
	}
	if !lu.eliminate(0, a.Rows) {
		return false
	}
	for i := range a.Rows {
		row := a.Row(i)
		row[i] = 1 / row[i]
		scale(row[i+1:], row[i])
	}
	return a.finite()
}

// factorTiny is Factor without any call of a kernel.
func (lu *LU) factorTiny() bool {
	n := lu.factors.Rows
	a := lu.factors.Data
	for k := range n {
		best := k + largestAt(a[k*n+k:], n)
		lu.pivots[k] = best
		if best != k {
			swap(a[k*n:][:n], a[best*n:])
		}
		inverse := 1 / a[k*n+k]
		if inverse == 0 {
			return false
		}
		a[k*n+k] = inverse
		upper := a[k*n+k+1 : k*n+n]
		scale(upper, inverse)
		for at := k*n + n + k; at < len(a); at += n {
			axpyPlain(a[at+1:][:len(upper)], -a[at], upper)
			a[at] *= inverse
		}
	}
	return lu.factors.finite()
}

// eliminate factors the columns from <= j < to, by halves (Toledo, 1997). It exchanges whole rows.
func (lu *LU) eliminate(from, to int) bool {
	if to-from <= panel {
		return lu.eliminatePanel(from, to)
	}
	a := lu.factors
	middle := from + half(to-from)
	if !lu.eliminate(from, middle) {
		return false
	}
	right := a.Slice(from, middle, middle, to)
	system := triangular{a.Slice(from, middle, from, middle), right}
	system.solveUnitLower(0, middle-from)
	MulAdd(a.Slice(middle, a.Rows, middle, to), -1, a.Slice(middle, a.Rows, from, middle), right)
	return lu.eliminate(middle, to)
}

// eliminatePanel works on a transposed copy of the columns, in which each is a vector.
func (lu *LU) eliminatePanel(from, to int) bool {
	a := lu.factors
	part := a.Slice(from, a.Rows, from, to)
	columns := Wrap(part.Cols, part.Rows, lu.columns)
	columns.transposeFrom(part)
	for k := range columns.Rows {
		column := columns.Row(k)
		best := k + largestAt(column[k:], 1)
		lu.pivots[from+k] = from + best
		if best != k {
			columns.SwapColumns(k, best)
			a.SwapRows(from+k, from+best)
		}
		if column[k] == 0 || math.IsInf(column[k], 0) {
			return false
		}
		scale(column[k+1:], 1/column[k])
		for j := k + 1; j < columns.Rows; j++ {
			other := columns.Row(j)
			Axpy(other[k+1:], -other[k], column[k+1:])
		}
	}
	part.transposeFrom(columns)
	return true
}

// Solve replaces b by the solution X of A X = b.
func (lu *LU) Solve(b Matrix) {
	a := lu.factors
	if b.Rows != a.Rows {
		panic(shapeMismatch)
	}
	for k, other := range lu.pivots {
		if other != k {
			b.SwapRows(k, other)
		}
	}
	system := triangular{a, b}
	system.solveUnitLower(0, a.Rows)
	for i := range a.Rows {
		scale(b.Row(i), a.At(i, i))
	}
	system.solveUnitUpper(0, a.Rows)
}

// SolveVec replaces b by the solution x of A x = b.
func (lu *LU) SolveVec(b []float64) {
	n := lu.factors.Rows
	a := lu.factors.Data
	if len(b) != n {
		panic(shapeMismatch)
	}
	for k, other := range lu.pivots {
		b[k], b[other] = b[other], b[k]
	}
	for from := 0; from < n; from += panel {
		to := min(from+panel, n)
		if from > 0 {
			dots(b[from:to], -1, a[from*n:], n, b[:from])
		}
		for i := from + 1; i < to; i++ {
			sum := b[i]
			for j := from; j < i; j++ {
				sum -= a[i*n+j] * b[j]
			}
			b[i] = sum
		}
	}
	for i := range b {
		b[i] *= a[i*n+i]
	}
	for to := n; to > 0; to -= panel {
		from := max(to-panel, 0)
		if to < n {
			dots(b[from:to], -1, a[from*n+to:], n, b[to:])
		}
		for i := to - 2; i >= from; i-- {
			sum := b[i]
			for j := to - 1; j > i; j-- {
				sum -= a[i*n+j] * b[j]
			}
			b[i] = sum
		}
	}
}

// SolveTransVec replaces b by the solution x of A' x = b.
func (lu *LU) SolveTransVec(b []float64) {
	n := lu.factors.Rows
	a := lu.factors.Data
	if len(b) != n {
		panic(shapeMismatch)
	}
	for from := 0; from < n; from += panel {
		to := min(from+panel, n)
		for j := from + 1; j < to; j++ {
			sum := b[j]
			for i := from; i < j; i++ {
				sum -= a[i*n+j] * b[i]
			}
			b[j] = sum
		}
		if to < n {
			TransMulVecAdd(b[to:], -1, lu.factors.Slice(from, to, to, n), b[from:to])
		}
	}
	for i := range b {
		b[i] *= a[i*n+i]
	}
	for to := n; to > 0; to -= panel {
		from := max(to-panel, 0)
		for j := to - 2; j >= from; j-- {
			sum := b[j]
			for i := to - 1; i > j; i-- {
				sum -= a[i*n+j] * b[i]
			}
			b[j] = sum
		}
		if from > 0 {
			TransMulVecAdd(b[:from], -1, lu.factors.Slice(from, to, 0, from), b[from:to])
		}
	}
	for k := n - 1; k >= 0; k-- {
		other := lu.pivots[k]
		b[k], b[other] = b[other], b[k]
	}
}
