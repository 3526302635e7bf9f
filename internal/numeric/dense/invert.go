package dense

// MaxInvert is the most rows that Invert takes. Larger matrices are better served by LU.
const MaxInvert = 32

// Invert replaces a square matrix, whose stride is its width, by its inverse. It returns false if
// the matrix is singular or not finite. The method is Gauss-Jordan elimination with partial pivoting.
func Invert(a Matrix) bool {
	n := a.Rows
	if a.Cols != n || n > MaxInvert || !a.packed() {
		panic(shapeMismatch)
	}
	var pivots [MaxInvert]int
	var pivotRow, multipliers [MaxInvert]float64
	values := a.Data[:n*n]
	left := strided{multipliers[:], 1, 0}
	right := Wrap(1, n, pivotRow[:])
	for k := range n {
		pivots[k] = k + largestAt(values[k*n+k:], n)
		if pivots[k] != k {
			a.SwapRows(k, pivots[k])
		}
		row := values[k*n:][:n]
		inverse := 1 / row[k]
		if inverse == 0 {
			return false
		}
		row[k] = 1
		for j, v := range row {
			pivotRow[j] = v * inverse
			multipliers[j] = values[j*n+k]
			values[j*n+k] = 0
		}
		product(&a, -1, &left, &right)
		copy(row, pivotRow[:n])
	}
	for k := n - 1; k >= 0; k-- {
		if pivots[k] != k {
			a.SwapColumns(k, pivots[k])
		}
	}
	return a.finite()
}
