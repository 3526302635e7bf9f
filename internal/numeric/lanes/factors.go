package lanes

import "github.com/hjbdb/hjbdb/internal/numeric/sparse"

func subtractProduct(row, a, b []float64) {
	x, y := (*PerLane)(a), (*PerLane)(b)
	for l, v := range (*PerLane)(row) {
		row[l] = v - x[l]*y[l]
	}
}

// Factor replaces the n x n matrix in each of Wide lanes by its LU factors, without
// pivoting. The diagonal is left inverted.
func Factor(a []float64, n int) {
	const w = Wide
	for p := range n {
		pivot := a[:n*n*w][(p*n+p)*w:][:w]
		if active != nil {
			active.eliminate(&pivot[0], n-1-p, 8*n*w, 1)
			continue
		}
		for l, v := range pivot {
			pivot[l] = 1 / v
		}
		for i := p + 1; i < n; i++ {
			f := a[(i*n+p)*w:][:w]
			Mul(f, f, pivot)
			for j := p + 1; j < n; j++ {
				subtractProduct(a[(i*n+j)*w:], f, a[(p*n+j)*w:])
			}
		}
	}
}

// Solve replaces b by the solution for the factors that Factor left in a.
func Solve(a, b []float64, n int) {
	const w = Wide
	if active != nil {
		active.solve(first(a, n*n*w), first(b, n*w), n)
		return
	}
	for i := range n {
		for j := range i {
			subtractProduct(b[i*w:], a[(i*n+j)*w:], b[j*w:])
		}
	}
	for i := n - 1; i >= 0; i-- {
		row := b[i*w:][:w]
		for j := i + 1; j < n; j++ {
			subtractProduct(row, a[(i*n+j)*w:], b[j*w:])
		}
		Mul(row, row, a[(i*n+i)*w:])
	}
}

// Substitute replaces each of Narrow lanes of x by the solution for one matrix, whose factors have the given values.
func Substitute(x []float64, lu *sparse.LU, values []float64) {
	rows := len(lu.Start) - 1
	if active != nil {
		active.substitute(first(x, rows/2*Narrow), first(values, len(lu.Column)), &lu.Start[0], &lu.Column[0], rows)
		return
	}
	for r := range rows {
		from, to := lu.Start[r], lu.Start[r+1]
		*(*strip)(x[int(lu.Column[from])*Narrow:]) = combination(&strip{}, values[from:], lu.Column[from:to], x, Narrow)
	}
}

// Sweep subtracts from each row i of dst the product of x with the entries from[i] to to[i]-1
// of a matrix that differs between Narrow lanes. If backward, it starts at the last row, and
// the first of a row's entries multiplies the result instead. x may be dst.
func Sweep(dst, values, x []float64, column, from, to []int32, backward bool) {
	n, back := len(to), flag(backward)
	if active != nil {
		active.sweep(first(dst, n*Narrow), first(values, len(column)*Narrow), first(x, n*Narrow), &column[0], &from[0], &to[0], n, back*(n-1), 1-2*back)
		return
	}
	at := func(batch []float64, i int32) *strip { return (*strip)(batch[int(i)*Narrow:]) }
	for i := range n {
		if backward {
			i = n - 1 - i
		}
		d := at(dst, int32(i))
		s0, s1, s2, s3, s4, s5, s6, s7 := d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7]
		for k := from[i] + int32(back); k < to[i]; k++ {
			a, v := at(values, k), at(x, column[k])
			s0, s1, s2, s3 = s0-a[0]*v[0], s1-a[1]*v[1], s2-a[2]*v[2], s3-a[3]*v[3]
			s4, s5, s6, s7 = s4-a[4]*v[4], s5-a[5]*v[5], s6-a[6]*v[6], s7-a[7]*v[7]
		}
		*d = strip{s0, s1, s2, s3, s4, s5, s6, s7}
		if backward {
			Mul(d[:], d[:], at(values, from[i])[:])
		}
	}
}
