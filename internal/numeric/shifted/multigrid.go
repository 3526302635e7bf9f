package shifted

import (
	"slices"
	"sync"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// coarsest is the size from which on a level is eliminated exactly.
const coarsest = 600

// multigrid approximates the inverse of a matrix that has ones on its diagonal, by V-cycles.
type multigrid struct {
	levels []level
	// transposedLevels are made when they are first needed.
	transposedLevels func() []level
	// bottom solves with the matrix below the last level. It is nil if that has no rows.
	bottom *Solver
	// cycles is how many a typical solve takes.
	cycles int
}

// level is a matrix I - coupling, and the maps to and from the next level.
type level struct {
	// coupling has no diagonal. The entries of row i that lie right of it start at upper[i].
	coupling          *sparse.Matrix
	upper             []int32
	restrict, prolong *sparse.Matrix
}

func newLevel(coupling, restrict, prolong *sparse.Matrix) level {
	upper := slices.Clone(coupling.Start[:coupling.Rows])
	for i := range upper {
		for upper[i] < coupling.Start[i+1] && int(coupling.Column[upper[i]]) < i {
			upper[i]++
		}
	}
	return level{coupling: coupling, upper: upper, restrict: restrict, prolong: prolong}
}

// newMultigrid returns a solver for a, or nil if its cycles do not converge well.
func newMultigrid(a *sparse.Matrix, try attempt) *Solver {
	m := &multigrid{}
	solver := &Solver{inverse: m, position: sparse.Range(a.Rows)}
	for len(m.levels) == 0 || a.Rows > coarsest {
		diagonal := a.Diagonal()
		if slices.Contains(diagonal, 0) {
			return nil
		}
		rowScale := reciprocals(diagonal)
		if len(m.levels) == 0 {
			solver.rowScale = rowScale
		} else {
			scaleRows(m.levels[len(m.levels)-1].restrict, rowScale)
		}
		prolong := prolongation(a, diagonal, try.damping)
		if prolong.Cols > a.Rows*3/4 {
			return nil
		}
		restrict := prolong.Transpose()
		coarse := sparse.TripleProduct(restrict, a, prolong)
		// A level's residual is that of the scaled rows.
		for k, j := range restrict.Column {
			restrict.Value[k] *= diagonal[j]
		}
		m.levels = append(m.levels, newLevel(couplingOf(a, rowScale), restrict, prolong))
		a = coarse
	}
	if a.Rows > 0 {
		bottom, err := newAssemblyTree(a).solver(a)
		if err != nil {
			return nil
		}
		m.bottom = bottom
	}
	m.transposedLevels = sync.OnceValue(func() (transposed []level) {
		for _, l := range m.levels {
			transposed = append(transposed, newLevel(l.coupling.Transpose(), l.prolong.Transpose(), l.restrict.Transpose()))
		}
		return transposed
	})
	if !m.converges(try.cycles) {
		return nil
	}
	return solver
}

func reciprocals(values []float64) []float64 {
	result := make([]float64, len(values))
	for i, v := range values {
		result[i] = 1 / v
	}
	return result
}

// scaleRows multiplies each row by its factor, in place.
func scaleRows(m *sparse.Matrix, factors []float64) {
	for i, factor := range factors {
		_, values := m.Row(i)
		for k := range values {
			values[k] *= factor
		}
	}
}

// couplingOf returns I - diag(rowScale) a, without its diagonal and its zeros.
func couplingOf(a *sparse.Matrix, rowScale []float64) *sparse.Matrix {
	size := len(a.Column) - a.Rows
	coupling := &sparse.Matrix{
		Rows: a.Rows, Cols: a.Cols, Start: make([]int32, 1, a.Rows+1),
		Column: make([]int32, 0, size), Value: make([]float64, 0, size),
	}
	for i, scale := range rowScale {
		columns, values := a.Row(i)
		for k, j := range columns {
			if int(j) != i && values[k] != 0 {
				coupling.Column = append(coupling.Column, j)
				coupling.Value = append(coupling.Value, -scale*values[k])
			}
		}
		coupling.Start = append(coupling.Start, int32(len(coupling.Column)))
	}
	return coupling
}

// cycle sets x to an approximate solution for b: a forward Gauss-Seidel sweep, a correction from
// the next level, and a backward sweep. It keeps b, and overwrites room.
func (m *multigrid) cycle(levels []level, x, b, room []quad, transposed bool) {
	if len(levels) == 0 {
		if m.bottom != nil {
			m.bottom.solveQuads(x, b, request{transposed: transposed})
		}
		return
	}
	l := &levels[0]
	whole := wholeRows(l.coupling)
	combine(x, 1, b, rowSpans{l.coupling, whole.from, l.upper}, x, forward)
	// The sweep took the later unknowns for zero, so the residual is what they now add.
	residual := room[:len(x)]
	combine(residual, 0, nil, rowSpans{l.coupling, l.upper, whole.to}, x, forward)

	size := l.restrict.Rows
	coarseB := room[len(x):][:size]
	coarseX := room[len(x)+size:][:size]
	combine(coarseB, 0, nil, wholeRows(l.restrict), residual, forward)
	m.cycle(levels[1:], coarseX, coarseB, room[len(x)+2*size:], transposed)
	combine(x, 1, x, wholeRows(l.prolong), coarseX, forward)
	combine(x, 1, b, whole, x, backward)
}

// roomForCycle is how many quads a cycle overwrites.
func (m *multigrid) roomForCycle() (size int) {
	for _, l := range m.levels {
		size += l.coupling.Rows + 2*l.restrict.Rows
	}
	return size
}

// size counts the entries and the rows of the levels.
func (m *multigrid) size() (entries, rows int) {
	for _, l := range m.levels {
		entries += len(l.coupling.Value) + len(l.restrict.Value) + len(l.prolong.Value)
		rows += l.coupling.Rows
	}
	return entries, rows
}

// bytes includes the transposed levels, whether or not they are made yet.
func (m *multigrid) bytes() int64 {
	entries, rows := m.size()
	total := 2 * int64(12*entries+12*rows)
	if m.bottom != nil {
		total += m.bottom.Bytes()
	}
	return total
}

func (m *multigrid) work() (setup, solve float64) {
	entries, rows := m.size()
	cycle := 1.5*float64(entries) + 15*float64(rows)
	trial := float64(m.cycles) * cycle
	setup = 40*float64(entries) + trial
	if m.cycles <= fewCycles {
		return setup, cycle
	}
	return setup, trial
}
