package optimum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// starts returns a refinement from each route and, unless the problem is convex, from plain constant controls.
func (j *job) starts(f formulation, routes []search.Route) (list []*refinement) {
	p := f(j.basis.system)
	for _, route := range routes {
		if ranAway(route) {
			continue
		}
		schedule := route.Schedule
		if Reducible(j.model) { // each step will cost one of the full model
			schedule = resampled(schedule, fewIntervals)
		}
		list = append(list, j.newRefinement(f, j.basis, p, p.Lay(j.scaledSchedule(schedule), nil, route.StateAt)))
	}
	if j.convex && len(list) > 0 {
		return list
	}
	return append(list, j.constantStarts(f, p)...)
}

// fewIntervals is the number that the refinement of a large model starts with.
const fewIntervals = 10

// resampled returns the means of a route's control over so many equal intervals, unless it has fewer.
func resampled(s refine.Schedule, count int) refine.Schedule {
	if len(s.Controls) <= count {
		return s
	}
	coarse := refine.Schedule{Times: floats.Span(make([]float64, count+1), 0, s.Horizon())}
	for k := range count {
		run := s.Controls[k*len(s.Controls)/count : (k+1)*len(s.Controls)/count]
		mean := make([]float64, len(run[0]))
		for _, control := range run {
			floats.AddScaled(mean, 1/float64(len(run)), control)
		}
		coarse.Controls = append(coarse.Controls, mean)
	}
	return coarse
}

// ranAway reports whether the tree's few controls have lost hold of an unstable system.
func ranAway(route search.Route) bool {
	const far = 1e5
	return floats.Norm(route.States[len(route.States)-1], 2) > far
}

func (j *job) scaledSchedule(s refine.Schedule) refine.Schedule {
	scaled := refine.Schedule{Times: s.Times}
	for _, control := range s.Controls {
		scaled.Controls = append(scaled.Controls, j.controls.Scaled(control))
	}
	return scaled
}

// constantStarts hold the controls at their centres, and the state at its initial value, for a few final times if that is free.
func (j *job) constantStarts(f formulation, p *refine.Problem) (list []*refinement) {
	horizons := []float64{scale.TypicalHorizon(j.model)}
	if p.MinHorizon > 0 {
		horizons = append(horizons, (horizons[0]+3*p.MinHorizon)/4, (horizons[0]+3*p.Horizon)/4)
	}
	centre := make([]float64, len(p.Controls))
	for i, c := range p.Controls {
		centre[i] = min(max(0, c.Low), c.High)
		if c.Low == 0 && c.High == 1 { // the weight of a listed value
			centre[i] = 0.5
		}
	}
	steps := j.search.Steps
	if Reducible(j.model) {
		steps = fewIntervals
	}
	for _, horizon := range horizons {
		schedule := refine.Schedule{Times: floats.Span(make([]float64, steps+1), 0, horizon), Controls: slices.Repeat([][]float64{centre}, steps)}
		list = append(list, j.newRefinement(f, j.basis, p, p.Lay(schedule, nil, func(float64) []float64 { return p.Initial })))
	}
	return list
}

const (
	// screening is the accuracy at which basins are compared.
	screening = 2e-3
	// maxFinalists bounds the basins that are followed to the end because they are too close to call.
	maxFinalists = 3
)

// best follows the starts far enough to tell their basins apart, and the best of those to the accuracy.
func (j *job) best(ctx context.Context, starts []*refinement, accuracy float64) (*refinement, error) {
	j.tell("refine", math.Inf(1))
	basins, err := j.each(ctx, starts, func(r *refinement) error { return r.optimise(ctx, screening) })
	if err == nil && !j.convex {
		basins, err = j.jump(ctx, basins)
	}
	if err == nil && j.earlierRefinement != nil {
		basins = j.withEarlier(basins, j.earlierRefinement())
	}
	if err == nil && len(basins) > 1 {
		basins, err = j.each(ctx, basins, func(r *refinement) error { return r.converge(ctx, screening, false) })
	}
	if len(basins) == 0 {
		return nil, err
	}
	finalists := 1
	for finalists < min(len(basins), maxFinalists) && !basins[0].beats(basins[finalists]) && basins[finalists].feasible() {
		finalists++
	}
	for i := 0; i < finalists && err == nil; i++ {
		if !basins[i].priced() && (i == 0 || !basins[0].beats(basins[i])) {
			err = basins[i].converge(ctx, accuracy, true)
		}
		if _, broke := errors.AsType[*refine.BreakdownError](err); broke && finalists > 1 {
			basins[i].shortfall = err.Error()
			err = nil
		}
	}
	slices.SortStableFunc(basins[:finalists], func(a, b *refinement) int {
		return cmp.Or(cmp.Compare(count(!a.priced()), count(!b.priced())), byMerit(a, b))
	})
	j.others = basins[1:]
	return basins[0], err
}

func count(b bool) int {
	if b {
		return 1
	}
	return 0
}

// each calls f on the refinements, side by side. It returns the distinct ones that have an iterate, the best first.
// A failure counts only if it leaves none, or shows that there is no minimum.
func (j *job) each(ctx context.Context, list []*refinement, f func(*refinement) error) (distinct []*refinement, err error) {
	failures := make([]error, len(list))
	first := j.sideBySide(len(list), func(i int) error {
		failures[i] = f(list[i])
		return failures[i]
	})
	if at := slices.IndexFunc(failures, func(err error) bool { return errors.Is(err, ErrUnbounded) }); at >= 0 {
		return nil, failures[at]
	}
	list = slices.DeleteFunc(slices.Clone(list), func(r *refinement) bool { return r.last == nil })
	if len(list) == 0 {
		return nil, cmp.Or(ctx.Err(), j.noControl(first))
	}
	return distinctBasins(list), ctx.Err()
}

func (j *job) noControl(cause error) error {
	return fmt.Errorf("the state or the cost blows up under every control that was tried (%w); widen the controls' ranges, or shorten the horizon", cause)
}

func distinctBasins(list []*refinement) (distinct []*refinement) {
	slices.SortStableFunc(list, byMerit)
	for _, r := range list {
		// Beside a feasible basin, an infeasible one is worth following only if a finer mesh may mend it.
		const nearlyFeasible = 1e-3
		hopeless := list[0].feasible() && !r.feasible() && r.last.violation > nearlyFeasible
		if !hopeless && !slices.ContainsFunc(distinct, r.sameBasin) {
			distinct = append(distinct, r)
		}
	}
	return distinct
}

func (r *refinement) feasible() bool { return r.last.status != newton.Infeasible }

func (r *refinement) priced() bool { return r.last.check != nil && r.last.check.priced != nil }

// byMerit puts feasible refinements first, by their costs, and then the others by their violations.
func byMerit(a, b *refinement) int {
	switch {
	case a.feasible() != b.feasible():
		return cmp.Compare(count(b.feasible()), count(a.feasible()))
	case !a.feasible():
		return cmp.Compare(a.last.violation, b.last.violation)
	}
	return cmp.Compare(a.last.safeCost(), b.last.safeCost())
}

// beats reports whether the other refinement can't undercut this one, by their estimates.
func (r *refinement) beats(other *refinement) bool {
	margin := 2 * other.last.errors.Total()
	if other.basis.modes != nil {
		margin += 5 * firstTail
	}
	return r.feasible() && r.last.cost() < other.last.cost()-margin*other.last.size
}

// sameBasin reports whether two refinements have nearly the same states, and costs that their errors explain.
func (r *refinement) sameBasin(other *refinement) bool {
	const times, near = 50, 0.03
	a, b := r.last, other.last
	if !r.feasible() || !other.feasible() {
		return r.feasible() == other.feasible() && math.Abs(a.violation-b.violation) < 0.1*a.violation
	}
	explained := (a.errors.Total() + b.errors.Total() + 1e-4) * a.size
	if math.Abs(a.cost()-b.cost()) > 2*explained {
		return false
	}
	var distance, size float64
	for k := range times {
		share := float64(k+1) / times
		x, y := a.trajectory.StateAt(share*a.trajectory.Horizon()), b.trajectory.StateAt(share*b.trajectory.Horizon())
		if a.basis != b.basis {
			x, y = a.basis.lift(x), b.basis.lift(y)
		}
		distance += floats.Distance(x, y, 2)
		size += floats.Norm(x, 2)
	}
	return distance <= near*size
}

// resume refines the Start, and holds it against the routes' basins. It takes only the routes if its control doesn't find its
// trajectory again, or if there are kinks, which Newton's method can only sharpen while the mesh is coarse.
func (j *job) resume(ctx context.Context, f formulation, routes []search.Route) (*refinement, error) {
	plant := refine.NewPlant(f(j.scaled.System()), leastStepError*100, firstRounding/8, &refine.Trajectory{})
	rest := func(float64) []float64 { return plant.Initial }
	replayed, err := plant.Replay(ctx, plant.Lay(j.scaledSchedule(j.Start.Schedule), j.Start.Steps, rest), false)
	if err != nil || math.Abs(replayed.Cost-j.Start.Cost) > 0.05*math.Abs(j.Start.Cost) || plant.HasKinks() {
		j.Start = nil
		return j.best(ctx, j.starts(f, routes), j.Accuracy)
	}
	b := j.basis
	if b.modes != nil {
		if b, err = j.enriched(ctx, b, &refine.Comparison{Replayed: replayed}, b.tail, false); err != nil {
			return nil, err
		}
	}
	p := f(b.system)
	// The steps that priced the answer are halves of those that found it.
	var cuts []float64
	for k := 1; k < len(j.Start.Steps); k += 2 {
		cuts = append(cuts, j.Start.Steps[k])
	}
	start := p.Lay(replayed.Schedule(), cuts, func(time float64) []float64 { return b.project(replayed.StateAt(time)) })
	start.Cost = replayed.Cost
	r := j.newRefinement(f, b, p, start)
	err = r.converge(ctx, j.Accuracy, true)
	if r.last == nil {
		return nil, err
	}
	if err != nil || r.shortfall != "" || j.convex {
		return r, err
	}
	// At a looser accuracy, another basin may have been too close to call.
	j.earlierRefinement = func() *refinement { return r }
	best, err := j.best(ctx, j.starts(f, routes), j.Accuracy)
	if err != nil && !errors.Is(err, ErrUnbounded) {
		return r, ctx.Err()
	}
	return best, err
}
