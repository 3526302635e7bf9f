package lanes

// Pack fills a batch with count states that lie one after another. Spare lanes repeat the last one.
func Pack(batch, states []float64, count, w int) {
	n := len(batch) / w
	for l := 0; l < w; l += Narrow {
		var from [Narrow][]float64
		for k := range from {
			from[k] = states[min(l+k, count-1)*n:]
		}
		a, b, c, d, e, f, g, h := from[0][:n], from[1][:n], from[2][:n], from[3][:n], from[4][:n], from[5][:n], from[6][:n], from[7][:n]
		for i := range a {
			to := (*strip)(batch[i*w+l:])
			to[0], to[1], to[2], to[3], to[4], to[5], to[6], to[7] = a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i]
		}
	}
}

// Unpack copies the first count lanes of a batch to states that start stride apart.
func Unpack(states []float64, stride int, batch []float64, count, w int) {
	n, l := len(batch)/w, 0
	for ; l+Narrow <= count; l += Narrow {
		to := states[l*stride:]
		a, b, c, d := to[:n], to[stride:][:n], to[2*stride:][:n], to[3*stride:][:n]
		e, f, g, h := to[4*stride:][:n], to[5*stride:][:n], to[6*stride:][:n], to[7*stride:][:n]
		for i := range a {
			from := (*strip)(batch[i*w+l:])
			a[i], b[i], c[i], d[i], e[i], f[i], g[i], h[i] = from[0], from[1], from[2], from[3], from[4], from[5], from[6], from[7]
		}
	}
	for ; l < count; l++ {
		Gather(states[l*stride:][:n], batch[l:], w)
	}
}

// Gather copies the first lane of a batch to v.
func Gather(v, batch []float64, w int) {
	for i := range v {
		v[i] = batch[i*w]
	}
}

// Scatter copies v to the first lane of a batch.
func Scatter(batch, v []float64, w int) {
	for i, e := range v {
		batch[i*w] = e
	}
}
