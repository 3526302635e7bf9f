//go:build noasm || !amd64

package shifted

func addProduct(dst []quad, to []int32, a []float64, rowStep, colStep int, src []quad, from []int32) {
	addProductPlain(dst, to, a, rowStep, colStep, src, from)
}
