package datafile

import (
	"fmt"
	"math"
	"strings"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// sparse reads what scipy.sparse.save_npz writes.
func (f *npzFile) sparse() (*Array, error) {
	label, err := f.open("format")
	if err != nil {
		return nil, err
	}
	format := strings.ReplaceAll(string(label.data), "\x00", "") // bytes, or UTF-32
	common, err := f.parts("shape", "data")
	if err != nil {
		return nil, err
	}
	shape, data := common[0].Dense, common[1]
	if len(shape) != 2 {
		return nil, fmt.Errorf("the sparse array has %d axes, not 2; save a.toarray() with numpy.save", len(shape))
	}
	if !isIndex(shape[0], math.MaxInt64) || !isIndex(shape[1], math.MaxInt64) {
		return nil, damaged("the shape is %v", shape)
	}
	rows, cols := int(shape[0]), int(shape[1])
	if err := checkOrder(rows, cols); err != nil {
		return nil, err
	}
	switch format {
	case "csr", "csc", "bsr":
		index, err := f.parts("indptr", "indices")
		if err != nil {
			return nil, err
		}
		if format == "bsr" {
			return blockArray(rows, cols, index[0].Dense, index[1].Dense, data)
		}
		return compressedArray(rows, cols, format == "csr", index[0].Dense, index[1].Dense, data.Dense)
	case "coo":
		return f.coordinateArray(rows, cols, data.Dense)
	case "dia":
		offsets, err := f.parts("offsets")
		if err != nil {
			return nil, err
		}
		return diagonalArray(rows, cols, offsets[0].Dense, data.Dense)
	}
	return nil, fmt.Errorf("the sparse format %s is not read; save a.tocsr()", quote(format))
}

// coordinateArray finds the positions of the values in row and col, or in the two rows of coords.
func (f *npzFile) coordinateArray(rows, cols int, values []float64) (*Array, error) {
	names := []string{"row", "col"}
	if f.has("coords") {
		names = []string{"coords"}
	}
	parts, err := f.parts(names...)
	if err != nil {
		return nil, err
	}
	var positions []float64
	for _, part := range parts {
		positions = append(positions, part.Dense...)
	}
	if len(positions) != 2*len(values) {
		return nil, damaged("%d indices for %d values", len(positions), len(values))
	}
	entries := make([]sparse.Entry, len(values))
	for k, value := range values {
		row, col := positions[k], positions[len(values)+k]
		if !isIndex(row, rows) || !isIndex(col, cols) {
			return nil, damaged("index (%v, %v) in a matrix of %d x %d", row, col, rows, cols)
		}
		entries[k] = sparse.Entry{Row: int32(row), Col: int32(col), Value: value}
	}
	return sparseArray(rows, cols, entries), nil
}

// diagonalArray puts data[k, j] at row j - offsets[k] of column j. What falls outside is padding.
func diagonalArray(rows, cols int, offsets, data []float64) (*Array, error) {
	length := len(data) / max(len(offsets), 1)
	if length*len(offsets) != len(data) {
		return nil, damaged("%d values for %d diagonals", len(data), len(offsets))
	}
	var entries []sparse.Entry
	for k, offset := range offsets {
		for col, value := range data[k*length:][:min(length, cols)] {
			if row := float64(col) - offset; isIndex(row, rows) {
				entries = append(entries, sparse.Entry{Row: int32(row), Col: int32(col), Value: value})
			}
		}
	}
	return sparseArray(rows, cols, entries), nil
}

// blockArray reads compressed rows whose entries are the dense blocks data[k, :, :].
func blockArray(rows, cols int, starts, indices []float64, data *Array) (*Array, error) {
	if len(data.Shape) != 3 {
		return nil, damaged("the blocks have shape %v", data.Shape)
	}
	height, width := data.Shape[1], data.Shape[2]
	if height == 0 || width == 0 || rows%height != 0 || cols%width != 0 {
		return nil, damaged("blocks of %d x %d in a matrix of %d x %d", height, width, rows, cols)
	}
	owners, err := expandStarts(starts, rows/height, min(len(indices), data.Shape[0]))
	if err != nil {
		return nil, err
	}
	entries := make([]sparse.Entry, 0, len(data.Dense))
	for k, owner := range owners {
		if !isIndex(indices[k], cols/width) {
			return nil, damaged("block index %v in a matrix of %d x %d", indices[k], rows, cols)
		}
		top, left := int(owner)*height, int(indices[k])*width
		for i, value := range data.Dense[k*height*width:][:height*width] {
			entries = append(entries, sparse.Entry{Row: int32(top + i/width), Col: int32(left + i%width), Value: value})
		}
	}
	return sparseArray(rows, cols, entries), nil
}
