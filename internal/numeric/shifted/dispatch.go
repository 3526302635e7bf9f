//go:build !noasm && (amd64 || arm64)

package shifted

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

// addProduct also fetches as much memory as a holds, from the given number of bytes after it.
func addProduct(dst []quad, to []int32, a []float64, rowStep, colStep int, src []quad, from []int32, ahead int) {
	if simd.Active() == simd.Plain || len(to) == 0 || len(from) == 0 {
		addProductPlain(dst, to, a, rowStep, colStep, src, from)
		return
	}
	addProductVector(&dst[0], &to[0], len(to), &a[0], 8*rowStep, 8*colStep, &src[0], &from[0], len(from), ahead)
}

func combine(dst []quad, alpha float64, b []quad, m rowSpans, x []quad, d direction) {
	if simd.Active() == simd.Plain || len(m.Value) == 0 {
		combinePlain(dst, alpha, b, m, x, d)
		return
	}
	var added *quad
	if alpha != 0 {
		added = &b[:m.Rows][0]
	}
	combineVector(&dst[:m.Rows][0], added, &x[:m.Cols][0], &m.Value[0], &m.Column[0], &m.from[0], &m.to[0], m.Rows, d.firstOf(m.Rows), int(d), alpha)
}
