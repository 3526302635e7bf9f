package problem

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/datafile"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// maxEntries bounds the numbers of one array.
const maxEntries = 1 << 28

func arrayOf(read *datafile.Array) Array {
	a := Array{Shape: read.Shape, Values: read.Dense}
	if m := read.Sparse; m != nil {
		a.Values, a.Rows, a.Columns = m.Value, make([]int, len(m.Value)), make([]int, len(m.Value))
		for k, e := range m.Entries() {
			a.Rows[k], a.Columns[k] = int(e.Row), int(e.Col)
		}
	}
	return a
}

func (a Array) sparse() bool { return a.Rows != nil || a.Columns != nil }

// extents returns the shape without its axes of length 1.
func (a Array) extents() []int {
	shape := a.Shape
	if len(shape) == 0 {
		shape = []int{len(a.Values)}
	}
	return slices.DeleteFunc(slices.Clone(shape), func(n int) bool { return n == 1 })
}

func formatShape(shape []int) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(shape), "[]"), " ", " x ")
}

// count returns the number of elements, zeros included. It is a float since it may be huge.
func (a Array) count() float64 {
	count := 1.0
	for _, n := range a.extents() {
		count *= float64(n)
	}
	return count
}

func (a Array) check() error {
	shape := a.extents()
	switch {
	case slices.ContainsFunc(shape, func(n int) bool { return n < 1 }):
		return errors.New("the array is empty; give it numbers")
	case len(a.Values) > maxEntries || slices.ContainsFunc(shape, func(n int) bool { return n > maxDimension }):
		return fmt.Errorf("a %s array is past the limits of %d rows or columns and %d entries; use a smaller one", formatShape(shape), maxDimension, maxEntries)
	case !finite(a.Values...):
		return fmt.Errorf("value %d is not finite; replace it", 1+slices.IndexFunc(a.Values, notFinite))
	case !a.sparse() && a.count() != float64(len(a.Values)):
		return fmt.Errorf("there are %d values for the shape %s; give one for each element", len(a.Values), formatShape(a.Shape))
	case !a.sparse():
		return nil
	case len(a.Shape) != 2 || len(a.Rows) != len(a.Values) || len(a.Columns) != len(a.Values):
		return errors.New("a sparse matrix needs a shape of two axes, and a row and a column for each value")
	}
	for k, row := range a.Rows {
		if col := a.Columns[k]; row < 0 || row >= a.Shape[0] || col < 0 || col >= a.Shape[1] {
			return fmt.Errorf("the entry (%d, %d) is outside the %s matrix; count from 0", row, col, formatShape(a.Shape))
		}
	}
	return nil
}

// elements returns a copy of all the elements, the last axis fastest.
func (a Array) elements() []float64 {
	if !a.sparse() {
		return slices.Clone(a.Values)
	}
	dense := make([]float64, a.Shape[0]*a.Shape[1])
	for k, v := range a.Values {
		dense[a.Rows[k]*a.Shape[1]+a.Columns[k]] += v
	}
	return dense
}

// value returns the array as a vector or a matrix, for a grid of the given shape.
func (a Array) value(gridShape []int) (value, error) {
	if err := a.check(); err != nil {
		return value{}, err
	}
	shape := a.extents()
	if len(shape) < 2 || slices.Equal(shape, gridShape) {
		return numbers(a.elements()...), nil
	}
	if len(shape) > 2 {
		return value{}, fmt.Errorf("a %s array is no vector, matrix or field of the grid; save it in the grid's shape, x1 first", formatShape(shape))
	}
	var entries []sparse.Entry
	for k, v := range a.Values {
		row, col := k/shape[1], k%shape[1]
		if a.sparse() {
			row, col = a.Rows[k], a.Columns[k]
		}
		if v != 0 {
			entries = append(entries, sparse.Entry{Row: int32(row), Col: int32(col), Value: v})
		}
	}
	return matrixValue(sparse.New(shape[0], shape[1], entries)), nil
}
