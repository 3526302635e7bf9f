package law

// limitsWidth returns how many of a knot's Limits belong to each anchor.
func (l *Law) limitsWidth() int { return len(l.Controls) + l.Limits*(1+len(l.Controls)+l.Rank) }

// limit moves an anchor's prediction the least distance, in its units, that meets its Limits and the controls' ranges.
// The Limits are taken the share of the way from one knot to the next.
func (e *Evaluator) limit(anchor int, share float64, control []float64) {
	p := e.limiter
	m := len(control)
	own := e.ownLimits
	from := e.from.Limits[anchor*len(own):]
	to := e.to.Limits[anchor*len(own):]
	for i := range own {
		own[i] = from[i] + share*(to[i]-from[i])
	}
	units := own[:m]
	for i := range e.Limits {
		row := own[m+i*(1+m+e.Rank):]
		p.limits[i] = -row[0] - dot(control, row[1:]) - dot(e.Z, row[1+m:])
		for j, unit := range units {
			p.rows[i][j] = row[1+j] * unit
		}
	}
	for j, c := range e.Controls {
		i := e.Limits + 2*j
		p.rows[i][j] = 1
		p.limits[i] = (c.High - control[j]) / units[j]
		p.rows[i+1][j] = -1
		p.limits[i+1] = (control[j] - c.Low) / units[j]
	}
	p.count = len(p.rows)
	clear(p.point)
	p.solve()
	for j, unit := range units {
		control[j] += unit * p.point[j]
	}
}
