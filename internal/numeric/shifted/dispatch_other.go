//go:build noasm || !(amd64 || arm64)

package shifted

func addProduct(dst []quad, to []int32, a []float64, rowStep, colStep int, src []quad, from []int32, _ int) {
	addProductPlain(dst, to, a, rowStep, colStep, src, from)
}

func combine(dst []quad, alpha float64, b []quad, m rowSpans, x []quad, d direction) {
	combinePlain(dst, alpha, b, m, x, d)
}
