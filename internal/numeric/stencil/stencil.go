// Package stencil multiplies vectors by a sparse matrix that is used many times.
//
// On a grid, most rows repeat the row above, moved by one column. A run of such rows takes one
// vector operation for each entry of its first row, and reads no other. Any matrix is accepted.
package stencil

import (
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

const (
	// shortestRun is the fewest numbers for which a vector operation pays.
	shortestRun = 20
	// longestRun keeps a run's part of the result in the first-level cache.
	longestRun = 1024
)

// Operator is a sparse matrix, prepared for products. It is read-only.
type Operator struct {
	matrix *sparse.Matrix
	runs   []run
	// full lists the long rows whose columns have no gaps, such as an integral's, and loose all other rows outside runs.
	full, loose []int32
}

// run is some rows that each repeat the one above, moved by one column.
type run struct{ first, rows int }

// New prepares m, which it keeps.
func New(m *sparse.Matrix) *Operator {
	o := &Operator{matrix: m}
	for first := 0; first < m.Rows; {
		rows := 1
		for rows < longestRun && first+rows < m.Rows && repeats(m, first+rows) {
			rows++
		}
		if rows >= shortestRun {
			o.runs = append(o.runs, run{first, rows})
		} else {
			for i := first; i < first+rows; i++ {
				o.addSingle(i)
			}
		}
		first += rows
	}
	return o
}

func (o *Operator) addSingle(i int) {
	columns, _ := o.matrix.Row(i)
	count := len(columns)
	if count >= shortestRun && int(columns[count-1]-columns[0]) == count-1 {
		o.full = append(o.full, int32(i))
	} else {
		o.loose = append(o.loose, int32(i))
	}
}

// repeats reports whether row i is the row above, moved by one column.
func repeats(m *sparse.Matrix, i int) bool {
	columnsAbove, valuesAbove := m.Row(i - 1)
	columns, values := m.Row(i)
	if len(columns) != len(columnsAbove) {
		return false
	}
	for k, j := range columns {
		if j != columnsAbove[k]+1 || values[k] != valuesAbove[k] {
			return false
		}
	}
	return true
}

// MulVecAdd adds the matrix times x to y, which must not overlap.
func (o *Operator) MulVecAdd(y, x []float64) {
	for _, r := range o.runs {
		columns, values := o.matrix.Row(r.first)
		for k, j := range columns {
			dense.Axpy(y[r.first:][:r.rows], values[k], x[j:][:r.rows])
		}
	}
	for _, i := range o.full {
		columns, values := o.matrix.Row(int(i))
		y[i] += dense.Dot(values, x[columns[0]:][:len(values)])
	}
	for _, i := range o.loose {
		columns, values := o.matrix.Row(int(i))
		sum := y[i]
		for k, v := range values[:len(columns)] {
			sum += v * x[columns[k]]
		}
		y[i] = sum
	}
}

// TransMulVecAdd adds the matrix's transpose times x to y, which must not overlap.
func (o *Operator) TransMulVecAdd(y, x []float64) {
	for _, r := range o.runs {
		columns, values := o.matrix.Row(r.first)
		for k, j := range columns {
			dense.Axpy(y[j:][:r.rows], values[k], x[r.first:][:r.rows])
		}
	}
	for _, i := range o.full {
		columns, values := o.matrix.Row(int(i))
		dense.Axpy(y[columns[0]:][:len(values)], x[i], values)
	}
	for _, i := range o.loose {
		columns, values := o.matrix.Row(int(i))
		factor := x[i]
		for k, v := range values[:len(columns)] {
			y[columns[k]] += v * factor
		}
	}
}
