package stepper

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// relaxation is the share of a row's dropped fill that goes to its diagonal, unless that would
// all but cancel it. The factors are then nearly exact on smooth fields, where plain ones are worst.
const relaxation = 0.95

// cell is one element of a matrix or vector in every lane.
type cell = [lanes.Narrow]float64

func cellAt(batch []float64, i int32) *cell { return (*cell)(batch[int(i)*lanes.Narrow:]) }

// ilu holds, for each lane, modified incomplete LU factors without fill on a shared pattern (Saad, Iterative
// Methods for Sparse Linear Systems, section 10.3). The diagonal is inverted.
type ilu struct {
	pattern  *sparse.Matrix
	diagonal []int32
	// slot is the index of each column's entry in the row being factored, or -1.
	slot []int32
	lu   []float64
}

func newILU(pattern *sparse.Matrix) *ilu {
	f := &ilu{pattern: pattern, slot: slices.Repeat([]int32{-1}, pattern.Rows), lu: lanes.Make(len(pattern.Column) * lanes.Narrow)}
	for i := range int32(pattern.Rows) {
		f.diagonal = append(f.diagonal, locate(pattern, i, i))
	}
	return f
}

func (f *ilu) factor(values []float64) {
	copy(f.lu, values)
	start := f.pattern.Start
	column := f.pattern.Column
	for i, diagonal := range f.diagonal {
		for k := start[i]; k < start[i+1]; k++ {
			f.slot[column[k]] = k
		}
		var dropped cell
		for k := start[i]; k < diagonal; k++ {
			j := column[k]
			multiple := cellAt(f.lu, k)
			for l, v := range cellAt(f.lu, f.diagonal[j]) {
				multiple[l] *= v
			}
			for q := f.diagonal[j] + 1; q < start[j+1]; q++ {
				target := &dropped
				to := f.slot[column[q]]
				if to >= 0 {
					target = cellAt(f.lu, to)
				}
				for l, v := range cellAt(f.lu, q) {
					target[l] -= multiple[l] * v
				}
			}
		}
		pivot := cellAt(f.lu, diagonal)
		for l, v := range pivot {
			modified := v + relaxation*dropped[l]
			if modified/v > 0.4 {
				v = modified
			}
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
	lanes.Sweep(b, f.lu, b, f.pattern.Column, start, f.diagonal, false)
	lanes.Sweep(b, f.lu, b, f.pattern.Column, f.diagonal, start[1:], true)
}
