package lanes

// Vector kernels take blocks of 8 lanes; those for dense matrices take rows of 32.
const block, wide = 8, 32

// kernels is one instruction set's routines. Strides and steps are in bytes.
type kernels struct {
	mul       func(dst, a, b *float64, blocks int)
	axpby     func(dst, a, b *float64, blocks int, alpha, beta float64)
	dot       func(out, a, b *float64, rows, stride int)
	laneAxpy  func(dst, coef, x, y *float64, rows, stride int)
	affine    func(dst, x, scale, shift *float64, rows, blocks, scaleStep, shiftStep int)
	dense     func(dst, a, x *float64, rows, cols int)
	eliminate func(pivot *float64, size, stride int)
	solve     func(a, b *float64, n int)
}

// supported lists what this processor runs, fastest first. The nil at its end stands for plain Go.
var supported = append(detect(), nil)

var active = supported[0]

// vectorised reports whether a kernel can take n numbers.
func vectorised(n int) bool { return active != nil && n > 0 && n%block == 0 }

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
