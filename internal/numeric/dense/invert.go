package dense

// MaxInvert is the most rows that Invert takes. Larger matrices are better served by LU.
const MaxInvert = 32

// Invert replaces a square matrix by its inverse, by Gauss-Jordan elimination with partial
// pivoting. It returns false if the matrix is singular or not finite.
func Invert(a Matrix) bool {
	n := a.Rows
	if a.Cols != n || n > MaxInvert {
		panic(shapeMismatch)
	}
	var pivots [MaxInvert]int
	var pivotRow, multipliers [MaxInvert]float64
	for k := range n {
		pivots[k] = a.largestBelow(k)
		row := a.Row(k)
		if pivots[k] != k {
			swap(row, a.Row(pivots[k]))
		}
		inverse := 1 / row[k]
		if inverse == 0 || 0*inverse != 0 {
			return false
		}
		row[k] = 1
		for j, v := range row {
			pivotRow[j] = v * inverse
			multipliers[j] = a.At(j, k)
			a.Set(j, k, 0)
		}
		MulAdd(a, -1, Wrap(n, 1, multipliers[:]), Wrap(1, n, pivotRow[:]))
		copy(row, pivotRow[:])
	}
	for k := n - 1; k >= 0; k-- {
		if pivots[k] != k {
			a.SwapColumns(k, pivots[k])
		}
	}
	return a.finite()
}
