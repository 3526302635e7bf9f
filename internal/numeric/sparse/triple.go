package sparse

import "slices"

// accumulator sums multiples of sparse rows in a dense vector (Gustavson, 1978).
type accumulator struct {
	sums []float64
	held []bool
	// columns lists the elements that are held, in the order of their arrival.
	columns []int32
}

func newAccumulator(n int) *accumulator {
	return &accumulator{sums: make([]float64, n), held: make([]bool, n)}
}

// addRow adds factor times row i of m.
func (a *accumulator) addRow(factor float64, m *Matrix, i int32) {
	columns, values := m.Row(int(i))
	values = values[:len(columns)]
	sums := a.sums
	held := a.held[:len(sums)]
	for k, j := range columns {
		sums[j] += factor * values[k]
		if !held[j] {
			held[j] = true
			a.columns = append(a.columns, j)
		}
	}
}

// drain visits the sums that are not zero, and empties the accumulator.
func (a *accumulator) drain(visit func(column int32, sum float64)) {
	for _, j := range a.columns {
		if a.sums[j] != 0 {
			visit(j, a.sums[j])
		}
		a.sums[j] = 0
		a.held[j] = false
	}
	a.columns = a.columns[:0]
}

// TripleProduct returns left middle right, without forming either partial product.
func TripleProduct(left, middle, right *Matrix) *Matrix {
	product := empty(left.Rows, right.Cols, len(left.Value))
	partial := newAccumulator(middle.Cols)
	whole := newAccumulator(right.Cols)
	for i := range left.Rows {
		columns, values := left.Row(i)
		for k, j := range columns {
			partial.addRow(values[k], middle, j)
		}
		partial.drain(func(j int32, sum float64) { whole.addRow(sum, right, j) })
		slices.Sort(whole.columns)
		whole.drain(func(j int32, sum float64) {
			product.Column = append(product.Column, j)
			product.Value = append(product.Value, sum)
		})
		product.Start = append(product.Start, int32(len(product.Column)))
	}
	return product
}
