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
		sums[j] += float64(factor * values[k]) // Not fused, so that equal terms cancel exactly.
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

// drainInto makes the sums the next row of m.
func (a *accumulator) drainInto(m *Matrix) {
	slices.Sort(a.columns)
	a.drain(func(j int32, sum float64) {
		m.Column = append(m.Column, j)
		m.Value = append(m.Value, sum)
	})
	m.Start = append(m.Start, int32(len(m.Column)))
}

// Mul returns the product m b.
func (m *Matrix) Mul(b *Matrix) *Matrix {
	if m.IsIdentity() {
		return b
	}
	if b.IsIdentity() {
		return m
	}
	terms := 0
	for _, j := range m.Column {
		terms += int(b.Start[j+1] - b.Start[j])
	}
	if terms < b.Cols || len(m.Value) <= m.Rows {
		return m.mulBySorting(b, terms)
	}
	product := empty(m.Rows, b.Cols, m.productSize(b))
	row := newAccumulator(b.Cols)
	for i := range m.Rows {
		columns, values := m.Row(i)
		for k, j := range columns {
			row.addRow(values[k], b, j)
		}
		row.drainInto(product)
	}
	return product
}

// productSize counts the elements of m b that have any term.
func (m *Matrix) productSize(b *Matrix) (size int) {
	lastRow := slices.Repeat([]int32{-1}, b.Cols)
	for i := range int32(m.Rows) {
		for _, j := range m.Column[m.Start[i]:m.Start[i+1]] {
			for _, column := range b.Column[b.Start[j]:b.Start[j+1]] {
				if lastRow[column] != i {
					lastRow[column] = i
					size++
				}
			}
		}
	}
	return size
}

// mulBySorting is Mul for so few terms that an accumulator would cost more than they do.
func (m *Matrix) mulBySorting(b *Matrix, terms int) *Matrix {
	product := empty(m.Rows, b.Cols, terms)
	var row []Entry
	for i := range m.Rows {
		row = row[:0]
		columns, values := m.Row(i)
		for k, j := range columns {
			for q := b.Start[j]; q < b.Start[j+1]; q++ {
				row = append(row, Entry{Col: b.Column[q], Value: values[k] * b.Value[q]})
			}
		}
		product.appendRow(row)
	}
	return product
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
		whole.drainInto(product)
	}
	return product
}
