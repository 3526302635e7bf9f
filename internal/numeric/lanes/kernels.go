package lanes

import "github.com/hjbdb/hjbdb/internal/numeric/simd"

// The two widths of a batch, in lanes.
const (
	Narrow = 8
	Wide   = 32
)

// kernels is one instruction set's routines. Strides and steps are in bytes.
type kernels struct {
	mul, div, addWeighted    func(dst, a, b *float64, n int)
	axpby, scaleShift        func(dst, a, b *float64, n int, alpha, beta float64)
	residual                 func(dst, a, b *float64, n int, alpha, beta float64, c *float64)
	advance                  func(z, step, stepSquares, squares *float64, rows int)
	distance                 func(out, a, b *float64, rows int)
	pairs                    func(dst, x *float64, n int)
	dot                      func(out, a, b *float64, rows int)
	laneAxpy                 func(dst, coef, x, y *float64, rows int)
	affine                   func(dst, x, scale, shift *float64, rows, blocks, scaleStep, shiftStep int)
	broadcast                func(dst, v *float64, rows, blocks, step int)
	denseNarrow, denseWide   func(dst, a, x *float64, rows, cols, add int)
	sparseNarrow, sparseWide func(dst, x, value *float64, start, column *int32, rows, add int)
	rowOpsNarrow, rowOpsWide func(rows, scalars *float64, ops *int32, count int)
	eliminate                func(pivot *float64, size, stride int, one float64)
	solve                    func(a, b *float64, n int)
	substitute               func(x, value *float64, start, column *int32, rows int)
	sweep                    func(dst, values, x *float64, column, from, to *int32, rows, row, step int)
	round                    func(shift, points *float64, count int, signatures *uint64, units *uint32, stride int)
	locate                   func(units *uint32, stride, count int, pages uint64, homes, columns, probes, scratch *uint32, packings *uint64) (total int)
	scan                     func(table, signatures *uint64, probes *uint32, count int, findings *uint8, limit uint64)
	pick                     func(positions *uint32, bytes *uint8, count int, bits uint64, packings *uint64) (picked int)
	publish                  func(bucket *uint64, slot int, node uint32, signature uint64)
	claim                    func(groups *float64, spans *int, count int, point *float64, dimension int, node uint64)
	elementary               elementaryKernels
}

// active is the kernels in use. Nil stands for plain Go.
var active = kernelsOf(simd.Active())

// worthAKernel reports whether an elementwise kernel is faster than a loop on n numbers.
func worthAKernel(n int) bool { return active != nil && n >= Narrow }

// vectorised reports whether a kernel can take rows of n numbers.
func vectorised(n int) bool { return active != nil && n > 0 && n%Narrow == 0 }

// first checks that s has n elements, which assembly cannot, and returns its start.
func first(s []float64, n int) *float64 {
	_ = s[n-1]
	return &s[0]
}

// step returns the bytes between the values for two of n rows.
func step(values []float64, n int) int {
	if len(values) == 1 {
		return 0
	}
	_ = values[n-1]
	return 8
}

func flag(b bool) int {
	if b {
		return 1
	}
	return 0
}
