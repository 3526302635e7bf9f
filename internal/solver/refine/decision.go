package refine

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
)

// affine is constant + the sum of slopes[i] times variable i.
type affine struct {
	constant float64
	slopes   []slope
}

type slope struct {
	variable int
	factor   float64
}

func variable(i int) affine { return affine{slopes: []slope{{i, 1}}} }

// plus returns a + factor b.
func (a affine) plus(factor float64, b affine) affine {
	sum := affine{a.constant + factor*b.constant, slices.Clone(a.slopes)}
	for _, s := range b.slopes {
		sum.slopes = append(sum.slopes, slope{s.variable, factor * s.factor})
	}
	return sum
}

func (a affine) at(variables []float64) float64 {
	value := a.constant
	for _, s := range a.slopes {
		value += s.factor * variables[s.variable]
	}
	return value
}

// addGradient adds the derivatives by the variables from the first on.
func (a affine) addGradient(gradient []float64, first int) {
	for _, s := range a.slopes {
		gradient[s.variable-first] += s.factor
	}
}

// decision is the stage that sets the control of an interval, the time of the next knot, or both.
type decision struct {
	*transcription
	step *Step
	// guesses are the trajectory's values of the inputs, and controlled lists the controls that the first inputs set.
	guesses    []float64
	controlled []int
	// later gives the next state after the unknowns, which stay as they are.
	later, limits []affine
	// price is the undiscounted cost of the switches here, and now the time.
	price float64
	now   affine
	shape newton.Stage
}

// next returns element i of the next state, which is not one of the unknowns.
func (d *decision) next(i int) *affine { return &d.later[i-d.n] }

// decisions makes the decisions of a trajectory in turn.
type decisions struct {
	*transcription
	// before is the control so far, and beforeSpan the length of its interval.
	before     []float64
	beforeSpan float64
	// switched says of each control whether it has switched.
	switched []bool
	// begin and end are the times of the present segment's knots.
	begin, end float64
}

func newDecisions(c *transcription) *decisions {
	return &decisions{transcription: c, switched: make([]bool, c.m)}
}

// minSegment is the least time between two knots, as a share of the horizon.
const minSegment = 1e-6

// at returns the decision before step k.
func (ds *decisions) at(k int, startsSegment bool) (*decision, newton.Stage) {
	steps := ds.trajectory.Steps
	d := &decision{transcription: ds.transcription, step: &steps[k], now: affine{constant: steps[k].Begin}}
	d.shape.Passed = ds.n
	d.shape.Expanded = d.step.Opens
	for i := ds.n; i < ds.size; i++ {
		d.later = append(d.later, variable(i))
	}
	last := k
	for last+1 < len(steps) && !steps[last+1].Opens {
		last++
	}
	length := steps[last].End - steps[k].Begin
	d.shape.Share = length / ds.unit
	// The lengths of this interval and the one before stretch with their segments.
	earlier := ds.stretched(ds.beforeSpan, d)
	if d.step.Opens {
		ds.setControls(d)
	}
	if startsSegment {
		ds.setKnot(d, k)
	}
	if d.step.Opens {
		ds.limitRates(d, earlier.plus(1, ds.stretched(length, d)), ds.beforeSpan+length)
		ds.paySwitches(d)
		ds.before = d.step.Control
		ds.beforeSpan = length
	}
	d.shape.Constraints = len(d.limits)
	return d, d.shape
}

func (d *decision) addInput(guess, low, high float64) affine {
	d.guesses = append(d.guesses, guess)
	d.shape.Low = append(d.shape.Low, low)
	d.shape.High = append(d.shape.High, high)
	return variable(d.size + len(d.guesses) - 1)
}

// stretched returns a length of time within the segment that the decision's next state has so far.
func (ds *decisions) stretched(length float64, d *decision) affine {
	if !ds.timed || length == 0 {
		return affine{constant: length}
	}
	factor := length * ds.unit / (ds.end - ds.begin)
	return affine{}.plus(factor, *d.next(ds.knotAfter())).plus(-factor, *d.next(ds.knotBefore()))
}

func (ds *decisions) setControls(d *decision) {
	for j, control := range ds.Controls {
		*d.next(ds.n + j) = affine{constant: d.step.Control[j]}
		if isFree(control) {
			*d.next(ds.n + j) = d.addInput(d.step.Control[j], control.Low, control.High)
			d.controlled = append(d.controlled, j)
		}
	}
}

// setKnot starts the segment of step k. A movable knot stays between the fixed ones around it.
func (ds *decisions) setKnot(d *decision, k int) {
	steps := ds.trajectory.Steps
	last := ds.trajectory.nextKnot(k)
	ds.begin = steps[k].Begin
	ds.end = steps[last].End
	if !ds.timed {
		return
	}
	passed := variable(ds.knotAfter())
	d.now = affine{}.plus(ds.unit, passed)
	*d.next(ds.knotBefore()) = passed
	*d.next(ds.knotAfter()) = affine{constant: ds.end / ds.unit}
	if steps[last].Knot != Movable {
		return
	}
	low, high := ds.room(ds.trajectory, last)
	// The bounds must leave the guess inside, and later knots some room.
	low = min(low/ds.unit+minSegment, (low+ds.end)/2/ds.unit)
	high = max(high/ds.unit-minSegment, (high+ds.end)/2/ds.unit)
	*d.next(ds.knotAfter()) = d.addInput(ds.end/ds.unit, low, high)
	if k > 0 && steps[k-1].Knot == Movable {
		d.limits = append(d.limits, passed.plus(-1, *d.next(ds.knotAfter())).plus(minSegment, affine{constant: 1}))
	}
}

// room returns the times between which the movable end of step k may lie.
func (p *Problem) room(t *Trajectory, k int) (low, high float64) {
	time := t.Steps[k].End
	for before := k - 1; before >= 0 && low == 0; before-- {
		if t.Steps[before].Knot == Fixed {
			low = t.Steps[before].End
		}
	}
	low = max(low, t.Steps[0].Begin)
	if k == len(t.Steps)-1 {
		low = max(low, p.MinHorizon)
	}
	high = p.Horizon
	if at := slices.IndexFunc(p.Breaks, func(b float64) bool { return b > low && b >= time }); at >= 0 {
		high = p.Breaks[at]
	}
	if p.SamplingTime > 0 {
		high = min(high, p.SamplingTime*math.Ceil(time/p.SamplingTime-sameTime))
	}
	return low, high
}

// limitRates bounds each change by the rate times half of the two intervals' lengths, whose present sum is nominal.
func (ds *decisions) limitRates(d *decision, lengths affine, nominal float64) {
	for j, control := range ds.Controls {
		if control.MaxRate == 0 || !isFree(control) || ds.before == nil && control.Initial == nil {
			continue
		}
		change := d.next(ds.n+j).plus(-1, variable(ds.n+j))
		for _, sign := range []float64{1, -1} {
			d.limits = append(d.limits, affine{}.plus(2*sign/(control.MaxRate*nominal), change).plus(-1/nominal, lengths))
		}
	}
}

func (ds *decisions) paySwitches(d *decision) {
	for j, control := range ds.Controls {
		if !ds.switches(j, ds.before, d.step.Control) {
			continue
		}
		d.price += control.SwitchCost
		if !ds.timed || control.MinHold == 0 {
			continue
		}
		if ds.switched[j] {
			held := d.now.plus(-ds.unit, variable(ds.lastSwitch(j)))
			d.limits = append(d.limits, affine{constant: 1}.plus(-1/control.MinHold, held))
		}
		*d.next(ds.lastSwitch(j)) = affine{}.plus(1/ds.unit, d.now)
		ds.switched[j] = true
	}
}

func (d *decision) guess(p *newton.Point) []float64 {
	copy(p.Variables, d.step.From)
	copy(p.Variables[d.size:], d.guesses)
	d.evaluate(p, p)
	return nil
}

func (d *decision) evaluate(p, _ *newton.Point) bool {
	copy(p.Next, p.Variables[:d.n])
	for i, next := range d.later {
		p.Next[d.n+i] = next.at(p.Variables)
	}
	for i, limit := range d.limits {
		p.Excess[i] = limit.at(p.Variables)
	}
	if d.price != 0 {
		p.Cost = d.price * math.Exp(-d.Discount*d.now.at(p.Variables))
	}
	return true
}

func (d *decision) differentiate(p *newton.Point, _, _ []float64, derivatives *newton.Derivatives) bool {
	for i, next := range d.later {
		next.addGradient(derivatives.Next.Row(i), d.n)
	}
	for i, limit := range d.limits {
		limit.addGradient(derivatives.Excess.Row(i), d.n)
	}
	for _, s := range d.now.slopes {
		rate := d.Discount * s.factor
		own := s.variable - d.n
		derivatives.Cost[own] = -rate * p.Cost
		derivatives.Hessian.Set(own, own, rate*rate*p.Cost)
	}
	return true
}

func (d *decision) keep(result *newton.Result, k int) {
	if !d.step.Opens {
		return
	}
	d.step.Gain = dense.New(d.m, d.n)
	for input, j := range d.controlled {
		copy(d.step.Gain.Row(j), result.Gains[k].Row(input))
	}
}
