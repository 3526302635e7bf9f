package sparse

import "slices"

// LU is the shape of the complete factors of the matrices on one pattern, without pivoting.
//
// It is a list of assignments that turn a right-hand side into the solution, in place: the n rows
// of forward substitution, then the n of backward substitution. Assignment r sets x[Column[Start[r]]]
// to the sum of values[k] x[Column[k]] over Start[r] <= k < Start[r+1]. Each is padded with zeros
// to a multiple of four entries.
type LU struct {
	Start, Column []int32
	// Work is the number of multiplications in Factor.
	Work    float64
	pattern *Matrix
	// position is each row's place in the order of elimination, and end is where an assignment's padding starts.
	position, end []int32
}

// NewLU analyses a square pattern. It returns nil if the factors would have more than limit entries.
func NewLU(pattern *Matrix, limit int) *LU {
	n := pattern.Rows
	dissection := Dissect(pattern, 0)
	links := dissection.Links
	order := dissection.Order
	lu := &LU{pattern: pattern, position: make([]int32, n), Start: make([]int32, 1, 2*n+1)}
	for k, row := range order {
		lu.position[row] = int32(k)
	}
	// Row i of L holds the paths from its entries up to i in the elimination tree. U is its transpose.
	parent, seen, upper := slices.Repeat([]int32{-1}, n), slices.Repeat([]int32{-1}, n), make([][]int32, n)
	var lower []int32
	for i := range int32(n) {
		lower, seen[i] = lower[:0], i
		neighbours, _ := links.Row(int(order[i]))
		for _, v := range neighbours {
			for k := lu.position[v]; k < i && seen[k] != i; k = parent[k] {
				if lower, seen[k] = append(lower, k), i; parent[k] < 0 {
					parent[k] = i
				}
			}
		}
		slices.Sort(lower)
		for j, k := range lower {
			upper[k], lower[j] = append(upper[k], order[i]), order[k]
		}
		if lu.assign(order[i], lower); 2*len(lu.Column) > limit {
			return nil
		}
	}
	for i := n - 1; i >= 0; i-- {
		lu.assign(order[i], upper[i])
		lu.Work += float64(len(upper[i])) * float64(len(upper[i]))
	}
	return lu
}

func (lu *LU) assign(target int32, sources []int32) {
	lu.Column = append(append(lu.Column, target), sources...)
	lu.end = append(lu.end, int32(len(lu.Column)))
	for len(lu.Column)%4 != 0 {
		lu.Column = append(lu.Column, target)
	}
	lu.Start = append(lu.Start, int32(len(lu.Column)))
}

// Factor fills values, as long as Column and zero at first, for the matrix with the given entries
// on the pattern. work has an element for each row. A zero pivot gives values that are not finite.
func (lu *LU) Factor(values, entries, work []float64) {
	n := int32(lu.pattern.Rows)
	clear(work)
	// sources returns an assignment's entries after its first.
	sources := func(r int32) ([]int32, []float64) {
		return lu.Column[lu.Start[r]+1 : lu.end[r]], values[lu.Start[r]+1 : lu.end[r]]
	}
	for i := range n {
		row, back := lu.Column[lu.Start[i]], 2*n-1-i
		for k := lu.pattern.Start[row]; k < lu.pattern.Start[row+1]; k++ {
			work[lu.pattern.Column[k]] = entries[k]
		}
		earlier, _ := sources(i)
		for _, k := range earlier {
			columns, upper := sources(2*n - 1 - lu.position[k])
			multiple := work[k]
			for q, j := range columns {
				work[j] += multiple * upper[q]
			}
		}
		inverse := 1 / work[row]
		values[lu.Start[i]], values[lu.Start[back]], work[row] = inverse, 1, 0
		for _, r := range [...]int32{i, back} {
			columns, out := sources(r)
			for q, j := range columns {
				out[q], work[j] = -inverse*work[j], 0
			}
		}
	}
}
