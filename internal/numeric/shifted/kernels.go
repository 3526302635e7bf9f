package shifted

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
