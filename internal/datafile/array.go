package datafile

import (
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Array is the content of a data file.
type Array struct {
	// Shape is as the file has it: empty for a NumPy scalar, at least two axes from MATLAB,
	// and one axis for text with one number on each line or all on one line.
	Shape []int
	// Dense is in C order, the last axis fastest. It is nil if the array is sparse.
	Dense []float64
	// Sparse is nil if the array is dense.
	Sparse *sparse.Matrix
}

// sparseArray sums the entries, which must lie within the matrix.
func sparseArray(rows, cols int, entries []sparse.Entry) *Array {
	return &Array{Shape: []int{rows, cols}, Sparse: sparse.New(rows, cols, entries)}
}

// fortranArray takes values whose first axis is fastest.
func fortranArray(shape []int, values []float64) *Array {
	strides := make([]int, len(shape))
	stride := 1
	for axis, extent := range slices.Backward(shape) {
		strides[axis] = stride
		stride *= extent
	}
	dense := make([]float64, len(values))
	for from, value := range values {
		to, rest := 0, from
		for axis, extent := range shape {
			to += rest % extent * strides[axis]
			rest /= extent
		}
		dense[to] = value
	}
	return &Array{Shape: shape, Dense: dense}
}

// checkFinite reports the first value that is NaN or infinite, with its position.
func (a *Array) checkFinite() error {
	const advice = "counting from 1; replace it by a finite number"
	if m := a.Sparse; m != nil {
		k := slices.IndexFunc(m.Value, notFinite)
		if k < 0 {
			return nil
		}
		row, _ := slices.BinarySearch(m.Start, int32(k+1))
		return fmt.Errorf("%v in row %d, column %d, %s", m.Value[k], row, m.Column[k]+1, advice)
	}
	k := slices.IndexFunc(a.Dense, notFinite)
	if k < 0 {
		return nil
	}
	position, rest := make([]int, len(a.Shape)), k
	for axis, extent := range slices.Backward(a.Shape) {
		position[axis] = rest%extent + 1
		rest /= extent
	}
	if len(position) == 2 {
		return fmt.Errorf("%v in row %d, column %d, %s", a.Dense[k], position[0], position[1], advice)
	}
	return fmt.Errorf("%v at position %v, %s", a.Dense[k], position, advice)
}

func notFinite(v float64) bool { return math.IsNaN(v) || math.IsInf(v, 0) }

// isIndex reports whether v is one of 0, 1, ..., end-1.
func isIndex(v float64, end int) bool { return v >= 0 && v < float64(end) && v == math.Trunc(v) }

// expandStarts turns the starts of a compressed matrix's rows or columns into the row or
// column of each entry in use. The file has room for the given number of entries.
func expandStarts(starts []float64, lines, room int) ([]int32, error) {
	if len(starts) != lines+1 || starts[0] != 0 || !isIndex(starts[lines], room+1) || !slices.IsSorted(starts) {
		return nil, damaged("the sparse matrix's pointers don't fit its size")
	}
	owners := make([]int32, 0, int(starts[lines]))
	for line, end := range starts[1:] {
		for len(owners) < int(end) {
			owners = append(owners, int32(line))
		}
	}
	return owners, nil
}

// compressedArray builds a matrix that is stored by rows, or else by columns.
func compressedArray(rows, cols int, byRows bool, starts, indices, values []float64) (*Array, error) {
	lines, length := cols, rows
	if byRows {
		lines, length = rows, cols
	}
	owners, err := expandStarts(starts, lines, min(len(indices), len(values)))
	if err != nil {
		return nil, err
	}
	entries := make([]sparse.Entry, len(owners))
	for k, owner := range owners {
		if !isIndex(indices[k], length) {
			return nil, damaged("index %v in a matrix of %d x %d", indices[k], rows, cols)
		}
		entries[k] = sparse.Entry{Row: int32(indices[k]), Col: owner, Value: values[k]}
		if byRows {
			entries[k].Row, entries[k].Col = owner, int32(indices[k])
		}
	}
	return sparseArray(rows, cols, entries), nil
}
