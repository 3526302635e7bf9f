// Package dense holds row-major matrices, their products and their LU and Cholesky factors.
//
// It serves inner loops that make millions of calls on small matrices, where a general BLAS
// spends its time on checks. Only New, NewLU and Clone allocate. A matrix may have no rows or no
// columns. A result must not overlap an operand, and operands whose shapes disagree cause a panic.
package dense

import "math"

// Matrix is a view of numbers: element (i, j) is Data[i*Stride+j]. Copies of a Matrix share them.
type Matrix struct {
	Rows, Cols, Stride int
	Data               []float64
}

const shapeMismatch = "dense: the shapes of the operands disagree"

// New returns a matrix of zeros.
func New(rows, cols int) Matrix { return Wrap(rows, cols, make([]float64, rows*cols)) }

// Wrap returns a view of the first rows*cols numbers of data.
func Wrap(rows, cols int, data []float64) Matrix {
	return Matrix{Rows: rows, Cols: cols, Stride: cols, Data: data[:rows*cols]}
}

// Row returns a view of row i.
func (m Matrix) Row(i int) []float64 {
	start := i * m.Stride
	return m.Data[start : start+m.Cols : start+m.Cols]
}

// At returns element (i, j).
func (m Matrix) At(i, j int) float64 { return m.Data[i*m.Stride+j] }

// Set sets element (i, j) to v.
func (m Matrix) Set(i, j int, v float64) { m.Data[i*m.Stride+j] = v }

// Add adds v to element (i, j).
func (m Matrix) Add(i, j int, v float64) { m.Data[i*m.Stride+j] += v }

// Slice returns a view of the rows row0 <= i < row1 and the columns col0 <= j < col1.
func (m Matrix) Slice(row0, row1, col0, col1 int) Matrix {
	if row0 < 0 || row1 < row0 || m.Rows < row1 || col0 < 0 || col1 < col0 || m.Cols < col1 {
		panic("dense: the slice leaves the matrix")
	}
	if row0 == row1 || col0 == col1 {
		return Matrix{Rows: row1 - row0, Cols: col1 - col0}
	}
	data := m.Data[row0*m.Stride+col0 : (row1-1)*m.Stride+col1]
	return Matrix{Rows: row1 - row0, Cols: col1 - col0, Stride: m.Stride, Data: data}
}

// packed reports whether the rows follow each other without gaps.
func (m Matrix) packed() bool { return m.Stride == m.Cols }

// Zero sets every element to zero.
func (m Matrix) Zero() {
	if m.packed() {
		clear(m.Data[:m.Rows*m.Cols])
		return
	}
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// CopyFrom sets m = src.
func (m Matrix) CopyFrom(src Matrix) {
	if m.Rows != src.Rows || m.Cols != src.Cols {
		panic(shapeMismatch)
	}
	if m.packed() && src.packed() {
		size := m.Rows * m.Cols
		copy(m.Data[:size], src.Data[:size])
		return
	}
	for i := range m.Rows {
		copy(m.Row(i), src.Row(i))
	}
}

// AddScaled adds alpha src to m.
func (m Matrix) AddScaled(alpha float64, src Matrix) {
	if m.Rows != src.Rows || m.Cols != src.Cols {
		panic(shapeMismatch)
	}
	if m.packed() && src.packed() {
		size := m.Rows * m.Cols
		Axpy(m.Data[:size], alpha, src.Data[:size])
		return
	}
	for i := range m.Rows {
		Axpy(m.Row(i), alpha, src.Row(i))
	}
}

// Clone returns a copy of m that has its own numbers.
func (m Matrix) Clone() Matrix {
	clone := New(m.Rows, m.Cols)
	clone.CopyFrom(m)
	return clone
}

// SwapRows exchanges rows i and k.
func (m Matrix) SwapRows(i, k int) { swap(m.Row(i), m.Row(k)) }

// SwapColumns exchanges columns j and k.
func (m Matrix) SwapColumns(j, k int) {
	for i := range m.Rows {
		row := m.Row(i)
		row[j], row[k] = row[k], row[j]
	}
}

// transposeFrom sets m = src'.
func (m Matrix) transposeFrom(src Matrix) {
	for i := range src.Rows {
		at := i
		for _, v := range src.Row(i) {
			m.Data[at] = v
			at += m.Stride
		}
	}
}

// finite reports whether a packed matrix holds no infinity and no NaN.
func (m Matrix) finite() bool {
	values := m.Data[:m.Rows*m.Cols]
	if Dot(values, values) <= math.MaxFloat64 {
		return true
	}
	// The squares of finite numbers may overflow too.
	return math.Abs(values[largestAt(values, 1)]) <= math.MaxFloat64
}
