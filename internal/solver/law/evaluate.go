package law

import (
	"math"
	"slices"
	"sort"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

const (
	// Neighbours is the number of anchors that are blended.
	Neighbours = 4
	// TimeSlack is the share of a law's span by which a time may fall short of a knot, and still count as on it.
	TimeSlack = 1e-9
	// Touch is added to each squared distance, so that an anchor's weight is finite at its point.
	Touch = 1e-24
	// Rim keeps the weights positive where all the nearest anchors are equally far.
	Rim = 0.999999
	// Largest bounds the square of the coordinates' norm, so that nothing overflows.
	Largest = 1e200
)

// Evaluator evaluates a law without allocating. It serves one goroutine.
type Evaluator struct {
	*Law
	// Z holds the coordinates of the last state, and missed the square of its part outside the modes.
	Z      []float64
	missed float64

	// The time lies the share of the way from one knot to the other.
	from, to    *Knot
	time, share float64
	// near lists the nearest anchors in order, and blended those of them that count.
	near, candidates, blended []neighbour

	planner                            *planner
	metric, scaled, offset, first, own []float64
	// With a Hull, residual is Z's offset from the combination of the blended anchors.
	residual, ownLimits []float64
	corners, limiter    *projection
}

type neighbour struct {
	anchor          int
	squared, weight float64
}

// NewEvaluator returns an evaluator of a law.
func NewEvaluator(l *Law) *Evaluator {
	m := len(l.Controls)
	e := &Evaluator{
		Law: l, planner: newPlanner(l), Z: make([]float64, l.Rank), near: make([]neighbour, Neighbours+1), blended: make([]neighbour, 0, Neighbours),
		scaled: make([]float64, len(l.Inputs)), offset: make([]float64, l.Rank), first: make([]float64, m), own: make([]float64, m),
	}
	e.metric = slices.Repeat([]float64{1}, l.Compared)
	copy(e.metric, l.Metric)
	if l.Hull {
		e.near = make([]neighbour, Corners)
		e.candidates = make([]neighbour, 0, Corners)
		e.blended = make([]neighbour, 0, l.Compared+2)
		e.residual = make([]float64, l.Rank)
		e.corners = newProjection(Corners, l.Compared+2)
	}
	if l.Limits > 0 {
		e.ownLimits = make([]float64, l.limitsWidth())
		e.limiter = newProjection(l.Limits+2*m, m)
	}
	return e
}

// Control sets the control for a finite state of Size numbers, and reports whether that is inside the region.
func (e *Evaluator) Control(time float64, state, control []float64) (inside bool) {
	e.Observe(state)
	return e.Decide(time, control)
}

// Observe sets Z for a state.
func (e *Evaluator) Observe(state []float64) {
	origin := e.Origin[:len(e.Inputs)]
	scale := e.Scale[:len(e.Inputs)]
	scaled := e.scaled[:len(e.Inputs)]
	for i, at := range e.Inputs {
		scaled[i] = scale[i] * (state[at] - origin[i])
	}
	e.missed = 0
	if e.Modes == nil {
		copy(e.Z, scaled)
		return
	}
	clear(e.Z)
	copy(e.Z, e.Shift)
	dense.MulVecAdd(e.Z, 1, dense.Wrap(e.Rank, len(scaled), e.Modes), scaled)
	if e.Sensors == nil {
		e.missed = max(dense.Dot(scaled, scaled)-dense.Dot(e.Z, e.Z), 0)
	}
}

// Place sets Z itself.
func (e *Evaluator) Place(z []float64) {
	copy(e.Z, z)
	e.missed = 0
}

// Decide is Control at the coordinates Z.
func (e *Evaluator) Decide(time float64, control []float64) (inside bool) {
	e.Mean(time, control)
	if e.Plans != nil {
		e.guess(time, control)
		return e.inside()
	}
	for j := range e.Controls {
		if e.Controls[j].Values != nil {
			control[j] = e.Controls[j].listed(control[j], time, e.Period)
		}
	}
	return e.inside()
}

// Mean is Decide, but leaves each listed control at the mean that the anchors ask for.
func (e *Evaluator) Mean(time float64, control []float64) {
	e.locate(time)
	e.findNearest()
	basin := e.bestBasin(e.near[:min(Neighbours, e.from.Anchors())])
	if e.Hull {
		e.enclose(basin)
	} else {
		e.weigh(basin)
	}
	// Differences from the first prediction are summed, so that a bound on which all agree comes out exactly.
	clear(control)
	for k, n := range e.blended {
		e.setOffset(n.anchor)
		e.lean(e.Lean)
		e.predict(n.anchor, e.own)
		if k == 0 {
			copy(e.first, e.own)
		}
		for j, u := range e.own {
			control[j] += n.weight * (u - e.first[j])
		}
	}
	for j := range e.Controls {
		control[j] = e.Controls[j].clip(e.first[j] + control[j])
	}
}

// predict sets the control by one anchor, at the offset.
func (e *Evaluator) predict(anchor int, control []float64) {
	share := e.share
	if e.Held {
		share = 0
	}
	for j := range control {
		row := anchor*len(control) + j
		control[j] = e.from.predict(row, e.offset)
		if share > 0 {
			control[j] += share * (e.to.predict(row, e.offset) - control[j])
		}
	}
	if e.Limits > 0 {
		e.limit(anchor, share, control)
	}
	for j := range control {
		control[j] = e.Controls[j].clip(control[j])
	}
}

func (k *Knot) predict(row int, offset []float64) float64 {
	u := k.Controls[row]
	for i, gain := range k.Gains[row*len(offset):][:len(offset)] {
		u += gain * offset[i]
	}
	return u
}

func (c *Control) clip(u float64) float64 {
	if u < c.Low {
		return c.Low
	}
	if u > c.High {
		return c.High
	}
	return u
}

// locate finds the knots around a time. Before the first and after the last, that knot holds.
func (e *Evaluator) locate(time float64) {
	last := len(e.Knots) - 1
	late := time + TimeSlack*(e.Knots[last].Time-e.Knots[0].Time)
	k := sort.Search(max(last-1, 0), func(k int) bool { return e.Knots[k+1].Time > late })
	e.from = &e.Knots[k]
	e.to = &e.Knots[min(k+1, last)]
	e.time = time
	e.share = 0
	if e.to.Time > e.from.Time {
		e.share = min(max((time-e.from.Time)/(e.to.Time-e.from.Time), 0), 1)
	}
}

func (e *Evaluator) findNearest() {
	for k := range e.near {
		e.near[k] = neighbour{squared: math.Inf(1)}
	}
	z := e.Z[:e.Compared]
	metric := e.metric[:len(z)]
	share := e.share
	for anchor := range e.from.Anchors() {
		from := e.from.Points[anchor*e.Rank:][:len(z)]
		to := e.to.Points[anchor*e.Rank:][:len(z)]
		lag := e.lag(anchor)
		squared := Touch + lag*lag
		for i, coordinate := range z {
			d := coordinate - from[i] - share*(to[i]-from[i])
			d *= metric[i]
			squared += d * d
		}
		k := len(e.near) - 1
		if !(squared < e.near[k].squared) {
			continue
		}
		for ; k > 0 && squared < e.near[k-1].squared; k-- {
			e.near[k] = e.near[k-1]
		}
		e.near[k] = neighbour{anchor: anchor, squared: squared}
	}
}

// weigh lists the nearest anchors of a basin, with weights that sum to 1.
func (e *Evaluator) weigh(basin int32) {
	near := e.near[:min(Neighbours, e.from.Anchors())]
	rim := Rim / math.Sqrt(e.near[Neighbours].squared)
	e.blended = e.blended[:0]
	total := 0.0
	for _, n := range near {
		if e.Basins != nil && e.Basins[n.anchor] != basin {
			continue
		}
		n.weight = 1/math.Sqrt(n.squared) - rim
		n.weight *= n.weight
		total += n.weight
		e.blended = append(e.blended, n)
	}
	for k := range e.blended {
		e.blended[k].weight /= total
	}
}

// bestBasin returns the basin whose nearest anchor predicts the least value.
func (e *Evaluator) bestBasin(near []neighbour) int32 {
	if e.Basins == nil {
		return 0
	}
	best := e.Basins[near[0].anchor]
	least := math.Inf(1)
	for k, n := range near {
		seen := false
		for _, nearer := range near[:k] {
			seen = seen || e.Basins[nearer.anchor] == e.Basins[n.anchor]
		}
		if seen {
			continue
		}
		value := e.valueBy(n.anchor)
		if value < least {
			best = e.Basins[n.anchor]
			least = value
		}
	}
	return best
}

// setOffset sets the offset of Z from an anchor.
func (e *Evaluator) setOffset(anchor int) {
	offset := e.offset[:len(e.Z)]
	from := e.from.Points[anchor*e.Rank:][:len(e.Z)]
	to := e.to.Points[anchor*e.Rank:][:len(e.Z)]
	for i, coordinate := range e.Z {
		offset[i] = coordinate - from[i] - e.share*(to[i]-from[i])
	}
}

// valueBy returns an anchor's Taylor polynomial of the value.
func (e *Evaluator) valueBy(anchor int) float64 {
	e.setOffset(anchor)
	value := e.from.value(anchor, e.offset, e.Compared)
	return value + e.share*(e.to.value(anchor, e.offset, e.Compared)-value)
}

func (k *Knot) value(anchor int, offset []float64, curved int) float64 {
	rank := len(offset)
	value := k.Values[anchor] + dense.Dot(k.Slopes[anchor*rank:][:rank], offset)
	for i := 0; i < curved && k.Curvatures != nil; i++ {
		value += offset[i] * dense.Dot(k.Curvatures[(anchor*curved+i)*curved:][:curved], offset[:curved]) / 2
	}
	return value
}

// Value returns the cost to go from the time and the state of the last decision, discounted to that time.
func (e *Evaluator) Value() (value float64) {
	if e.Plans != nil {
		return e.planValue()
	}
	if e.Hull {
		return e.hullValue()
	}
	for _, n := range e.blended {
		value += n.weight * e.valueBy(n.anchor)
	}
	return value
}

// Distance returns how far the state of the last decision is from the nearest anchor, in the law's coordinates.
func (e *Evaluator) Distance() float64 {
	e.setOffset(e.near[0].anchor)
	return math.Sqrt(dense.Dot(e.offset, e.offset) + e.missed)
}

// NextKnot returns the time of the knot after the last decision, or of the last knot.
func (e *Evaluator) NextKnot() float64 { return e.to.Time }

// DistanceAt is Distance for Z at a time, without a decision.
func (e *Evaluator) DistanceAt(time float64) float64 {
	e.locate(time)
	e.findNearest()
	return e.Distance()
}

func (e *Evaluator) inside() bool {
	between := func(from, to float64) float64 { return from + e.share*(to-from) }
	for side := range e.from.Low {
		a := dense.Dot(e.Frame[side*e.Rank:][:e.Rank], e.Z)
		if a < between(e.from.Low[side], e.to.Low[side]) || a > between(e.from.High[side], e.to.High[side]) {
			return false
		}
	}
	return e.Distance() <= between(e.from.Reach, e.to.Reach)
}

// listed returns the listed value that stands for a mean at a time. The upper of the two values next to the mean
// is on for its share of each period, about the period's middle.
func (c *Control) listed(mean, time, period float64) float64 {
	above := 1
	for above < len(c.Values)-1 && c.Values[above] < mean {
		above++
	}
	if above == len(c.Values) {
		return c.Values[0]
	}
	share := (mean - c.Values[above-1]) / (c.Values[above] - c.Values[above-1])
	carrier := 0.5
	if period > 0 {
		phase := time / period
		carrier = math.Abs(2*(phase-math.Floor(phase)) - 1)
	}
	if share > carrier || share >= 1 {
		return c.Values[above]
	}
	return c.Values[above-1]
}
