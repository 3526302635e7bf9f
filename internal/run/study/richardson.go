package study

import "math"

// sample is the value that a step gives, in time or in space.
type sample struct{ step, value float64 }

// richardson fits value = limit + k step^p to three samples whose steps descend, and returns p and the last value's
// error. The steps need not shrink by a fixed factor: p solves (a^p - b^p) / (b^p - c^p) = (Va - Vb) / (Vb - Vc),
// whose left side rises with p. Both results are nil if no positive p fits.
func richardson(a, b, c sample) (order, estimate *float64) {
	if math.Abs(b.value-c.value) <= 1e-12*math.Abs(c.value) {
		return nil, nil
	}
	observed := (a.value - b.value) / (b.value - c.value)
	predicted := func(p float64) float64 { return (math.Pow(a.step/b.step, p) - 1) / (1 - math.Pow(c.step/b.step, p)) }
	low := 1e-3
	high := 30.0
	if !(predicted(low) < observed && observed < predicted(high)) {
		return nil, nil
	}
	for high-low > 1e-12 {
		middle := (low + high) / 2
		if predicted(middle) < observed {
			low = middle
		} else {
			high = middle
		}
	}
	return &low, new((b.value - c.value) / (math.Pow(b.step/c.step, low) - 1))
}
