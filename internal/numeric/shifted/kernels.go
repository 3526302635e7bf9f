package shifted

import "github.com/hjbdb/hjbdb/internal/numeric/sparse"

// rowSpans is a part of each row of a matrix: the entries from[i] <= k < to[i].
type rowSpans struct {
	*sparse.Matrix
	from, to []int32
}

func wholeRows(m *sparse.Matrix) rowSpans { return rowSpans{m, m.Start[:m.Rows], m.Start[1:]} }

// direction is the step from one row to the next.
type direction int

const (
	forward  direction = 1
	backward direction = -1
)

func (d direction) firstOf(rows int) int {
	if d == backward {
		return rows - 1
	}
	return 0
}

// combinePlain sets dst = alpha b + m x, row by row, so that it is a Gauss-Seidel sweep if x is dst.
// If alpha is 0, b is not read.
func combinePlain(dst []quad, alpha float64, b []quad, m rowSpans, x []quad, d direction) {
	i := d.firstOf(len(dst))
	for range dst {
		var s0, s1, s2, s3 float64
		if alpha != 0 {
			v := &b[i]
			s0, s1, s2, s3 = alpha*v[0], alpha*v[1], alpha*v[2], alpha*v[3]
		}
		for k := m.from[i]; k < m.to[i]; k++ {
			e := m.Value[k]
			v := &x[m.Column[k]]
			s0, s1, s2, s3 = s0+e*v[0], s1+e*v[1], s2+e*v[2], s3+e*v[3]
		}
		out := &dst[i]
		out[0], out[1], out[2], out[3] = s0, s1, s2, s3
		i += int(d)
	}
}

// addProductPlain adds to each dst[to[i]] the sum over j of a[i*rowStep+j*colStep] src[from[j]].
func addProductPlain(dst []quad, to []int32, a []float64, rowStep, colStep int, src []quad, from []int32) {
	for i, target := range to {
		d := &dst[target]
		s0, s1, s2, s3 := d[0], d[1], d[2], d[3]
		at := i * rowStep
		for _, source := range from {
			e := a[at]
			v := &src[source]
			s0 += e * v[0]
			s1 += e * v[1]
			s2 += e * v[2]
			s3 += e * v[3]
			at += colStep
		}
		d[0], d[1], d[2], d[3] = s0, s1, s2, s3
	}
}
