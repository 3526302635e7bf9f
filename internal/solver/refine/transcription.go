package refine

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// transcription states a surrogate on a trajectory's steps as a newton.Problem. Its stages are of three kinds:
// a decision, which sets the control or the next knot; a flow, which is one integration step; and the ending.
//
// Its state is the unknowns and then the control in force. If a knot can move, there follow the times of the knots
// before and after the present one, and of the last switch of each control, all as shares of the horizon.
type transcription struct {
	*Surrogate
	trajectory *Trajectory
	integrator *radau.Dense
	timed      bool
	// n and m count the unknowns and the controls, and size the whole state. unit is the horizon.
	n, m, size int
	unit       float64
	stages     []transcribed
	shapes     []newton.Stage
}

// transcribed is one stage.
type transcribed interface {
	// guess fills in the inputs and the Work that the trajectory suggests, and corrects the state by it.
	guess(p *newton.Point) (multipliers []float64)
	evaluate(p, near *newton.Point) bool
	differentiate(p *newton.Point, costate, multipliers []float64, d *newton.Derivatives) bool
	// keep writes the stage's part of a result to the trajectory.
	keep(result *newton.Result, k int)
}

// The places of the knots' times in the state.
func (c *transcription) knotBefore() int      { return c.n + c.m }
func (c *transcription) knotAfter() int       { return c.n + c.m + 1 }
func (c *transcription) lastSwitch(j int) int { return c.n + c.m + 2 + j }

func (s *Surrogate) transcribe(t *Trajectory) *transcription {
	c := &transcription{Surrogate: s, trajectory: t, integrator: s.fixed, n: len(s.Initial), m: len(s.Controls), unit: t.Horizon()}
	c.size = c.n + c.m
	c.timed = slices.ContainsFunc(t.Steps, func(step Step) bool { return step.Knot == Movable })
	if c.timed {
		if s.timed == nil {
			s.timed = radau.NewDense(s.equations, true)
		}
		c.integrator = s.timed
		c.size += 2
		for j, control := range s.Controls {
			if control.MinHold > 0 {
				c.size = c.lastSwitch(j) + 1
			}
		}
	}
	decisions := newDecisions(c)
	var segment [2]float64
	for k := range t.Steps {
		step := &t.Steps[k]
		startsSegment := k == 0 || t.Steps[k-1].Knot != NoKnot
		if startsSegment {
			segment = [2]float64{step.Begin, t.Steps[t.nextKnot(k)].End}
		}
		if step.Opens || c.timed && startsSegment {
			c.add(decisions.at(k, startsSegment))
		}
		c.add(c.newFlow(k, segment))
	}
	c.add(c.newEnding())
	return c
}

// nextKnot returns the first step from k on that ends on a knot.
func (t *Trajectory) nextKnot(k int) int {
	return k + slices.IndexFunc(t.Steps[k:], func(step Step) bool { return step.Knot != NoKnot })
}

func (c *transcription) add(stage transcribed, shape newton.Stage) {
	c.stages = append(c.stages, stage)
	c.shapes = append(c.shapes, shape)
}

func (c *transcription) Stages() []newton.Stage { return c.shapes }

func (c *transcription) Evaluate(k int, p, near *newton.Point) bool {
	return c.stages[k].evaluate(p, near)
}

func (c *transcription) Differentiate(k int, p *newton.Point, costate, multipliers []float64, d *newton.Derivatives) bool {
	return c.stages[k].differentiate(p, costate, multipliers, d)
}

// start returns the trajectory as the stages' points and multipliers.
func (c *transcription) start() (points []newton.Point, multipliers [][]float64) {
	points = newton.NewPoints(c.shapes, c.size)
	state := make([]float64, c.size)
	for j, control := range c.Controls {
		if control.Initial != nil {
			state[c.n+j] = *control.Initial
		}
	}
	if c.timed {
		state[c.knotAfter()] = c.trajectory.Steps[0].Begin / c.unit
	}
	for k, stage := range c.stages {
		copy(points[k].Variables, state)
		multipliers = append(multipliers, stage.guess(&points[k]))
		copy(state, points[k].Next)
	}
	copy(points[0].Variables, c.Initial)
	return points, multipliers
}

// flow is the stage of one integration step.
type flow struct {
	*transcription
	step *Step
	// begin and end are the step's shares of the way from one knot to the next.
	begin, end float64
	// imposed lists the Bernstein coefficients that are constraints, as places in the step's Multipliers.
	imposed []int
	// adjoint is that of the last point that was differentiated.
	adjoint radau.Adjoint
}

func (c *transcription) newFlow(k int, segment [2]float64) (*flow, newton.Stage) {
	step := &c.trajectory.Steps[k]
	length := segment[1] - segment[0]
	f := &flow{transcription: c, step: step, begin: (step.Begin - segment[0]) / length, end: (step.End - segment[0]) / length}
	f.adjoint = c.equations.NewAdjoint(nil, nil)
	afterBreak := k > 0 && c.trajectory.Steps[k-1].Knot == Fixed
	jumping := step.Opens && c.algebraic()
	for row, inputs := range c.rowInputs {
		// The value at the step's start is that at the end of the one before, unless it jumps there. At time 0 no control
		// can change it, nor much its slope.
		first := 1
		switch {
		case jumping, step.Opens && inputs&graph.UsesControl != 0, afterBreak && inputs&graph.UsesTime != 0:
			first = 0
		case k == 0:
			first = 2
		}
		for i := first; i < coefficients; i++ {
			f.imposed = append(f.imposed, row*coefficients+i)
		}
	}
	return f, newton.Stage{Constraints: len(f.imposed), Share: step.Length() / c.unit, Work: radau.Stages * (c.n + len(c.rows))}
}

// view returns the step that a point holds.
func (f *flow) view(p *newton.Point) radau.Step {
	step := radau.Step{
		Begin: f.step.Begin, End: f.step.End, From: p.Variables[:f.n], Control: p.Variables[f.n : f.n+f.m],
		Stages: p.Work[:radau.Stages*f.n], Watched: p.Work[radau.Stages*f.n:],
	}
	if f.timed {
		before, after := f.unit*p.Variables[f.knotBefore()], f.unit*p.Variables[f.knotAfter()]
		step.Begin = (1-f.begin)*before + f.begin*after
		step.End = (1-f.end)*before + f.end*after
	}
	return step
}

func (f *flow) guess(p *newton.Point) []float64 {
	copy(p.Variables, f.step.From)
	copy(p.Work, f.step.Stages)
	copy(p.Next, p.Variables)
	copy(p.Next, f.step.To())
	multipliers := make([]float64, len(f.imposed))
	for i, place := range f.imposed {
		if place < len(f.step.Multipliers) {
			multipliers[i] = f.step.Multipliers[place]
		}
	}
	return multipliers
}

func (f *flow) evaluate(p, near *newton.Point) bool {
	step := f.view(p)
	if p == near && f.isTaken(&step) {
		step.Cost = f.step.Cost
		copy(step.Watched, f.step.Watched)
	} else if !f.takeNear(&step, near) {
		return false
	}
	copy(p.Next, p.Variables)
	copy(p.Next, step.To())
	p.Cost = step.Cost
	for i, place := range f.imposed {
		p.Excess[i] = combine(toBernstein[place%coefficients], step.Watched, place/coefficients)
	}
	return true
}

// isTaken reports whether a step is the trajectory's own, and that has been taken.
func (f *flow) isTaken(step *radau.Step) bool {
	own := f.step
	return own.Watched != nil && step.Begin == own.Begin && step.End == own.End && slices.Equal(step.From, own.From) && slices.Equal(step.Control, own.Control)
}

// takeNear takes a step from the stages of a nearby point, moved as far as its start has.
func (f *flow) takeNear(step *radau.Step, near *newton.Point) bool {
	for i := range radau.Stages {
		stage := step.Stage(i)
		for k, old := range near.Work[i*f.n:][:f.n] {
			stage[k] = old + (step.From[k] - near.Variables[k])
		}
	}
	return step.Length() > 0 && take(f.integrator, step)
}

// take takes a step from its guess or, failing that, from its start.
func take(integrator radau.Integrator, step *radau.Step) bool {
	if integrator.Take(step) {
		return true
	}
	for i := range radau.Stages {
		copy(step.Stage(i), step.From)
	}
	return integrator.Take(step)
}

// spread returns multipliers in the places that a Step has for them.
func (f *flow) spread(multipliers []float64) []float64 {
	all := make([]float64, len(f.rows)*coefficients)
	for i, place := range f.imposed {
		all[place] = multipliers[i]
	}
	return all
}

func (f *flow) differentiate(p *newton.Point, costate, multipliers []float64, d *newton.Derivatives) bool {
	step := f.view(p)
	own := f.integrator.Differentiate(&step, costate[:f.n], seedsOf(f.spread(multipliers)))
	if own == nil {
		return false
	}
	copy(f.adjoint.Multipliers, own.Adjoint.Multipliers)
	copy(f.adjoint.Controls, own.Adjoint.Controls)
	width := len(own.Cost)
	d.Next.Slice(0, f.n, 0, width).CopyFrom(own.To)
	d.Hessian.Slice(0, width, 0, width).CopyFrom(own.Hessian)
	copy(d.Cost, own.Cost)
	for k, place := range f.imposed {
		for i, weight := range toBernstein[place%coefficients] {
			dense.Axpy(d.Excess.Row(k)[:width], weight, own.Watched.Row(i*len(f.rows)+place/coefficients))
		}
	}
	if f.timed {
		f.toKnots(d)
	}
	for i := f.n; i < f.size; i++ {
		d.Next.Set(i, i, 1)
	}
	return true
}

// toKnots turns the derivatives by the step's Begin and End into those by the knots, whose places they have.
func (f *flow) toKnots(d *newton.Derivatives) {
	before, after := f.knotBefore(), f.knotAfter()
	chain := func(byBegin, byEnd *float64) {
		b, e := f.unit*(*byBegin), f.unit*(*byEnd)
		*byBegin = (1-f.begin)*b + (1-f.end)*e
		*byEnd = f.begin*b + f.end*e
	}
	chain(&d.Cost[before], &d.Cost[after])
	for _, matrix := range []dense.Matrix{d.Next, d.Excess, d.Hessian} {
		for i := range matrix.Rows {
			chain(&matrix.Row(i)[before], &matrix.Row(i)[after])
		}
	}
	for j := range d.Hessian.Cols {
		chain(&d.Hessian.Row(before)[j], &d.Hessian.Row(after)[j])
	}
}

func (f *flow) keep(result *newton.Result, k int) {
	begin, end := f.step.Begin, f.step.End
	f.step.Step = f.view(&result.Points[k])
	if math.Abs(f.step.Begin-begin)+math.Abs(f.step.End-end) < 1e-14*f.unit {
		f.step.Begin = begin // rounding must not move a break
		f.step.End = end
	}
	f.step.Cost = result.Points[k].Cost
	f.step.Costate = result.Costates[k][:f.n]
	f.step.Multipliers = f.spread(result.Multipliers[k])
	f.step.adjoint = nil
	if result.Status == newton.Converged { // else a step may have followed the last derivatives
		f.step.adjoint = &radau.Adjoint{
			Later: f.step.Costate, Seeds: seedsOf(f.step.Multipliers), Multipliers: f.adjoint.Multipliers, Controls: f.adjoint.Controls,
		}
	}
}

// ending is the stage of the final cost and the terminal constraints.
type ending struct {
	*transcription
	tape *graph.Tape
}

func (c *transcription) newEnding() (*ending, newton.Stage) {
	tape := graph.NewTape(c.ending, c.n, c.m, graph.UsesState|graph.UsesControl|graph.UsesTime)
	return &ending{c, tape}, newton.Stage{Constraints: c.ending.Len() - 1, Equalities: c.equalities, Share: 1, Expanded: true}
}

func (e *ending) value(p *newton.Point) []float64 {
	time := e.trajectory.Horizon()
	if e.timed {
		time = e.unit * p.Variables[e.knotAfter()]
	}
	return e.tape.Value(p.Variables[:e.n], time, p.Variables[e.n:e.n+e.m])
}

func (e *ending) guess(*newton.Point) []float64 { return e.trajectory.Multipliers }

func (e *ending) evaluate(p, _ *newton.Point) bool {
	values := e.value(p)
	p.Cost = values[0]
	copy(p.Excess, values[1:])
	return dense.Finite(dense.Dot(values, values))
}

func (e *ending) differentiate(p *newton.Point, _, multipliers []float64, d *newton.Derivatives) bool {
	e.value(p)
	width := e.tape.Variables()
	jacobian, hessian := e.tape.Jacobian(), dense.New(width, width)
	e.tape.Pull(append([]float64{1}, multipliers...), make([]float64, width))
	e.tape.AddHessian(hessian)
	// chain holds the derivatives of the tape's variables by the stage's.
	chain := dense.New(width, e.size)
	for i := range e.n + e.m {
		chain.Set(i, i, 1)
	}
	if e.timed {
		chain.Set(width-1, e.knotAfter(), e.unit)
	}
	dense.TransMulVecAdd(d.Cost, 1, chain, jacobian.Row(0))
	dense.MulAdd(d.Excess, 1, jacobian.Slice(1, jacobian.Rows, 0, width), chain)
	product := dense.New(width, e.size)
	dense.MulAdd(product, 1, hessian, chain)
	dense.TransMulAdd(d.Hessian, 1, chain, product)
	return dense.Finite(dense.Dot(d.Cost, d.Cost))
}

func (e *ending) keep(result *newton.Result, k int) {
	e.trajectory.Ending = append([]float64{result.Points[k].Cost}, result.Points[k].Excess...)
	e.trajectory.Multipliers = result.Multipliers[k]
}
