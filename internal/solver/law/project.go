package law

import "math"

const (
	// Met is the excess up to which a row of a projection counts as met, and the share up to which one counts as 0.
	Met = 1e-10
	// Dependent is the share of its squared length that a row must have outside the span of the active ones to join them.
	Dependent = 1e-12
	// MostPivots bounds the steps of a projection.
	MostPivots = 200
)

// projection moves a point the least distance, so that row . point <= limit for each of some rows. It is the dual
// active-set method of Goldfarb and Idnani ("A numerically stable dual method for solving strictly convex quadratic
// programs", 1983), with the pseudo-inverse of the active rows updated by Greville's formulas.
type projection struct {
	point  []float64
	rows   [][]float64
	limits []float64
	// count is the number of rows in use.
	count int
	// active lists the rows that hold the point back. duals[j] . rows[active[k]] is 1 if j is k, and else 0.
	active      []int
	multipliers []float64
	duals       [][]float64
	// The entering row is the sum of shares[j] times rows[active[j]], and of rest.
	shares, rest []float64
}

func newProjection(mostRows, dimension int) *projection {
	p := &projection{
		point: make([]float64, dimension), limits: make([]float64, mostRows), rest: make([]float64, dimension),
		active: make([]int, 0, dimension), multipliers: make([]float64, dimension), shares: make([]float64, dimension),
	}
	for range mostRows {
		p.rows = append(p.rows, make([]float64, dimension))
	}
	for range dimension {
		p.duals = append(p.duals, make([]float64, dimension))
	}
	return p
}

// solve moves the point. If no point meets all the rows, it stops where the next one can't be met any better.
func (p *projection) solve() {
	p.active = p.active[:0]
	entering := -1
	multiplier := 0.0
	for range MostPivots {
		if entering < 0 {
			entering = p.mostViolated()
			multiplier = 0
		}
		if entering < 0 {
			return
		}
		step, leaving := p.longestStep(entering)
		if math.IsInf(step, 1) {
			return
		}
		addScaled(p.point, -step, p.rest)
		addScaled(p.multipliers, -step, p.shares[:len(p.active)])
		multiplier += step
		if leaving >= 0 {
			p.remove(leaving)
			continue
		}
		p.add(entering, multiplier)
		entering = -1
	}
}

// mostViolated returns -1 if all rows are met.
func (p *projection) mostViolated() int {
	worst := -1
	most := Met
	for i, row := range p.rows[:p.count] {
		excess := dot(row, p.point) - p.limits[i]
		if excess > most {
			worst = i
			most = excess
		}
	}
	return worst
}

// longestStep splits a row, and returns how far its multiplier can rise: until it is met, or until that of an
// active row falls to 0. leaving is then that row's place, and else -1.
func (p *projection) longestStep(entering int) (step float64, leaving int) {
	row := p.rows[entering]
	copy(p.rest, row)
	clear(p.shares)
	for range 2 { // the second pass mends the rounding of the first
		for j, active := range p.active {
			share := dot(p.duals[j], p.rest)
			p.shares[j] += share
			addScaled(p.rest, -share, p.rows[active])
		}
	}
	step = math.Inf(1)
	outside := dot(p.rest, p.rest)
	if len(p.active) < len(row) && outside > Dependent*dot(row, row) {
		step = (dot(row, p.point) - p.limits[entering]) / outside
	}
	leaving = -1
	for j := range p.active {
		if p.shares[j] > Met && p.multipliers[j] < step*p.shares[j] {
			step = p.multipliers[j] / p.shares[j]
			leaving = j
		}
	}
	return step, leaving
}

func (p *projection) add(entering int, multiplier float64) {
	last := len(p.active)
	dual := p.duals[last]
	clear(dual)
	addScaled(dual, 1/dot(p.rest, p.rest), p.rest)
	for j := range last {
		addScaled(p.duals[j], -p.shares[j], dual)
	}
	p.active = append(p.active, entering)
	p.multipliers[last] = multiplier
}

// remove puts the last active row in the place of another.
func (p *projection) remove(leaving int) {
	last := len(p.active) - 1
	p.active[leaving] = p.active[last]
	p.multipliers[leaving] = p.multipliers[last]
	p.duals[leaving], p.duals[last] = p.duals[last], p.duals[leaving]
	p.active = p.active[:last]
	dropped := p.duals[last]
	for _, dual := range p.duals[:last] {
		addScaled(dual, -dot(dual, dropped)/dot(dropped, dropped), dropped)
	}
}

// dot and addScaled serve vectors that are too short for the kernels to pay.
func dot(a, b []float64) (sum float64) {
	b = b[:len(a)]
	for i, v := range a {
		sum += v * b[i]
	}
	return sum
}

func addScaled(sum []float64, factor float64, v []float64) {
	sum = sum[:len(v)]
	for i, element := range v {
		sum[i] += factor * element
	}
}
