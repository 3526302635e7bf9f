// Package lanes holds the kernels that work on many nodes at once. A batch has n rows
// of w lanes (Narrow or Wide), with element i of lane l at i*w+l. Elementwise kernels take vectors of
// any length, and in them dst may be an input.
package lanes

import (
	"reflect"
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/numeric/hugepage"
)

// Make returns a zeroed batch of n numbers that starts on a 64-byte boundary.
func Make(n int) []float64 {
	v := make([]float64, n+Narrow-1)
	hugepage.Prefer(unsafe.Slice((*byte)(unsafe.Pointer(&v[0])), 8*n))
	skip := int(-reflect.ValueOf(v).Pointer() % 64 / 8)
	return v[skip : skip+n : skip+n]
}

// Add sets dst = a + b.
func Add(dst, a, b []float64) { Axpby(dst, 1, a, 1, b) }

// Sub sets dst = a - b.
func Sub(dst, a, b []float64) { Axpby(dst, 1, a, -1, b) }

// Mul sets dst = a b.
func Mul(dst, a, b []float64) {
	n := len(dst)
	if worthAKernel(n) {
		active.mul(&dst[0], first(a, n), first(b, n), n)
		return
	}
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// Div sets dst = a / b.
func Div(dst, a, b []float64) {
	n := len(dst)
	if worthAKernel(n) {
		active.div(&dst[0], first(a, n), first(b, n), n)
		return
	}
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
}

// Axpby sets dst = alpha a + beta b.
func Axpby(dst []float64, alpha float64, a []float64, beta float64, b []float64) {
	n := len(dst)
	if worthAKernel(n) {
		active.axpby(&dst[0], first(a, n), first(b, n), n, alpha, beta)
		return
	}
	for i := range dst {
		dst[i] = alpha*a[i] + beta*b[i]
	}
}

// Residual sets dst = (a - b) + alpha c. It rounds as Sub and then Axpby do.
func Residual(dst, a, b []float64, alpha float64, c []float64) {
	n := len(dst)
	if worthAKernel(n) {
		active.residual(&dst[0], first(a, n), first(b, n), n, alpha, 0, first(c, n))
		return
	}
	for i := range dst {
		dst[i] = (a[i] - b[i]) + alpha*c[i]
	}
}

// Affine sets dst = scale x + shift.
func Affine(dst []float64, scale float64, x []float64, shift float64) {
	n := len(dst)
	if worthAKernel(n) {
		active.scaleShift(&dst[0], first(x, n), nil, n, scale, shift)
		return
	}
	for i := range dst {
		dst[i] = scale*x[i] + shift
	}
}

// AddWeighted adds weights times values to dst. Where a weight is zero, the value may be anything, even NaN.
func AddWeighted(dst, weights, values []float64) {
	n := len(dst)
	if worthAKernel(n) {
		active.addWeighted(&dst[0], first(weights, n), first(values, n), n)
		return
	}
	for i, weight := range weights[:n] {
		if weight != 0 {
			dst[i] += weight * values[i]
		}
	}
}

// RowAffine sets row i of dst to scale[i] x + shift[i]. A single scale or shift serves every row.
func RowAffine(dst, x, scale, shift []float64, w int) {
	if n := len(dst); n > 0 && vectorised(w) {
		active.affine(&dst[0], first(x, n), &scale[0], &shift[0], n/w, w/Narrow, step(scale, n/w), step(shift, n/w))
		return
	}
	for i := range len(dst) / w {
		a, b := scale[min(i, len(scale)-1)], shift[min(i, len(shift)-1)]
		for k := i * w; k < (i+1)*w; k++ {
			dst[k] = a*x[k] + b
		}
	}
}

// Broadcast fills row i of dst with v[i]. A single value serves every row.
func Broadcast(dst, v []float64, w int) {
	if n := len(dst); n > 0 && vectorised(w) {
		active.broadcast(&dst[0], &v[0], n/w, w/Narrow, step(v, n/w))
		return
	}
	for i := range len(dst) / w {
		e := v[min(i, len(v)-1)]
		for l := i * w; l < (i+1)*w; l += Narrow {
			b := (*[Narrow]float64)(dst[l:])
			b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7] = e, e, e, e, e, e, e, e
		}
	}
}

// Pairs sets the rows of dst to x[i] x[j], for each i < n and then each j <= i.
func Pairs(dst, x []float64, n, w int) {
	if active != nil && w == Wide {
		active.pairs(first(dst, n*(n+1)/2*w), first(x, n*w), n)
		return
	}
	for i := range n {
		for j := range i + 1 {
			Mul(dst[:w], x[i*w:], x[j*w:])
			dst = dst[w:]
		}
	}
}

// PerLane holds a number for each lane of a batch of either width. Kernels may use the rest as scratch.
type PerLane [Wide]float64

// Dot sets out[l] to the inner product of lane l of a and b.
func Dot(out *PerLane, a, b []float64, w int) {
	done := 0
	if rows := len(a) / Wide; active != nil && rows > 0 {
		done = rows * Wide
		active.dot(&out[0], &a[0], first(b, done), rows)
		for l := w; l < Wide; l++ {
			out[l%Narrow] += out[l]
		}
	} else {
		clear(out[:w])
	}
	for i := done; i < len(a); i += w {
		x, y := a[i:][:w], b[i:][:w]
		for l := range out[:w] {
			out[l] += x[l] * y[l]
		}
	}
}

// Advance adds step to z, and sets the squared norms of each lane of step, and of the new z.
func Advance(z, step []float64, stepSquares, squares *PerLane, w int) {
	if active != nil && w == Wide {
		active.advance(&z[0], first(step, len(z)), &stepSquares[0], &squares[0], len(z)/Wide)
		return
	}
	Add(z, z, step)
	Dot(stepSquares, step, step, w)
	Dot(squares, z, z, w)
}

// LaneAxpy sets lane l of dst to coef[l] x + y.
func LaneAxpy(dst []float64, coef *PerLane, x, y []float64, w int) {
	done := 0
	if rows := len(dst) / Wide; active != nil && rows > 0 {
		for l := w; l < Wide; l++ {
			coef[l] = coef[l%Narrow]
		}
		done = rows * Wide
		active.laneAxpy(&dst[0], &coef[0], first(x, done), first(y, done), rows)
	}
	for i := done; i < len(dst); i += w {
		out, a, b := dst[i:][:w], x[i:][:w], y[i:][:w]
		for l, c := range coef[:w] {
			out[l] = c*a[l] + b[l]
		}
	}
}

// SquaredDistance returns the sum of the squares of a - b, for two plain vectors.
func SquaredDistance(a, b []float64, scratch *PerLane) (sum float64) {
	if rows := len(a) / Wide; rows > 1 && active != nil {
		active.distance(&scratch[0], &a[0], first(b, len(a)), rows)
		for _, v := range scratch {
			sum += v
		}
		a, b = a[rows*Wide:], b[rows*Wide:]
	}
	for i, v := range b[:len(a)] {
		sum += float64((v - a[i]) * (v - a[i])) // never fused, so that a Crowd finds the same
	}
	return sum
}
