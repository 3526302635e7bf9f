package law

import "math"

const (
	// Corners is the number of nearest anchors among which a law with a Hull looks for those around a state.
	Corners = 64
	// Locality is the price of a corner, against the residual that it removes.
	Locality = 3e-3
	// ByValue is the share of that price which goes by the corner's value. The rest goes by its distance.
	// A law that Stops goes by the distance alone, since its value has no slope where the paths merge.
	ByValue = 0.95
)

// enclose lists the anchors of a basin that lie around the state, with weights, and sets the residual.
//
// With d_i the offset from anchor i in units of the least one, the weights w >= 0 minimise
//
//	|sum w_i d_i|^2 / 2 + (sum w_i - 1)^2 / 2 + sum w_i price_i,
//
// and are then scaled to a sum of 1. They are the multipliers of the projection of (0, 1) on the rows (d_i, 1) with the
// prices as limits. A small price in proportion to |d_i|^2 gives the barycentric coordinates in the Delaunay simplex
// (Rajan, "Optimality of the Delaunay triangulation in R^d", 1994). One in proportion to the value's height over its
// tangent plane gives the combination of the least value. The price is a mixture of the two.
func (e *Evaluator) enclose(basin int32) {
	candidates := e.candidates[:0]
	for _, n := range e.near[:min(Corners, e.from.Anchors())] {
		if e.Basins == nil || e.Basins[n.anchor] == basin {
			candidates = append(candidates, n)
		}
	}
	e.setRows(candidates)
	p := e.corners
	clear(p.point)
	p.point[len(p.point)-1] = 1
	p.solve()

	e.blended = e.blended[:0]
	total := 0.0
	for j, row := range p.active {
		n := candidates[row]
		n.weight *= p.multipliers[j]
		total += n.weight
		e.blended = append(e.blended, n)
	}
	clear(e.residual)
	for k := range e.blended {
		n := &e.blended[k]
		n.weight /= total
		e.setOffset(n.anchor)
		addScaled(e.residual, n.weight, e.offset)
	}
}

// setRows gives each candidate its row and price. Both are multiplied by the candidate's weight, 1 / (1 + |d|^2), which
// changes no result, but lets near anchors join first.
func (e *Evaluator) setRows(candidates []neighbour) {
	p := e.corners
	p.count = len(candidates)
	nearest := candidates[0]
	unit := math.Sqrt(nearest.squared)
	heights := p.limits
	plane := 0.0
	allHeights := Touch
	allSquares := 0.0
	for k := range candidates {
		n := &candidates[k]
		n.weight = 1 / (1 + n.squared/nearest.squared)
		e.setOffset(n.anchor)
		row := p.rows[k]
		for i, factor := range e.Metric {
			row[i] = factor * e.offset[i] / unit * n.weight
		}
		row[e.Compared] = e.lag(n.anchor) / unit * n.weight
		row[e.Compared+1] = n.weight
		level := e.tangent(n.anchor, nearest.anchor)
		if k == 0 {
			plane = level
		}
		heights[k] = math.Abs(level - plane)
		allHeights += heights[k]
		allSquares += n.squared
	}
	for k, n := range candidates {
		squared := n.squared
		if !e.Stops() {
			squared += ByValue * (heights[k]*allSquares/allHeights - squared)
		}
		p.limits[k] = Locality * squared / nearest.squared * n.weight
	}
}

// lag returns how far the time is from that of an anchor, as a coordinate.
func (e *Evaluator) lag(anchor int) float64 {
	if e.Clock == 0 {
		return 0
	}
	return e.Clock * (e.time - e.from.Times[anchor])
}

// tangent returns one anchor's value plus another's slope times the offset.
func (e *Evaluator) tangent(valued, sloped int) float64 {
	from := e.from.Values[valued] + dot(e.from.Slopes[sloped*e.Rank:][:e.Rank], e.offset)
	to := e.to.Values[valued] + dot(e.to.Slopes[sloped*e.Rank:][:e.Rank], e.offset)
	return from + e.share*(to-from)
}

// lean replaces an anchor's offset by the residual, plus a share of their difference. It does nothing without a Hull.
func (e *Evaluator) lean(share float64) {
	for i, residual := range e.residual {
		e.offset[i] = residual + share*(e.offset[i]-residual)
	}
}

// hullValue returns the same combination of the anchors' values. A law that Stops has no slopes to trust but on the residual.
func (e *Evaluator) hullValue() (value float64) {
	share := 0.5
	if e.Stops() {
		share = 0
	}
	for _, n := range e.blended {
		e.setOffset(n.anchor)
		e.lean(share)
		value += n.weight * e.tangent(n.anchor, n.anchor)
	}
	return value
}

// Remaining returns the time to go from the last decision. It is infinite if the horizon is.
func (e *Evaluator) Remaining() (remaining float64) {
	if !e.Stationary() {
		return max(e.Knots[len(e.Knots)-1].Time-e.time, 0)
	}
	if !e.Stops() {
		return math.Inf(1)
	}
	for _, n := range e.blended {
		remaining += n.weight * e.from.Remaining[n.anchor]
	}
	return remaining
}
