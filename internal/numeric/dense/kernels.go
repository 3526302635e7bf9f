package dense

// strided is a matrix with two strides, so that a transpose is one too.
type strided struct {
	data             []float64
	rowStep, colStep int
}

// The functions of this file are the plain Go twins of the assembly. None of their operands is empty.

func productPlain(c Matrix, alpha float64, a strided, b Matrix) {
	for i := range c.Rows {
		out := c.Row(i)
		factor := func(k int) float64 { return alpha * a.data[i*a.rowStep+k*a.colStep] }
		k := 0
		for ; k+4 <= b.Rows; k += 4 {
			f0, f1, f2, f3 := factor(k), factor(k+1), factor(k+2), factor(k+3)
			b0, b1, b2, b3 := b.Row(k)[:len(out)], b.Row(k + 1)[:len(out)], b.Row(k + 2)[:len(out)], b.Row(k + 3)[:len(out)]
			for j := range out {
				out[j] += f0*b0[j] + f1*b1[j] + f2*b2[j] + f3*b3[j]
			}
		}
		for ; k < b.Rows; k++ {
			axpyPlain(out, factor(k), b.Row(k))
		}
	}
}

func dotsPlain(y []float64, alpha float64, a []float64, stride int, x []float64) {
	for i := range y {
		sum := 0.0
		for j, v := range a[i*stride:][:len(x)] {
			sum += v * x[j]
		}
		y[i] += alpha * sum
	}
}

func axpyPlain(y []float64, alpha float64, x []float64) {
	for i, v := range x[:len(y)] {
		y[i] += alpha * v
	}
}
