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

// triangular is a system of equations with a square matrix a and the right-hand sides b.
// Its methods take the rows and columns from <= i < to of a, and those rows of b.
type triangular struct{ a, b Matrix }

// solveUnitLower replaces b by L^-1 b, where L is the part of a below the diagonal, with ones on it.
func (t *triangular) solveUnitLower(from, to int) {
	if to-from <= triangleLeaf {
		for i := from + 1; i < to; i++ {
			t.subtract(i, i+1, from, i)
		}
		return
	}
	middle := from + half(to-from)
	t.solveUnitLower(from, middle)
	t.subtract(middle, to, from, middle)
	t.solveUnitLower(middle, to)
}

// solveUnitUpper is solveUnitLower for the part of a above the diagonal.
func (t *triangular) solveUnitUpper(from, to int) {
	if to-from <= triangleLeaf {
		for i := to - 2; i >= from; i-- {
			t.subtract(i, i+1, i+1, to)
		}
		return
	}
	middle := from + half(to-from)
	t.solveUnitUpper(middle, to)
	t.subtract(from, middle, middle, to)
	t.solveUnitUpper(from, middle)
}

// subtract removes from some rows of b the terms of some unknowns that are solved.
func (t *triangular) subtract(from, to, solvedFrom, solvedTo int) {
	a := &t.a
	b := &t.b
	if b.Cols*(to-from)*(solvedTo-solvedFrom) <= 3*short {
		for i := from; i < to; i++ {
			for j := solvedFrom; j < solvedTo; j++ {
				axpyPlain(b.Data[i*b.Stride:][:b.Cols], -a.Data[i*a.Stride+j], b.Data[j*b.Stride:])
			}
		}
		return
	}
	rows := Matrix{Rows: to - from, Cols: b.Cols, Stride: b.Stride, Data: b.Data[from*b.Stride:]}
	solved := Matrix{Rows: solvedTo - solvedFrom, Cols: b.Cols, Stride: b.Stride, Data: b.Data[solvedFrom*b.Stride:]}
	blockedProduct(&rows, -1, &strided{a.Data[from*a.Stride+solvedFrom:], a.Stride, 1}, &solved)
}
