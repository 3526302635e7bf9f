//go:build !noasm

package shifted

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

//go:generate go run -C ../../../.ci/tools ./kernels -pkg shifted -out ../../internal/numeric/shifted/kernels_amd64.s -stubs ../../internal/numeric/shifted/kernels_amd64.go

func addProduct(dst []quad, to []int32, a []float64, rowStep, colStep int, src []quad, from []int32) {
	if simd.Active() == simd.Plain || len(to) == 0 || len(from) == 0 {
		addProductPlain(dst, to, a, rowStep, colStep, src, from)
		return
	}
	addProductAVX2(&dst[0], &to[0], len(to), &a[0], 8*rowStep, 8*colStep, &src[0], &from[0], len(from))
}
