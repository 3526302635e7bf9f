package shifted

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

const (
	// strongShare is the least coupling that ties two unknowns together, over the largest that they have.
	strongShare = 0.15
	// dominance is the sum of a row's other entries, over its diagonal, below which relaxation needs no help.
	dominance = 0.3
	// unassigned marks an unknown that is in no aggregate.
	unassigned = -1
)

// prolongation returns the map from a coarser space, by smoothed aggregation (Vanek, Mandel and
// Brezina, 1996): strongly coupled unknowns move together, and a damped Jacobi step rounds the edges.
// That step takes only the symmetric part of a coupling, so that upwind advection stays upwind.
func prolongation(a *sparse.Matrix, diagonal []float64, damping float64) *sparse.Matrix {
	strong := strongCouplings(a, diagonal)
	aggregateOf, count := aggregate(strong, relaxable(a, diagonal))
	p := &sparse.Matrix{
		Rows: a.Rows, Cols: count, Start: make([]int32, 1, a.Rows+1),
		Column: make([]int32, 0, len(strong.Column)*2/3), Value: make([]float64, 0, len(strong.Column)*2/3),
	}
	for i, own := range aggregateOf {
		if own != unassigned {
			kept := 1.0
			scale := damping / math.Abs(diagonal[i])
			neighbours, symmetric := strong.Row(i)
			for k, j := range neighbours {
				if aggregateOf[j] == own || symmetric[k] == 0 {
					continue
				}
				kept -= scale * symmetric[k]
				if aggregateOf[j] != unassigned {
					addToLastRow(p, aggregateOf[j], scale*symmetric[k])
				}
			}
			addToLastRow(p, own, kept)
		}
		p.Start = append(p.Start, int32(len(p.Column)))
	}
	return p
}

// addToLastRow adds to an element of the short row that follows m's finished ones.
func addToLastRow(m *sparse.Matrix, column int32, value float64) {
	start := int(m.Start[len(m.Start)-1])
	at := len(m.Column)
	for at > start && m.Column[at-1] > column {
		at--
	}
	if at > start && m.Column[at-1] == column {
		m.Value[at-1] += value
		return
	}
	m.Column = append(m.Column, 0)
	m.Value = append(m.Value, 0)
	for k := len(m.Column) - 1; k > at; k-- {
		m.Column[k] = m.Column[k-1]
		m.Value[k] = m.Value[k-1]
	}
	m.Column[at] = column
	m.Value[at] = value
}

// strongCouplings returns an entry for each pair of unknowns that pull each other strongly, as
// diffusion does: by entries whose sign is opposite to the diagonal's. Its value is the weaker of the two pulls.
func strongCouplings(a *sparse.Matrix, diagonal []float64) *sparse.Matrix {
	pull := func(i, k int32) float64 { return -a.Value[k] * math.Copysign(1, diagonal[i]) }
	rootOfLargest := make([]float64, a.Rows)
	for i := range int32(a.Rows) {
		largest := 0.0
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			if pull(i, k) > largest {
				largest = pull(i, k)
			}
		}
		rootOfLargest[i] = math.Sqrt(largest)
	}
	strong := &sparse.Matrix{
		Rows: a.Rows, Cols: a.Cols, Start: make([]int32, 1, a.Rows+1),
		Column: make([]int32, 0, len(a.Column)-a.Rows), Value: make([]float64, 0, len(a.Column)-a.Rows),
	}
	// mirror[j] moves along row j, to the column that is the present row.
	mirror := slices.Clone(a.Start)
	for i := range int32(a.Rows) {
		for k := a.Start[i]; k < a.Start[i+1]; k++ {
			j := a.Column[k]
			for mirror[j] < a.Start[j+1]-1 && a.Column[mirror[j]] < i {
				mirror[j]++
			}
			weaker := 0.0
			if a.Column[mirror[j]] == i {
				weaker = pull(j, mirror[j])
			}
			stronger := pull(i, k)
			if weaker > stronger {
				weaker, stronger = stronger, weaker
			}
			if weaker >= 0 && stronger > strongShare*rootOfLargest[i]*rootOfLargest[j] {
				strong.Column = append(strong.Column, j)
				strong.Value = append(strong.Value, weaker)
			}
		}
		strong.Start = append(strong.Start, int32(len(strong.Column)))
	}
	return strong
}

// relaxable marks the rows that their diagonal dominates, such as those of a penalty.
func relaxable(a *sparse.Matrix, diagonal []float64) []bool {
	marks := make([]bool, a.Rows)
	for i := range marks {
		_, values := a.Row(i)
		sum := 0.0
		for _, v := range values {
			sum += math.Abs(v)
		}
		marks[i] = sum <= (1+dominance)*math.Abs(diagonal[i])
	}
	return marks
}

// aggregate groups the unknowns that are not left out. Each one whose neighbours are all free
// founds an aggregate with them, and the others then join their strongest neighbour's.
func aggregate(strong *sparse.Matrix, leftOut []bool) (aggregateOf []int32, count int) {
	founded := slices.Repeat([]int32{unassigned}, strong.Rows)
	taken := func(j int32) bool { return founded[j] != unassigned }
	for i := range int32(strong.Rows) {
		neighbours, _ := strong.Row(int(i))
		if leftOut[i] || len(neighbours) == 0 || taken(i) || slices.ContainsFunc(neighbours, taken) {
			continue
		}
		founded[i] = int32(count)
		for _, j := range neighbours {
			if !leftOut[j] {
				founded[j] = int32(count)
			}
		}
		count++
	}
	aggregateOf = slices.Clone(founded)
	for i := range int32(strong.Rows) {
		if leftOut[i] || taken(i) {
			continue
		}
		strongest := -1.0
		neighbours, symmetric := strong.Row(int(i))
		for k, j := range neighbours {
			if taken(j) && symmetric[k] > strongest {
				aggregateOf[i] = founded[j]
				strongest = symmetric[k]
			}
		}
	}
	return aggregateOf, count
}
