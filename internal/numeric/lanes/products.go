package lanes

import "github.com/hjbdb/hjbdb/internal/numeric/sparse"

// strip is eight lanes of one row. The plain Go kernels sum a strip in eight variables, which stay in registers.
type strip = [Narrow]float64

// Dense sets dst = a x for a row-major matrix a, or adds that to dst.
func Dense(dst, a []float64, rows, cols int, x []float64, w int, add bool) {
	if active != nil {
		kernel := active.denseWide
		if w == Narrow {
			kernel = active.denseNarrow
		}
		kernel(first(dst, rows*w), first(a, rows*cols), first(x, cols*w), rows, cols, flag(add))
		return
	}
	if !add {
		clear(dst[:rows*w])
	}
	for i := range rows {
		for l := 0; l < w; l += Narrow {
			d := (*strip)(dst[i*w+l:])
			s0, s1, s2, s3, s4, s5, s6, s7 := d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7]
			for j, e := range a[i*cols:][:cols] {
				v := (*strip)(x[j*w+l:])
				s0, s1, s2, s3, s4, s5, s6, s7 = s0+e*v[0], s1+e*v[1], s2+e*v[2], s3+e*v[3], s4+e*v[4], s5+e*v[5], s6+e*v[6], s7+e*v[7]
			}
			*d = strip{s0, s1, s2, s3, s4, s5, s6, s7}
		}
	}
}

// Sparse sets dst = m x, or adds that to dst.
func Sparse(dst []float64, m *sparse.Matrix, x []float64, w int, add bool) {
	if active != nil && len(m.Value) > 0 {
		kernel := active.sparseWide
		if w == Narrow {
			kernel = active.sparseNarrow
		}
		kernel(first(dst, m.Rows*w), first(x, m.Cols*w), &m.Value[0], &m.Start[0], &m.Column[0], m.Rows, flag(add))
		return
	}
	if !add {
		clear(dst[:m.Rows*w])
	}
	for i := range m.Rows {
		columns, values := m.Row(i)
		for l := 0; l < w; l += Narrow {
			d := (*strip)(dst[i*w+l:])
			*d = combination(d, values, columns, x[l:], w)
		}
	}
}

// combination returns d plus the given multiples of the first strips of some rows of x.
func combination(d *strip, values []float64, rows []int32, x []float64, w int) strip {
	s0, s1, s2, s3, s4, s5, s6, s7 := d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7]
	for k, e := range values[:len(rows)] {
		v := (*strip)(x[int(rows[k])*w:])
		s0, s1, s2, s3, s4, s5, s6, s7 = s0+e*v[0], s1+e*v[1], s2+e*v[2], s3+e*v[3], s4+e*v[4], s5+e*v[5], s6+e*v[6], s7+e*v[7]
	}
	return strip{s0, s1, s2, s3, s4, s5, s6, s7}
}
