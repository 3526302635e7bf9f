package dense

import "math"

// largestAt returns the i for which values[i*step] is largest in size. A NaN counts as largest,
// since without their signs floating-point numbers are ordered as their bits are.
func largestAt(values []float64, step int) int {
	var largest uint64
	best := 0
	for i := 0; i*step < len(values); i++ {
		size := math.Float64bits(values[i*step]) << 1
		if size > largest {
			best = i
			largest = size
		}
	}
	return best
}

func swap(a, b []float64) {
	b = b[:len(a)]
	for j := range a {
		a[j], b[j] = b[j], a[j]
	}
}

func scale(x []float64, alpha float64) {
	for j := range x {
		x[j] *= alpha
	}
}

// Finite reports whether a number is neither infinite nor NaN.
func Finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
