package law

// plain reports whether a law has neither a Hull nor Limits.
func (l *Law) plain() bool { return !l.Hull && l.Limits == 0 }

// encodeHull returns the numbers of a law that is not plain.
func (l *Law) encodeHull() []float64 {
	numbers := appendLists([]float64{l.Lean, l.Finish, l.Clock, float64(l.Limits)}, l.Metric)
	for _, k := range l.Knots {
		numbers = appendLists(numbers, k.Limits, k.Times, k.Remaining)
	}
	return numbers
}

// decodeHull undoes encodeHull.
func (l *Law) decodeHull(d *decoder) {
	l.Lean = d.number()
	l.Finish = d.number()
	l.Clock = d.number()
	l.Limits = d.count(len(d.numbers))
	l.Metric = d.list()
	l.Hull = l.Metric != nil
	fits := !l.Hull || len(l.Metric) == l.Compared
	fits = fits && (!l.Stops() || l.Hull && l.Stationary())
	for i := range l.Knots {
		k := &l.Knots[i]
		k.Limits = d.list()
		k.Times = d.list()
		k.Remaining = d.list()
		n := k.Anchors()
		fits = fits && (l.Limits == 0 || len(k.Limits) == n*l.limitsWidth())
		fits = fits && (l.Clock == 0 || len(k.Times) == n) && (!l.Stops() || len(k.Remaining) == n)
	}
	d.broken = d.broken || !fits
}
