package dense

// Triangular systems are halved until this many rows are left, so that most of the work is in products.
const triangleLeaf = 4

// half returns where to split n rows so that the first part fills whole tiles.
func half(n int) int {
	if n <= 8 {
		return 4
	}
	return (n/2 + 7) &^ 7
}

// solveUnitLower replaces b by L^-1 b, where L is the part of a below the diagonal, with ones on it.
func solveUnitLower(a, b Matrix) {
	n := a.Rows
	if n <= triangleLeaf {
		for i := 1; i < n; i++ {
			TransMulVecAdd(b.Row(i), -1, b.rows(0, i), a.Row(i)[:i])
		}
		return
	}
	h := half(n)
	solveUnitLower(a.Slice(0, h, 0, h), b.rows(0, h))
	MulAdd(b.rows(h, n), -1, a.Slice(h, n, 0, h), b.rows(0, h))
	solveUnitLower(a.Slice(h, n, h, n), b.rows(h, n))
}

// solveUnitUpper is solveUnitLower for the part of a above the diagonal.
func solveUnitUpper(a, b Matrix) {
	n := a.Rows
	if n <= triangleLeaf {
		for i := n - 2; i >= 0; i-- {
			TransMulVecAdd(b.Row(i), -1, b.rows(i+1, n), a.Row(i)[i+1:])
		}
		return
	}
	h := half(n)
	solveUnitUpper(a.Slice(h, n, h, n), b.rows(h, n))
	MulAdd(b.rows(0, h), -1, a.Slice(0, h, h, n), b.rows(h, n))
	solveUnitUpper(a.Slice(0, h, 0, h), b.rows(0, h))
}
