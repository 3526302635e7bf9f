package stepper

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/lanes"
	"github.com/hjbdb/hjbdb/internal/sparse"
)

// cell is one element of a matrix or vector in every lane.
type cell = [sparseLanes]float64

func cellAt(batch []float64, i int32) *cell { return (*cell)(batch[int(i)*sparseLanes:]) }

// ilu holds, for each lane, LU factors without fill on a shared pattern. The diagonal is inverted.
type ilu struct {
	pattern  *sparse.Matrix
	diagonal []int32
	// slot is the index of each column's entry in the row being factored, or -1.
	slot []int32
	lu   []float64
	// exact says that no fill was dropped, as for a tridiagonal matrix.
	exact bool
}

func newILU(pattern *sparse.Matrix) *ilu {
	f := &ilu{pattern: pattern, slot: slices.Repeat([]int32{-1}, pattern.Rows), lu: lanes.Make(len(pattern.Column) * sparseLanes)}
	for i := range int32(pattern.Rows) {
		f.diagonal = append(f.diagonal, locate(pattern, i, i))
	}
	return f
}

func (f *ilu) factor(values []float64) {
	copy(f.lu, values)
	f.exact = true
	start, column := f.pattern.Start, f.pattern.Column
	for i, diagonal := range f.diagonal {
		for k := start[i]; k < start[i+1]; k++ {
			f.slot[column[k]] = k
		}
		for k := start[i]; k < diagonal; k++ {
			j, multiple := column[k], cellAt(f.lu, k)
			for l, v := range cellAt(f.lu, f.diagonal[j]) {
				multiple[l] *= v
			}
			for q := f.diagonal[j] + 1; q < start[j+1]; q++ {
				to := f.slot[column[q]]
				if to < 0 {
					f.exact = false
					continue
				}
				target := cellAt(f.lu, to)
				for l, v := range cellAt(f.lu, q) {
					target[l] -= multiple[l] * v
				}
			}
		}
		pivot := cellAt(f.lu, diagonal)
		for l, v := range pivot {
			pivot[l] = 1 / v
		}
		for _, j := range column[start[i]:start[i+1]] {
			f.slot[j] = -1
		}
	}
}

// solve replaces b by the solution of L U x = b.
func (f *ilu) solve(b []float64) {
	start := f.pattern.Start
	sweep(b, f.lu, b, f.pattern.Column, start, f.diagonal, false)
	sweep(b, f.lu, b, f.pattern.Column, f.diagonal, start[1:], true)
}

// sweep subtracts from each element i of dst the product of x with the entries from[i]
// to to[i]-1 of a matrix. If backward, it starts at the last row, and the first of a row's
// entries multiplies the result instead. x may be dst.
func sweep(dst, values, x []float64, column, from, to []int32, backward bool) {
	for i := range to {
		if backward {
			i = len(to) - 1 - i
		}
		k, d := from[i], cellAt(dst, int32(i))
		if backward {
			k++
		}
		s0, s1, s2, s3, s4, s5, s6, s7 := d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7]
		for ; k < to[i]; k++ {
			a, v := cellAt(values, k), cellAt(x, column[k])
			s0, s1, s2, s3 = s0-a[0]*v[0], s1-a[1]*v[1], s2-a[2]*v[2], s3-a[3]*v[3]
			s4, s5, s6, s7 = s4-a[4]*v[4], s5-a[5]*v[5], s6-a[6]*v[6], s7-a[7]*v[7]
		}
		if backward {
			a := cellAt(values, from[i])
			s0, s1, s2, s3, s4, s5, s6, s7 = s0*a[0], s1*a[1], s2*a[2], s3*a[3], s4*a[4], s5*a[5], s6*a[6], s7*a[7]
		}
		d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
}
