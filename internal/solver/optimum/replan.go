package optimum

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
)

// Replanner is model predictive control on a law's basis: Newton's method solves again from the measured state,
// starting from the law's closed loop. While the state stays on that plan, the plan's own gains serve.
// It is not safe for concurrent use.
type Replanner struct {
	*sampler
	law *law.Evaluator
	// times are the ends of a plan's intervals.
	times []float64
	// plan is nil until there is one. made is the time that counts as its 0, and near how far a state may stray from it.
	plan       *law.Evaluator
	made, near float64
}

// ErrListed tells that Newton's method can't replan listed values without Plans, or on an infinite horizon.
var ErrListed = errors.New("a control with listed values can't be replanned")

// replanAccuracy is that of each plan.
const replanAccuracy = 1e-3

// NewReplanner returns the replanner of a law without sensors. The rest is as in the Result that the law came with.
func NewReplanner(ctx context.Context, m *model.Model, l *law.Law, answer refine.Schedule, samplingTime float64, outputs scale.Outputs) (*Replanner, error) {
	if hasListed(m) && (l.Plans == nil || l.Stationary()) {
		return nil, ErrListed
	}
	fixed := *m
	if !l.Stops() {
		fixed.MinHorizon = 0
		fixed.Horizon = answer.Horizon()
	}
	j := &job{Options: Options{Accuracy: replanAccuracy, SamplingTime: samplingTime, Threads: 1}, model: &fixed, outputs: outputs}
	for _, factor := range l.Scale {
		j.units = append(j.units, 1/factor)
	}
	j.scaled = j.units.Apply(j.model)
	err := j.adoptBasis(ctx, l)
	if err != nil {
		return nil, err
	}
	j.controls, err = scale.MeasureControls(ctx, scale.WithSystem(j.model, j.basis.system))
	if err != nil {
		return nil, err
	}
	stated := j.formulation(nil)
	s := &sampler{
		job: j, formulate: stated, basis: j.basis, problem: stated(j.basis.system), rounding: 10 * replanAccuracy,
		accuracy: replanAccuracy, least: max(leastShare*math.Abs(slices.Max(l.Knots[0].Values)), j.floor()),
	}
	return &Replanner{sampler: s, law: law.NewEvaluator(l), times: planTimes(l, answer)}, nil
}

// adoptBasis reduces the model on a law's modes. DEIM learns from the anchors.
func (j *job) adoptBasis(ctx context.Context, l *law.Law) (err error) {
	j.basis = &basis{system: j.scaled.System()}
	if l.Modes == nil {
		return nil
	}
	b := j.basis
	b.modes = mat.DenseCopyOf(mat.NewDense(l.Rank, len(l.Inputs), l.Modes).T())
	for _, knot := range l.Knots {
		for point := range slices.Chunk(knot.Points, l.Rank) {
			b.samples = append(b.samples, reduce.Sample{X: point, Time: knot.Time})
		}
	}
	b.samples = scale.Thin(b.samples, maxSnapshots/2)
	for i := range b.samples {
		b.samples[i].X = b.lift(b.samples[i].X)
	}
	// One path's states say too little of where a disturbance leads.
	o := reduce.Options{Method: "qr", Energy: 1 - firstTail/100, Threads: 1}
	if len(l.Frame) == 0 || len(l.Inputs) < 8*l.Rank || j.stiffNonlinearity(b.samples) {
		o.Method = "off"
	}
	b.operators, err = reduce.Project(ctx, j.scaled, b.modes, b.samples, j.trainingControls(), o)
	if err != nil {
		return err
	}
	b.system, _, err = reduce.Assemble(j.scaled, b.modes, b.operators)
	return err
}

const mostPlanIntervals = 64

// planTimes returns some of a law's knots or, if it is stationary, of an answer's times.
func planTimes(l *law.Law, answer refine.Schedule) (times []float64) {
	all := answer.Times
	if !l.Stationary() {
		all = nil
		for _, knot := range l.Knots {
			all = append(all, knot.Time)
		}
		all = slices.Compact(all)
	}
	for k := 0; k < len(all)-1; k += 1 + len(all)/mostPlanIntervals {
		times = append(times, all[k])
	}
	return append(times, answer.Horizon())
}

// repeats reports whether the horizon is infinite, so that each plan starts at a time 0 of its own.
func (r *Replanner) repeats() bool { return r.law.Stationary() && !r.law.Stops() }

// Reset forgets the plan.
func (r *Replanner) Reset() { r.plan = nil }

// Control sets the control for a user's state, and returns the evaluator that gave it. That is the law's own if no plan was found.
func (r *Replanner) Control(ctx context.Context, time float64, state, control []float64) *law.Evaluator {
	r.law.Control(time, state, control)
	stale := r.repeats() && time-r.made > r.model.Horizon/4
	if r.plan != nil && !stale {
		r.plan.Place(r.law.Z)
		r.plan.Decide(time-r.made, control)
		if r.plan.Distance() <= r.near {
			return r.plan
		}
	}
	z := slices.Clone(r.law.Z)
	r.replan(ctx, time, z)
	if r.plan == nil {
		r.law.Control(time, state, control)
		return r.law
	}
	r.plan.Place(z)
	r.plan.Decide(time-r.made, control)
	return r.plan
}

// replan makes the plan from some coordinates, or nil.
func (r *Replanner) replan(ctx context.Context, time float64, z []float64) {
	const strayShare = 0.03
	r.plan = nil
	if r.repeats() {
		r.made = time
		time = 0
	}
	guess := r.guess(ctx, time, z)
	if guess == nil {
		return
	}
	p, err := r.solve(ctx, r.basis.lift(z), guess, farSlack)
	if err != nil {
		return
	}
	r.plan = law.NewEvaluator(r.assemble([]*path{p}, nil).Law)
	r.near = 0
	for _, anchor := range p.anchors {
		r.near = max(r.near, strayShare*floats.Distance(anchor.Point, z, 2))
	}
}

// guess returns the law's closed loop from the coordinates of its last decision, or nil if too little time is left to plan.
func (r *Replanner) guess(ctx context.Context, time float64, z []float64) *refine.Trajectory {
	const closest = 1e-4
	later := slices.IndexFunc(r.times, func(end float64) bool { return end > time+closest*r.model.Horizon })
	var times []float64
	switch {
	case r.law.Stops() && r.law.Remaining() > r.law.Finish && time < r.model.Horizon-r.law.Finish:
		times = floats.Span(make([]float64, mostPlanIntervals+1), time, min(time+r.law.Remaining(), r.model.Horizon))
	case r.law.Stops() || later < 0:
		return nil
	default:
		times = slices.Concat([]float64{time}, r.times[later:])
	}
	rest := refine.Schedule{Times: times, Controls: slices.Repeat([][]float64{r.controls.Scaled(restingControl(r.model))}, len(times)-1)}
	guide := r.problem.From(z).Lay(rest, nil, func(float64) []float64 { return z })
	control := make([]float64, len(r.model.Controls))
	plant := refine.NewSurrogate(r.problem.From(z), nil, r.rounding, guide).Plant()
	guess, err := plant.Steer(ctx, guide, false, func(time float64, z []float64) []float64 {
		r.law.Place(z)
		r.law.Decide(time, control)
		return r.controls.Scaled(control)
	})
	if err != nil {
		return guide
	}
	return guess
}
