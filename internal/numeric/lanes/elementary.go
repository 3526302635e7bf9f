package lanes

import "math"

// The functions of this file set dst[i] = f(src[i]), for a dst of any length, which may be src. A result
// does not depend on its place. The kernels are within 2 ulp of the true value; plain Go is package math.

// Exp sets dst to the exponential of src.
func Exp(dst, src []float64) { apply(exp, dst, src) }

// Log sets dst to the natural logarithm of src.
func Log(dst, src []float64) { apply(log, dst, src) }

// Sin sets dst to the sine of src. Beyond 2^20 in size, it is math.Sin.
func Sin(dst, src []float64) { apply(sin, dst, src) }

// Cos sets dst to the cosine of src. Beyond 2^20 in size, it is math.Cos.
func Cos(dst, src []float64) { apply(cos, dst, src) }

// Tanh sets dst to the hyperbolic tangent of src.
func Tanh(dst, src []float64) { apply(tanh, dst, src) }

// Sqrt sets dst to the square root of src.
func Sqrt(dst, src []float64) { apply(sqrt, dst, src) }

type elementary int

const (
	exp elementary = iota
	log
	sin
	cos
	tanh
	sqrt
	elementaries
)

// elementaryKernels stop before the first vector that holds a number outside their range, and return how many are left.
type elementaryKernels [elementaries]func(dst, src *float64, n int) (left int)

var scalarTwins = [elementaries]func(float64) float64{
	exp: math.Exp, log: scalarLog, sin: math.Sin, cos: math.Cos, tanh: math.Tanh, sqrt: math.Sqrt,
}

// scalarLog is math.Log, which on amd64 is wrong for subnormal numbers unless they are scaled first.
func scalarLog(x float64) float64 {
	if x < 0x1p-1022 {
		return math.Log(x*0x1p54) - 54*math.Ln2
	}
	return math.Log(x)
}

func apply(f elementary, dst, src []float64) {
	n := len(dst)
	src = src[:n]
	scalar := scalarTwins[f]
	if active == nil {
		for i, x := range src {
			dst[i] = scalar(x)
		}
		return
	}
	kernel := active.elementary[f]
	for i := 0; i < n; {
		i = n - kernel(&dst[i], &src[i], n-i)
		for end := min(i+Narrow, n); i < end; i++ {
			if kernel(&dst[i], &src[i], 1) > 0 {
				dst[i] = scalar(src[i])
			}
		}
	}
}
