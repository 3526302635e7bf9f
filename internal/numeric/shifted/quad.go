package shifted

import (
	"math/bits"
	"sync"
	"unsafe"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// quad holds one element of each of four vectors, which are solved for together.
type quad = [4]float64

// buffers holds *[]quad, by the number of bits in their length. All solvers share them, since a
// caller makes many solvers of one size.
var buffers [bits.UintSize]sync.Pool

// borrow returns n quads with any values, which the caller gives back.
func borrow(n int) *[]quad {
	buffer, _ := buffers[bits.Len(uint(n))].Get().(*[]quad)
	if buffer == nil || cap(*buffer) < n {
		fresh := unsafe.Slice((*quad)(lanes.Make(4*n+4)), n)
		return &fresh
	}
	*buffer = (*buffer)[:n]
	return buffer
}

func giveBack(buffer *[]quad) { buffers[bits.Len(uint(len(*buffer)))].Put(buffer) }

// exceeds reports whether a is above factor times b in any lane.
func exceeds(a quad, factor float64, b quad) bool {
	for l := range a {
		if a[l] > factor*b[l] {
			return true
		}
	}
	return false
}

// negatedRatio is -a / b in each lane, or 0 where b is.
func negatedRatio(a, b quad) (ratio quad) {
	for l := range ratio {
		if b[l] != 0 {
			ratio[l] = -a[l] / b[l]
		}
	}
	return ratio
}

// squareAndDot returns each lane's inner products of a with itself and with b.
func squareAndDot(a, b []quad) (square, dot quad) {
	var s0, s1, s2, s3, d0, d1, d2, d3 float64
	b = b[:len(a)]
	for i := range a {
		u := &a[i]
		v := &b[i]
		s0, s1, s2, s3 = s0+u[0]*u[0], s1+u[1]*u[1], s2+u[2]*u[2], s3+u[3]*u[3]
		d0, d1, d2, d3 = d0+u[0]*v[0], d1+u[1]*v[1], d2+u[2]*v[2], d3+u[3]*v[3]
	}
	return quad{s0, s1, s2, s3}, quad{d0, d1, d2, d3}
}

// addMultiple adds factor x to y, and returns each lane's inner product of the new y with itself.
func addMultiple(y []quad, factor quad, x []quad) (square quad) {
	var s0, s1, s2, s3 float64
	x = x[:len(y)]
	for i := range y {
		u := &y[i]
		v := &x[i]
		u0, u1, u2, u3 := u[0]+factor[0]*v[0], u[1]+factor[1]*v[1], u[2]+factor[2]*v[2], u[3]+factor[3]*v[3]
		u[0], u[1], u[2], u[3] = u0, u1, u2, u3
		s0, s1, s2, s3 = s0+u0*u0, s1+u1*u1, s2+u2*u2, s3+u3*u3
	}
	return quad{s0, s1, s2, s3}
}
