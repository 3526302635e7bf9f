package optimum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// trial is a law's closed loop from one state, beside the optimum.
type trial struct {
	optima optima
	later  bool
	// cost is the closed loop's.
	cost, excess float64
	// violation is the worst in a constraint's own units, and breach the worst relative to what a law is allowed.
	violation, breach float64
}

// lostExcess stands for the excess of a closed loop that blows up.
const lostExcess = 1e9

// try runs the closed loop from each draw that has an optimum, on the full model or on the surrogate.
func (r *region) try(ctx context.Context, a *assembly, draws []draw, found []optima, full bool) ([]trial, error) {
	var trials []trial
	for i, o := range found {
		if len(o) > 0 {
			trials = append(trials, trial{optima: o, later: draws[i].later, excess: lostExcess})
		}
	}
	err := r.sideBySide(len(trials), func(i int) error {
		t := &trials[i]
		p := t.optima[0]
		plant, loop := a.closeLoop(ctx, p, full)
		if loop == nil {
			return ctx.Err()
		}
		optimum := p.trajectory.Cost
		if full && r.basis.modes != nil {
			relaxed := plant
			if a.relaxed {
				relaxed = r.plant(r.formulate, p.start, p.trajectory)
			}
			replayed, err := relaxed.Replay(ctx, p.trajectory, true)
			if err == nil {
				optimum = replayed.Cost
			}
		}
		t.cost = loop.Cost
		t.excess = min(max(loop.Cost-optimum, 0)/r.size(p), lostExcess)
		if full && !t.later {
			t.violation, t.breach = r.violation(plant, loop)
		}
		return ctx.Err()
	})
	return trials, err
}

// switchesFreely reports whether switching costs nothing and may come at any time, so that the relaxed optimum is the true one.
func (j *job) switchesFreely() bool {
	return j.SamplingTime == 0 && !slices.ContainsFunc(j.model.Controls, func(c model.Control) bool { return c.SwitchCost > 0 || c.MinHold > 0 })
}

// againstSequences returns a few of the trials, each held against the best sequence of switches from its state.
func (r *region) againstSequences(ctx context.Context, trials []trial) ([]trial, error) {
	const most = 6
	trials = slices.DeleteFunc(slices.Clone(trials), func(t trial) bool { return t.later })
	trials = trials[:min(len(trials), most)]
	err := r.sideBySide(len(trials), func(i int) error {
		t := &trials[i]
		m := *r.model
		m.Initial = r.units.Unscaled(r.model, t.optima[0].start)
		j := &job{Options: Options{Accuracy: r.Region.Accuracy / 2, SamplingTime: r.SamplingTime, Threads: 1, MaxMemory: r.MaxMemory}, model: &m}
		best, err := j.answer(ctx)
		if err == nil && t.excess < lostExcess { // else the relaxed optimum remains, which is a lower bound
			t.excess = max(t.cost-best.Cost, 0) / max(math.Abs(best.Cost), r.least)
		}
		return ctx.Err()
	})
	return trials, err
}

// violation returns the worst of a closed loop's violations of the constraints and the controls' rates, and the worst
// relative to the law's accuracy times the constraint's variation.
func (r *region) violation(plant *refine.Plant, loop *refine.Trajectory) (worst, breach float64) {
	for i, violation := range plant.Violations(loop) {
		worst = max(worst, violation*r.outputs.Constraints[i])
		breach = max(breach, violation/r.Region.Accuracy)
	}
	worst = max(worst, r.model.MinHorizon-loop.Horizon())
	schedule := r.unscaled(loop.Schedule())
	for j, c := range r.model.Controls {
		for k := 1; k < len(schedule.Controls) && c.MaxRate > 0; k++ {
			excess := math.Abs(schedule.Controls[k][j]-schedule.Controls[k-1][j]) - c.MaxRate*(schedule.Times[k+1]-schedule.Times[k-1])/2
			worst = max(worst, excess)
			breach = max(breach, excess/r.controls.Amplitudes[j]/r.Region.Accuracy)
		}
	}
	return worst, breach
}

// guide returns a path's trajectory, with an interval for each call of the law.
func (a *assembly) guide(p *path) *refine.Trajectory {
	s := a.sampler
	t := p.trajectory
	switch {
	case a.Stops():
		return t
	case a.Tick != s.SamplingTime:
		ticking := *s.problem
		ticking.SamplingTime = a.Tick
		return ticking.Lay(t.Schedule(), t.Ends(), t.StateAt)
	case a.calledWithin():
		return t.Subdivide(slices.Repeat([]int{1}, len(p.anchors)-1), nil)
	}
	return t
}

// closeLoop follows the law from a path's start, on the full model or on the surrogate. The trajectory is nil if it blows up.
func (a *assembly) closeLoop(ctx context.Context, p *path, full bool) (*refine.Plant, *refine.Trajectory) {
	s := a.sampler
	stated := s.formulation(nil)
	guide := a.guide(p)
	e := law.NewEvaluator(a.Law)
	observe := func(z []float64) { e.Place(a.turn(z)) }
	var plant *refine.Plant
	switch {
	case full:
		plant = s.plant(stated, p.start, p.trajectory)
		observe = func(x []float64) { e.Observe(s.model.State(s.units.Unscaled(s.model, x))) }
	case a.relaxed:
		plant = refine.NewSurrogate(stated(s.basis.system).From(s.basis.project(p.start)), nil, s.rounding, guide).Plant()
	default:
		plant = p.surrogate.Plant()
	}
	control := make([]float64, len(a.Controls))
	decide := a.decider(e, p, guide)
	if a.Stops() {
		end := math.Inf(1)
		latest := a.Latest()
		loop, _ := plant.SteerToEnd(ctx, p.begin(), a.Tick, func(time float64, x []float64) ([]float64, float64) {
			observe(x)
			decide(time, control)
			end = a.End(end, time, e.Remaining())
			return s.controls.Scaled(control), min(end, latest)
		})
		return plant, loop
	}
	loop, _ := plant.Steer(ctx, guide, !a.Held, func(time float64, x []float64) []float64 {
		observe(x)
		decide(time, control)
		return s.controls.Scaled(control)
	})
	return plant, loop
}

// choosePulses sets the time between calls, and the period of the listed controls' pulses. It takes the longest with
// which the closed loop from some paths' starts is about as cheap as with any.
func (a *assembly) choosePulses(ctx context.Context, paths []*path) {
	const fewestTicks, mostTicks = 64, 2048
	s := a.sampler
	horizon := paths[0].trajectory.Horizon()
	shortest := horizon / mostTicks
	for _, c := range s.model.Controls {
		shortest = max(shortest, c.MinHold)
	}
	ticks := []float64{shortest}
	for tick := 2 * shortest; tick <= horizon/fewestTicks; tick *= 2 {
		ticks = append(ticks, tick)
	}
	if s.SamplingTime > 0 {
		ticks = []float64{s.SamplingTime * math.Ceil(shortest/s.SamplingTime-1e-9)}
	}
	var candidates []law.Law
	for _, tick := range slices.Backward(ticks) {
		for _, calls := range []float64{0, 64, 16} {
			candidate := *a.Law
			candidate.Tick = tick
			candidate.Period = calls * tick
			candidates = append(candidates, candidate)
		}
	}
	excesses := make([]float64, len(candidates))
	_ = s.sideBySide(len(candidates), func(i int) error { // a cancelled loop counts as lost
		trying := *a
		trying.Law = &candidates[i]
		for _, p := range paths {
			plant, loop := trying.closeLoop(ctx, p, len(s.outputs.Constraints) > 0)
			if loop == nil {
				excesses[i] = lostExcess
				break
			}
			// A violation counts by its share of the constraint's variation.
			excesses[i] = max(excesses[i], (loop.Cost-p.trajectory.Cost)/s.size(p)+floats.Sum(plant.Violations(loop)))
		}
		return nil
	})
	good := max(1.05*slices.Min(excesses), s.accuracy/3)
	a.Law = &candidates[slices.IndexFunc(excesses, func(excess float64) bool { return excess <= good })]
}
