package refine

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
)

// Outlook tells how an optimised sequence of switches responds when its state is moved at some time, if the later
// switching times and controls follow their gains.
//
// Its derivatives are by the time of the last switch of each control with a MinHold, and then by the unknowns.
type Outlook struct {
	Legs []Leg
	// Limits are those that the trajectory keeps, the last first.
	Limits []Limit
}

// Limit is a quantity that must not be positive.
type Limit struct {
	Excess float64
	// Timing marks the order of two knots, or a holding time, and the excess is then a time. Else it is a constraint's.
	Timing bool
}

// Leg is the part of a trajectory between two knots.
type Leg struct {
	// Stops has one for the start of each step but the slivers, and one without derivatives for the leg's end.
	Stops []Stop
	// Last and Due hold the times of each listed control's last and next switch, which are infinite if there is none.
	// Next holds its value after that, and Before that before the leg.
	Last, Due, Next, Before []float64
	// Movable says of the leg's start and of its end whether it is.
	Movable [2]bool
}

// Stop is a trajectory at one time.
type Stop struct {
	Time           float64
	Point, Control []float64
	// Value is the cost to go, discounted to Time, and Curvature its Hessian.
	Value     float64
	Curvature dense.Matrix
	// Slopes has the gradients of the value, of each control or else of its next switching time, and of the Limits that lie ahead.
	Slopes dense.Matrix
}

// ErrNoOutlook tells of a sequence that is not a regular optimum.
var ErrNoOutlook = errors.New("the switching times have no derivatives")

// Outlook optimises a result of Optimise once more, and returns its outlook.
//
// It evaluates the optimiser's feedback backwards. With T the derivative of a stage's variables by its state and F the
// Jacobian of its next state, the gradients G and the value's Hessian P go back as
//
//	G <- G F T,   P <- T' (Hessian + F' P F) T.
//
// Unlike the optimiser's own value, this has no penalties in it, so it holds on both sides of a constraint.
func (s *Surrogate) Outlook(ctx context.Context, optimised *Trajectory, o newton.Options) (*Outlook, error) {
	t := &Trajectory{Steps: slices.Clone(optimised.Steps), Multipliers: optimised.Multipliers}
	c := s.transcribe(t)
	for k := range c.shapes {
		c.shapes[k].Expanded = true
	}
	points, multipliers := c.start()
	result, err := newton.Minimise(ctx, c, points, multipliers, o)
	if err != nil {
		return nil, err
	}
	expansions := result.Expansions()
	if expansions == nil || result.Status == newton.Infeasible || result.Defect > 0 {
		return nil, ErrNoOutlook
	}
	for k, stage := range c.stages {
		stage.keep(result, k)
	}
	b := &lookback{transcription: c, result: result, expansions: expansions, slopes: dense.New(1+c.m, c.size), curvature: dense.New(c.size, c.size)}
	stops := make([]Stop, len(t.Steps))
	step := len(t.Steps)
	for k, stage := range slices.Backward(c.stages) {
		if !b.passStage(k) {
			return nil, ErrNoOutlook
		}
		switch stage := stage.(type) {
		case *flow:
			step--
			stops[step] = b.stop(k, stage)
		case *decision:
			b.passSwitches(k, step)
		}
	}
	return &Outlook{Legs: s.legs(t, stops), Limits: b.limits}, nil
}

// lookback is the sweep of Outlook.
type lookback struct {
	*transcription
	result     *newton.Result
	expansions []newton.Expansion
	// value is the cost to go, discounted to time 0. slopes and curvature are as in a Stop, but by a stage's state.
	value             float64
	slopes, curvature dense.Matrix
	limits            []Limit
	// passed is the derivative of the last stage's next state by its state.
	passed dense.Matrix
}

// passStage goes back over stage k.
func (b *lookback) passStage(k int) bool {
	shape := b.shapes[k]
	point := &b.result.Points[k]
	d := newton.NewDerivatives(shape, b.size)
	if !b.Differentiate(k, point, b.result.Costates[k], b.result.Multipliers[k], &d) {
		return false
	}
	variables := identity(len(point.Variables), b.size)
	for i := range shape.Low {
		copy(variables.Row(b.size+i), b.result.Gains[k].Row(i))
	}
	own := variables.Slice(shape.Passed, variables.Rows, 0, b.size)
	b.passed = identity(b.size, b.size)
	changed := b.passed.Slice(shape.Passed, b.size, 0, b.size)
	changed.CopyFrom(times(d.Next, own))

	b.value += point.Cost
	b.slopes = times(b.slopes, b.passed)
	dense.TransMulVecAdd(b.slopes.Row(0), 1, own, d.Cost)
	b.curvature = sandwich(b.passed, b.curvature)
	b.curvature.AddScaled(1, sandwich(own, d.Hessian))
	if _, decides := b.stages[k].(*decision); decides {
		return true
	}
	for i, excess := range point.Excess {
		gradient := make([]float64, b.size)
		dense.TransMulVecAdd(gradient, 1, own, d.Excess.Row(i))
		b.addLimit(Limit{Excess: excess}, 1, gradient)
		if i >= shape.Constraints-shape.Equalities {
			b.addLimit(Limit{Excess: -excess}, -1, gradient)
		}
	}
	return true
}

func (b *lookback) addLimit(limit Limit, factor float64, gradient []float64) {
	b.limits = append(b.limits, limit)
	b.slopes = dense.Wrap(b.slopes.Rows+1, b.size, append(b.slopes.Data, make([]float64, b.size)...))
	dense.Axpy(b.slopes.Row(b.slopes.Rows-1), factor, gradient)
}

// passSwitches adds what stage k, the decision before a step, says of the times.
func (b *lookback) passSwitches(k, step int) {
	if !b.timed || step == 0 || b.trajectory.Steps[step-1].Knot == NoKnot {
		return
	}
	steps := b.trajectory.Steps
	point := &b.result.Points[k]
	now := b.knotAfter()
	shortening := make([]float64, b.size)
	shortening[now] = 1
	dense.Axpy(shortening, -1, b.passed.Row(now))
	b.addLimit(Limit{b.unit * (point.Variables[now] - point.Next[now]), true}, b.unit, shortening)
	for j, control := range b.Controls {
		if !b.switches(j, steps[step-1].Control, steps[step].Control) {
			continue
		}
		clear(b.slopes.Row(1 + j))
		b.slopes.Set(1+j, now, b.unit)
		last := b.lastSwitchBefore(b.trajectory, j, step-1)
		if control.MinHold > 0 && !math.IsInf(last, -1) {
			held := make([]float64, b.size)
			held[now] = 1
			held[b.lastSwitch(j)] = -1
			b.addLimit(Limit{last + control.MinHold - steps[step].Begin, true}, -b.unit, held)
		}
	}
}

// lastSwitchBefore returns the time at which listed control j took the value that it has in a step, or -Inf if it always had it.
func (p *Problem) lastSwitchBefore(t *Trajectory, j, step int) float64 {
	for ; step > 0; step-- {
		if p.switches(j, t.Steps[step-1].Control, t.Steps[step].Control) {
			return t.Steps[step].Begin
		}
	}
	if p.switches(j, nil, t.Steps[0].Control) {
		return t.Steps[0].Begin
	}
	return math.Inf(-1)
}

// stop returns the Stop before stage k.
func (b *lookback) stop(k int, f *flow) Stop {
	response := b.response(k, f)
	stop := Stop{Time: f.step.Begin, Point: f.step.From, Control: f.step.Control, Slopes: times(b.slopes, response)}
	for j, control := range b.Controls {
		if control.Values == nil {
			copy(stop.Slopes.Row(1+j), response.Row(b.n+j))
		}
	}
	growth := math.Exp(b.Discount * stop.Time)
	stop.Value = growth * b.value
	dense.Axpy(stop.Slopes.Row(0), growth-1, slices.Clone(stop.Slopes.Row(0)))
	stop.Curvature = dense.New(response.Cols, response.Cols)
	stop.Curvature.AddScaled(growth, sandwich(response, b.curvature))
	return stop
}

// response returns the derivative of the state of stage k by an Outlook's variables. The controls of the step, and the
// knot ahead, are chosen anew: they minimise the optimiser's value while the step's own start stays at its time.
func (b *lookback) response(k int, f *flow) dense.Matrix {
	var holders []int
	for j, control := range b.Controls {
		if control.MinHold > 0 {
			holders = append(holders, j)
		}
	}
	moved := dense.New(b.size, len(holders)+b.n)
	for i := range b.n {
		moved.Set(i, len(holders)+i, 1)
	}
	for i := 0; i < len(holders) && b.timed; i++ {
		moved.Set(b.lastSwitch(holders[i]), i, 1/b.unit)
	}
	free, barriers := b.freedoms(k, f)
	if free.Cols == 0 {
		return moved
	}
	hessian := b.expansions[k].Hessian
	factor := sandwich(free, hessian)
	for i, barrier := range barriers {
		factor.Add(i, i, barrier)
	}
	if !dense.Cholesky(factor) {
		return moved
	}
	gain := dense.New(free.Cols, moved.Cols)
	dense.TransMulAdd(gain, -1, free, times(hessian, moved))
	dense.CholeskySolve(factor, gain)
	dense.MulAdd(moved, 1, free, gain)
	return moved
}

// freedoms returns as columns the directions in which the state of stage k may be chosen, and the curvatures that
// the bounds add to the first of them.
func (b *lookback) freedoms(k int, f *flow) (free dense.Matrix, barriers []float64) {
	var controlled []int
	if d, decided := b.stages[k-1].(*decision); decided && len(d.controlled) > 0 {
		controlled = d.controlled
		barriers = b.expansions[k-1].Barriers[:len(controlled)]
	}
	steps := b.trajectory.Steps
	at := b.trajectory.StepAt((f.step.Begin + f.step.End) / 2)
	if steps[b.trajectory.nextKnot(at)].Knot != Movable {
		free = dense.New(b.size, len(controlled))
	} else {
		free = dense.New(b.size, len(controlled)+1)
		free.Set(b.knotAfter(), len(controlled), 1-f.begin)
		free.Set(b.knotBefore(), len(controlled), -f.begin)
	}
	for i, j := range controlled {
		free.Set(b.n+j, i, 1)
	}
	return free, barriers
}

// legs groups the stops of a trajectory's steps.
func (p *Problem) legs(t *Trajectory, stops []Stop) (legs []Leg) {
	for first := 0; first < len(t.Steps); {
		last := t.nextKnot(first)
		step := &t.Steps[last]
		end := Stop{Time: step.End, Point: step.To(), Control: step.Control}
		end.Value = stops[last].Value*math.Exp(p.Discount*step.Length()) - step.Cost*math.Exp(p.Discount*step.End)
		leg := Leg{Stops: append(withoutSlivers(stops[first:last+1], end.Time), end), Next: slices.Clone(step.Control)}
		leg.Movable = [2]bool{first > 0 && t.Steps[first-1].Knot == Movable, step.Knot == Movable}
		leg.Before = slices.Clone(t.Steps[max(first-1, 0)].Control)
		for j, control := range p.Controls {
			if first == 0 && control.Initial != nil {
				leg.Before[j] = *control.Initial
			}
			leg.Last = append(leg.Last, p.lastSwitchBefore(t, j, first))
			leg.Due = append(leg.Due, math.Inf(1))
			later := t.Steps[last:]
			at := slices.IndexFunc(later, func(other Step) bool { return p.switches(j, step.Control, other.Control) })
			if at >= 0 {
				leg.Due[j] = later[at].Begin
				leg.Next[j] = later[at].Control[j]
			}
		}
		legs = append(legs, leg)
		first = last + 1
	}
	return legs
}

// withoutSlivers returns the first of a leg's stops, and those that are not next to the one before or to the end.
// The response of a sliver's length is lost in rounding.
func withoutSlivers(stops []Stop, end float64) []Stop {
	const sliver = 0.2
	least := sliver * (end - stops[0].Time) / float64(len(stops))
	kept := []Stop{stops[0]}
	for _, stop := range stops[1:] {
		if min(stop.Time-kept[len(kept)-1].Time, end-stop.Time) >= least {
			kept = append(kept, stop)
		}
	}
	return kept
}

func identity(rows, cols int) dense.Matrix {
	a := dense.New(rows, cols)
	for i := range cols {
		a.Set(i, i, 1)
	}
	return a
}

// times returns a b.
func times(a, b dense.Matrix) dense.Matrix {
	product := dense.New(a.Rows, b.Cols)
	dense.MulAdd(product, 1, a, b)
	return product
}

// sandwich returns outer' inner outer.
func sandwich(outer, inner dense.Matrix) dense.Matrix {
	product := dense.New(outer.Cols, outer.Cols)
	dense.TransMulAdd(product, 1, outer, times(inner, outer))
	return product
}
