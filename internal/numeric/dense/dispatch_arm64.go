//go:build !noasm

package dense

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

func product(c *Matrix, alpha float64, a *strided, b *Matrix) {
	if simd.Active() == simd.Plain {
		productPlain(*c, alpha, *a, *b)
		return
	}
	productNEON(&c.Data[0], &a.data[0], &b.Data[0], c.Rows, c.Cols, b.Rows, 8*c.Stride, 8*a.rowStep, 8*a.colStep, 8*b.Stride, alpha)
}

func dots(y []float64, alpha float64, a []float64, stride int, x []float64) {
	if simd.Active() == simd.Plain {
		dotsPlain(y, alpha, a, stride, x)
		return
	}
	dotsNEON(&y[0], &a[0], &x[0], len(y), len(x), 8*stride, alpha)
}

func axpy(y []float64, alpha float64, x []float64) {
	if simd.Active() == simd.Plain {
		axpyPlain(y, alpha, x)
		return
	}
	axpyNEON(&y[0], &x[0], len(y), alpha)
}
