// Package lanes holds the kernels that work on many nodes at once. A batch has n rows
// of w lanes (8 or 32), with element i of lane l at i*w+l. In elementwise kernels dst may alias
// an input. The package imports only sparse.
package lanes

import (
	"reflect"

	"github.com/hjbdb/hjbdb/internal/sparse"
)

// Make returns a zeroed batch of n numbers that starts on a 64-byte boundary.
func Make(n int) []float64 {
	v := make([]float64, n+block-1)
	skip := int(-reflect.ValueOf(v).Pointer() % 64 / 8)
	return v[skip : skip+n : skip+n]
}

// Add sets dst = a + b.
func Add(dst, a, b []float64) { Axpby(dst, 1, a, 1, b) }

// Sub sets dst = a - b.
func Sub(dst, a, b []float64) { Axpby(dst, 1, a, -1, b) }

// Mul sets dst = a b.
func Mul(dst, a, b []float64) {
	if n := len(dst); vectorised(n) {
		active.mul(&dst[0], first(a, n), first(b, n), n/block)
		return
	}
	for i := range dst {
		dst[i] = a[i] * b[i]
	}
}

// Div sets dst = a / b.
func Div(dst, a, b []float64) {
	for i := range dst {
		dst[i] = a[i] / b[i]
	}
}

// Axpby sets dst = alpha a + beta b.
func Axpby(dst []float64, alpha float64, a []float64, beta float64, b []float64) {
	if n := len(dst); vectorised(n) {
		active.axpby(&dst[0], first(a, n), first(b, n), n/block, alpha, beta)
		return
	}
	for i := range dst {
		dst[i] = alpha*a[i] + beta*b[i]
	}
}

// RowAffine sets row i of dst to scale[i] x + shift[i]. A single scale or shift serves every row.
func RowAffine(dst, x, scale, shift []float64, w int) {
	if n := len(dst); n > 0 && vectorised(w) {
		active.affine(&dst[0], first(x, n), &scale[0], &shift[0], n/w, w/block, step(scale, n/w), step(shift, n/w))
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
	for i := range len(dst) / w {
		e := v[min(i, len(v)-1)]
		for l := i * w; l < (i+1)*w; l += block {
			b := (*[block]float64)(dst[l:])
			b[0], b[1], b[2], b[3], b[4], b[5], b[6], b[7] = e, e, e, e, e, e, e, e
		}
	}
}

func accumulate(row []float64, a float64, x []float64) {
	for l, e := range x[:len(row)] {
		row[l] += a * e
	}
}

// Dense sets dst = a x for a row-major matrix a, or adds that to dst.
func Dense(dst, a []float64, rows, cols int, x []float64, w int, add bool) {
	if !add {
		clear(dst[:rows*w])
	}
	if active != nil && w == wide {
		active.dense(first(dst, rows*w), first(a, rows*cols), first(x, cols*w), rows, cols)
		return
	}
	for i := range rows {
		for j, e := range a[i*cols:][:cols] {
			accumulate(dst[i*w:][:w], e, x[j*w:])
		}
	}
}

// Sparse sets dst = m x, or adds that to dst.
func Sparse(dst []float64, m *sparse.Matrix, x []float64, w int, add bool) {
	if !add {
		clear(dst[:m.Rows*w])
	}
	for i := range m.Rows {
		for k := m.Start[i]; k < m.Start[i+1]; k++ {
			accumulate(dst[i*w:][:w], m.Value[k], x[int(m.Column[k])*w:])
		}
	}
}

// Pairs sets the rows of dst to x[i] x[j], for each i < n and then each j <= i.
func Pairs(dst, x []float64, n, w int) {
	for i := range n {
		for j := range i + 1 {
			Mul(dst[:w], x[i*w:], x[j*w:])
			dst = dst[w:]
		}
	}
}

// Dot sets out[l] to the inner product of lane l of a and b.
func Dot(out, a, b []float64, w int) {
	clear(out[:w])
	if n := len(a); n > 0 && vectorised(w) {
		for l := 0; l < w; l += block {
			active.dot(&out[l], &a[l], first(b[l:], n-l), n/w, 8*w)
		}
		return
	}
	for i := 0; i < len(a); i += w {
		for l := range w {
			out[l] += a[i+l] * b[i+l]
		}
	}
}

// LaneAxpy sets lane l of dst to coef[l] x + y.
func LaneAxpy(dst, coef, x, y []float64, w int) {
	if n := len(dst); n > 0 && vectorised(w) {
		for l := 0; l < w; l += block {
			active.laneAxpy(&dst[l], first(coef[l:], block), first(x[l:], n-l), first(y[l:], n-l), n/w, 8*w)
		}
		return
	}
	for i := 0; i < len(dst); i += w {
		for l, c := range coef[:w] {
			dst[i+l] = c*x[i+l] + y[i+l]
		}
	}
}

func subtractProduct(row, a, b []float64) {
	for l := range row {
		row[l] -= a[l] * b[l]
	}
}

// Factor replaces each lane's n x n matrix by its LU factors, without pivoting.
func Factor(a []float64, n, w int) {
	if active != nil && w == wide {
		for p := range n - 1 {
			active.eliminate(&a[:n*n*w][(p*n+p)*w], n-1-p, 8*n*w)
		}
		return
	}
	for p := range n {
		for i := p + 1; i < n; i++ {
			f := a[(i*n+p)*w:][:w]
			Div(f, f, a[(p*n+p)*w:])
			for j := p + 1; j < n; j++ {
				subtractProduct(a[(i*n+j)*w:][:w], f, a[(p*n+j)*w:])
			}
		}
	}
}

// Solve replaces b by the solution for the factors a.
func Solve(a, b []float64, n, w int) {
	if active != nil && w == wide {
		active.solve(first(a, n*n*w), first(b, n*w), n)
		return
	}
	for i := range n {
		for j := range i {
			subtractProduct(b[i*w:][:w], a[(i*n+j)*w:], b[j*w:])
		}
	}
	for i := n - 1; i >= 0; i-- {
		row := b[i*w:][:w]
		for j := i + 1; j < n; j++ {
			subtractProduct(row, a[(i*n+j)*w:], b[j*w:])
		}
		Div(row, row, a[(i*n+i)*w:])
	}
}
