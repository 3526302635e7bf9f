//go:build noasm || !(amd64 || arm64)

package dense

func product(c *Matrix, alpha float64, a *strided, b *Matrix) { productPlain(*c, alpha, *a, *b) }

func dots(y []float64, alpha float64, a []float64, stride int, x []float64) {
	dotsPlain(y, alpha, a, stride, x)
}

func axpy(y []float64, alpha float64, x []float64) { axpyPlain(y, alpha, x) }
