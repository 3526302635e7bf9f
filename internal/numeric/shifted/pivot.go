package shifted

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// pivotThreshold is the least size of a pivot that is searched for, over the largest entry of its column.
const pivotThreshold = 0.01

// choosePivots moves up to limit pivots to the front's first rows and columns, and returns how many.
// It finds them by Gaussian elimination with threshold pivoting, on a copy of the candidate columns.
func (f *front) choosePivots(limit int) int {
	f.rows = slices.Clone(f.rows)
	f.cols = slices.Clone(f.cols)
	trial := f.matrix.Slice(0, f.matrix.Rows, 0, f.candidates).Clone()
	for k := range limit {
		row, col, found := findPivot(trial, k)
		if !found {
			return k
		}
		for _, m := range []dense.Matrix{trial, f.matrix} {
			m.SwapRows(k, row)
			m.SwapColumns(k, col)
		}
		f.rows[k], f.rows[row] = f.rows[row], f.rows[k]
		f.cols[k], f.cols[col] = f.cols[col], f.cols[k]
		for i := k + 1; i < trial.Rows; i++ {
			dense.Axpy(trial.Row(i)[k+1:], -trial.At(i, k)/trial.At(k, k), trial.Row(k)[k+1:])
		}
	}
	return limit
}

// findPivot returns an entry of the top square of trial, from row and column k on, that is not small in its column.
func findPivot(trial dense.Matrix, k int) (row, col int, found bool) {
	for col = k; col < trial.Cols; col++ {
		best := 0.0
		largest := 0.0
		for i := k; i < trial.Rows; i++ {
			size := math.Abs(trial.At(i, col))
			largest = max(largest, size)
			if i < trial.Cols && size > best {
				row = i
				best = size
			}
		}
		if best > 0 && best >= pivotThreshold*largest {
			return row, col, true
		}
	}
	return 0, 0, false
}
