package sparse

// MulVec returns m x.
func (m *Matrix) MulVec(x []float64) []float64 {
	product := make([]float64, m.Rows)
	m.MulVecAdd(product, x)
	return product
}

// MulVecAdd adds m x to y.
func (m *Matrix) MulVecAdd(y, x []float64) {
	columns := m.Column
	values := m.Value[:len(columns)]
	ends := m.Start[1 : m.Rows+1]
	y = y[:len(ends)]
	k := int(m.Start[0])
	for i, end := range ends {
		sum := y[i]
		for ; k < int(end); k++ {
			sum += values[k] * x[columns[k]]
		}
		y[i] = sum
	}
}

// MulTransposed returns the product of m's transpose with x.
func (m *Matrix) MulTransposed(x []float64) []float64 {
	product := make([]float64, m.Cols)
	m.TransMulVecAdd(product, x)
	return product
}

// TransMulVecAdd adds the product of m's transpose with x to y.
func (m *Matrix) TransMulVecAdd(y, x []float64) {
	columns := m.Column
	values := m.Value[:len(columns)]
	ends := m.Start[1 : m.Rows+1]
	x = x[:len(ends)]
	k := int(m.Start[0])
	for i, end := range ends {
		factor := x[i]
		for ; k < int(end); k++ {
			y[columns[k]] += values[k] * factor
		}
	}
}

// MulDense returns m x for a row-major matrix x with the given number of columns.
func (m *Matrix) MulDense(x []float64, cols int) []float64 {
	product := make([]float64, m.Rows*cols)
	for i := range m.Rows {
		out := product[i*cols:][:cols]
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			for j, v := range x[int(m.Column[k])*cols:][:cols] {
				out[j] += m.Value[k] * v
			}
		}
	}
	return product
}
