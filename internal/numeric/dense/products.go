package dense

const (
	// block is the most rows, and the most terms of a sum, that one call of the product's kernel takes.
	// A strip of b then stays in the first-level cache, and a block of a in the second.
	block = 128
	// short is the length up to which a loop on a vector is faster than a call of a kernel.
	short = 6
)

// check panics unless Data holds the whole matrix, which is not empty. The kernels cannot check.
func (m *Matrix) check() { _ = m.Data[(m.Rows-1)*m.Stride+m.Cols-1] }

// MulAdd adds alpha a b to c.
func MulAdd(c Matrix, alpha float64, a, b Matrix) {
	if c.Rows != a.Rows || a.Cols != b.Rows || c.Cols != b.Cols {
		panic(shapeMismatch)
	}
	if c.Rows == 0 || c.Cols == 0 || b.Rows == 0 {
		return
	}
	a.check()
	blockedProduct(&c, alpha, &strided{a.Data, a.Stride, 1}, &b)
}

// TransMulAdd adds alpha a' b to c.
func TransMulAdd(c Matrix, alpha float64, a, b Matrix) {
	if c.Rows != a.Cols || a.Rows != b.Rows || c.Cols != b.Cols {
		panic(shapeMismatch)
	}
	if c.Rows == 0 || c.Cols == 0 || b.Rows == 0 {
		return
	}
	a.check()
	blockedProduct(&c, alpha, &strided{a.Data, 1, a.Stride}, &b)
}

func blockedProduct(c *Matrix, alpha float64, a *strided, b *Matrix) {
	c.check()
	b.check()
	if c.Rows <= block && b.Rows <= block {
		product(c, alpha, a, b)
		return
	}
	for i := 0; i < c.Rows; i += block {
		cBlock := c.Slice(i, min(i+block, c.Rows), 0, c.Cols)
		for k := 0; k < b.Rows; k += block {
			aBlock := strided{a.data[i*a.rowStep+k*a.colStep:], a.rowStep, a.colStep}
			bBlock := b.Slice(k, min(k+block, b.Rows), 0, b.Cols)
			product(&cBlock, alpha, &aBlock, &bBlock)
		}
	}
}

// MulVecAdd adds alpha a x to y.
func MulVecAdd(y []float64, alpha float64, a Matrix, x []float64) {
	if len(y) != a.Rows || len(x) != a.Cols {
		panic(shapeMismatch)
	}
	if len(y) == 0 || len(x) == 0 {
		return
	}
	if len(y)*len(x) <= short {
		dotsPlain(y, alpha, a.Data, a.Stride, x)
		return
	}
	a.check()
	dots(y, alpha, a.Data, a.Stride, x)
}

// TransMulVecAdd adds alpha a' x to y.
func TransMulVecAdd(y []float64, alpha float64, a Matrix, x []float64) {
	if len(y) != a.Cols || len(x) != a.Rows {
		panic(shapeMismatch)
	}
	if len(y) == 0 || len(x) == 0 {
		return
	}
	if len(y)*len(x) <= short {
		for i, v := range x {
			axpyPlain(y, alpha*v, a.Data[i*a.Stride:])
		}
		return
	}
	blockedProduct(&Matrix{Rows: 1, Cols: len(y), Data: y}, alpha, &strided{x, 0, 1}, &a)
}

// Axpy adds alpha x to y.
func Axpy(y []float64, alpha float64, x []float64) {
	if len(y) != len(x) {
		panic(shapeMismatch)
	}
	if len(y) <= short {
		axpyPlain(y, alpha, x)
		return
	}
	axpy(y, alpha, x)
}

// Dot returns the inner product of a and b.
func Dot(a, b []float64) float64 {
	if len(a) != len(b) {
		panic(shapeMismatch)
	}
	if len(a) <= 2*short {
		sum := 0.0
		for i, v := range a {
			sum += v * b[i]
		}
		return sum
	}
	var sum [1]float64
	dots(sum[:], 1, a, 0, b)
	return sum[0]
}
