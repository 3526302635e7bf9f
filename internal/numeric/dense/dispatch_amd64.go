//go:build !noasm

package dense

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

// The kernels are called by name, since a call through a variable would move the operands to the heap.

func product(c *Matrix, alpha float64, a *strided, b *Matrix) {
	switch simd.Active() {
	case simd.AVX512:
		productAVX512(&c.Data[0], &a.data[0], &b.Data[0], c.Rows, c.Cols, b.Rows, 8*c.Stride, 8*a.rowStep, 8*a.colStep, 8*b.Stride, alpha)
	case simd.AVX2:
		productAVX2(&c.Data[0], &a.data[0], &b.Data[0], c.Rows, c.Cols, b.Rows, 8*c.Stride, 8*a.rowStep, 8*a.colStep, 8*b.Stride, alpha)
	default:
		productPlain(*c, alpha, *a, *b)
	}
}

func dots(y []float64, alpha float64, a []float64, stride int, x []float64) {
	switch simd.Active() {
	case simd.AVX512:
		dotsAVX512(&y[0], &a[0], &x[0], len(y), len(x), 8*stride, alpha)
	case simd.AVX2:
		dotsAVX2(&y[0], &a[0], &x[0], len(y), len(x), 8*stride, alpha)
	default:
		dotsPlain(y, alpha, a, stride, x)
	}
}

func axpy(y []float64, alpha float64, x []float64) {
	switch simd.Active() {
	case simd.AVX512:
		axpyAVX512(&y[0], &x[0], len(y), alpha)
	case simd.AVX2:
		axpyAVX2(&y[0], &x[0], len(y), alpha)
	default:
		axpyPlain(y, alpha, x)
	}
}
