package dense

// MulAdd adds alpha a b to c.
func MulAdd(c Matrix, alpha float64, a, b Matrix) {
	if c.Rows != a.Rows || a.Cols != b.Rows || c.Cols != b.Cols {
		panic(shapeMismatch)
	}
	for i := range c.Rows {
		TransMulVecAdd(c.Row(i), alpha, b, a.Row(i))
	}
}

// TransMulAdd adds alpha a' b to c.
func TransMulAdd(c Matrix, alpha float64, a, b Matrix) {
	if c.Rows != a.Cols || a.Rows != b.Rows || c.Cols != b.Cols {
		panic(shapeMismatch)
	}
	for k := range a.Rows {
		for i, v := range a.Row(k) {
			Axpy(c.Row(i), alpha*v, b.Row(k))
		}
	}
}

// MulVecAdd adds alpha a x to y.
func MulVecAdd(y []float64, alpha float64, a Matrix, x []float64) {
	if len(y) != a.Rows || len(x) != a.Cols {
		panic(shapeMismatch)
	}
	for i := range y {
		y[i] += alpha * Dot(a.Row(i), x)
	}
}

// TransMulVecAdd adds alpha a' x to y.
func TransMulVecAdd(y []float64, alpha float64, a Matrix, x []float64) {
	if len(y) != a.Cols || len(x) != a.Rows {
		panic(shapeMismatch)
	}
	for i, v := range x {
		Axpy(y, alpha*v, a.Row(i))
	}
}

// Axpy adds alpha x to y.
func Axpy(y []float64, alpha float64, x []float64) {
	if len(y) != len(x) {
		panic(shapeMismatch)
	}
	for i, v := range x {
		y[i] += alpha * v
	}
}

// Dot returns the inner product of a and b.
func Dot(a, b []float64) float64 {
	if len(a) != len(b) {
		panic(shapeMismatch)
	}
	sum := 0.0
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}
