package dense

import "math"

// Cholesky replaces the lower triangle of a symmetric matrix A by L, where A = L L'. It neither
// reads nor writes above the diagonal. It returns false unless A is finite and positive definite.
func Cholesky(a Matrix) bool {
	if a.Rows != a.Cols {
		panic(shapeMismatch)
	}
	for i := range a.Rows {
		row := a.Row(i)
		for j := range i {
			above := a.Row(j)
			row[j] = (row[j] - Dot(row[:j], above[:j])) / above[j]
		}
		square := row[i] - Dot(row[:i], row[:i])
		if !(square > 0) || math.IsInf(square, 1) {
			return false
		}
		row[i] = math.Sqrt(square)
	}
	return true
}

// CholeskySolve replaces b by the solution X of L L' X = b, where l is the result of Cholesky.
func CholeskySolve(l, b Matrix) {
	n := l.Rows
	if l.Cols != n || b.Rows != n {
		panic(shapeMismatch)
	}
	for i := range n {
		TransMulVecAdd(b.Row(i), -1, b.Slice(0, i, 0, b.Cols), l.Row(i)[:i])
		scale(b.Row(i), 1/l.At(i, i))
	}
	for i := n - 1; i >= 0; i-- {
		TransMulAdd(b.Slice(i, i+1, 0, b.Cols), -1, l.Slice(i+1, n, i, i+1), b.Slice(i+1, n, 0, b.Cols))
		scale(b.Row(i), 1/l.At(i, i))
	}
}
