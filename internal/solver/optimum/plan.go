package optimum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// outset is a state of the scaled model to plan from, at the start of a cell. No control has to be held there.
type outset struct {
	refine.Start
	// spent is the cost before.
	spent float64
}

// plan is a best sequence of switches from an outset.
type plan struct {
	outset
	// path and pieces are in the problem's own time. The path's anchors have only their times and points.
	path   *path
	pieces []piece
	// best has found it, with the outset's time as 0.
	best *refinement
}

// rest returns the search for the sequences from an outset on, whose time counts as 0 in it.
func (p *planning) rest(from outset) *switching {
	const cuts, fewestCuts = 16, 4
	m := *p.model
	m.Horizon -= from.Time
	m.Breaks = nil
	for _, time := range p.model.Breaks {
		if time > from.Time+p.instant() {
			m.Breaks = append(m.Breaks, time-from.Time)
		}
	}
	j := *p.job
	j.model = &m
	j.Options = Options{Accuracy: p.accuracy, SamplingTime: p.SamplingTime, Threads: 1, MaxMemory: p.MaxMemory}

	s := &switching{job: &j, stated: j.formulation(nil)}
	s.problem = s.stated(p.systemFrom(from))
	s.relaxation = &relaxation{controls: s.problem.Controls, weights: p.switched.weights, count: p.switched.count}
	s.cuts = max(int(math.Ceil(cuts*m.Horizon/p.model.Horizon)), fewestCuts)
	return s
}

// systemFrom returns the basis's system from an outset on, whose time counts as 0 in it.
func (p *planning) systemFrom(from outset) *model.System {
	system := *p.basis.system
	if from.Time > 0 {
		system = *scale.Rewrite(&system, func(n *graph.Node) *graph.Node { return graph.Advanced(n, from.Time) })
	}
	system.Initial = p.basis.project(from.State)
	if from.Control != nil {
		system.Controls = withInitial(system.Controls, p.controls.Unscaled(p.model.Controls, from.Control))
	}
	return &system
}

// treeRoutes returns the schedules of a tree's best paths in a system, or none if it fails.
func (s *switching) treeRoutes(ctx context.Context, system *model.System) (schedules []refine.Schedule) {
	o := search.Options{Controls: s.job.controls, SamplingTime: s.SamplingTime, Routes: 2, Threads: 1, MaxMemory: s.MaxMemory}
	_, routes, _ := search.Grow(ctx, s.model, search.Space{Units: s.units, Outputs: s.outputs}, system, o)
	for _, route := range routes {
		schedules = append(schedules, s.scaledSchedule(route.Schedule))
	}
	return schedules
}

// since returns the part of a schedule from a time on, which counts as 0 in it.
func since(s refine.Schedule, time float64) refine.Schedule {
	rest := refine.Schedule{Times: []float64{0}}
	for k, end := range s.Times[1:] {
		if end > time+closed*s.Horizon() {
			rest.Times = append(rest.Times, end-time)
			rest.Controls = append(rest.Controls, s.Controls[k])
		}
	}
	return rest
}

// solvePlan returns the best plan that it finds from an outset, or nil. It starts from the given schedules and from
// those of the nearest plans. If thorough is not set, it only polishes the given ones.
func (p *planning) solvePlan(ctx context.Context, from outset, schedules []refine.Schedule, thorough bool) *plan {
	s := p.rest(from)
	near := p.nearestPlans(from)
	var starts []refine.Schedule
	for _, schedule := range schedules {
		starts = append(starts, since(schedule, from.Time))
	}
	guide := near[0].path.trajectory
	curve := func(time float64) []float64 { return guide.StateAt(from.Time + time) }
	like := s.newRefinement(s.stated, p.basis, s.problem, nil)
	like.rows = p.rows
	like.rounding = p.rounding
	like.last = &iterate{basis: p.basis, trajectory: s.problem.Lay(since(guide.Schedule(), from.Time), s.evenCuts(s.problem.Horizon), curve)}
	like.last.trajectory.Cost = guide.Cost
	s.relaxedBest = like
	var found []*refinement
	if thorough {
		if !s.relaxFrom(ctx, like) {
			return nil
		}
		for _, other := range near {
			starts = append(starts, since(other.path.trajectory.Schedule(), from.Time))
		}
		if p.SamplingTime > 0 { // Newton's method can't move a switch then
			starts = append(starts, s.treeRoutes(ctx, p.systemFrom(from))...)
		}
		found = s.improveOn(ctx, starts)
	} else {
		found, _ = s.try(ctx, starts, like, map[string]bool{})
	}
	if len(found) == 0 || !found[0].feasible() || ctx.Err() != nil {
		return nil
	}
	return p.newPlan(from, found[0])
}

// improveOn searches from some schedules that are likely to be good, and from the roundings with about as many
// switches as the best of them. It returns the results, the best first.
func (s *switching) improveOn(ctx context.Context, schedules []refine.Schedule) []*refinement {
	const otherSwitches = 2
	seen := map[string]bool{}
	for _, schedule := range schedules {
		if s.SamplingTime == 0 {
			schedule = s.coarsened(schedule)
		}
		found, _ := s.try(ctx, []refine.Schedule{schedule}, s.relaxedBest, seen) // a failure leaves the others
		if len(found) > 0 && found[0].feasible() && (s.rival == nil || byMerit(found[0], s.rival) < 0) {
			s.rival = found[0]
		}
	}
	roundings := s.roundings()
	if s.rival != nil {
		switches := s.switches(s.rival.last.trajectory.Schedule())
		roundings = slices.DeleteFunc(roundings, func(rounded refine.Schedule) bool {
			more := s.switches(rounded) - switches
			return max(more, -more) > otherSwitches+switches/8
		})
	}
	found, _ := s.explore(ctx, roundings, seen)
	return found
}

// relaxFrom finds the relaxed optimum from a stated trajectory, and reports whether it meets the constraints.
func (s *switching) relaxFrom(ctx context.Context, like *refinement) bool {
	t := like.last.trajectory
	relaxed := *s.problem
	relaxed.System = s.apply(s.problem.System)
	start := relaxed.Lay(s.relaxed(t.Schedule()), s.evenCuts(t.Horizon()), t.StateAt)
	start.Cost = t.Cost
	r := s.newRefinement(nil, like.basis, &relaxed, opened(start, &relaxed))
	r.rows = like.rows
	r.rounding = like.rounding
	if r.optimise(ctx, screening) != nil {
		return false
	}
	s.relaxedBest = r
	return r.feasible()
}

// nearestPlans returns the few that pass nearest to an outset, the nearest first.
func (p *planning) nearestPlans(from outset) (near []*plan) {
	const most = 4
	z := p.basis.project(from.State)
	distances := make([]float64, len(p.plans))
	for i, other := range p.plans {
		distances[i] = math.Inf(1)
		if other.Time <= from.Time {
			distances[i] = floats.Distance(other.path.trajectory.StateAt(from.Time), z, 2)
		}
	}
	for len(near) < most && slices.Min(distances) < math.Inf(1) {
		nearest := floats.MinIdx(distances)
		near = append(near, p.plans[nearest])
		distances[nearest] = math.Inf(1)
	}
	return near
}

// newPlan returns the plan of a refinement, without its pieces.
func (p *planning) newPlan(from outset, best *refinement) *plan {
	it := best.last
	t := &refine.Trajectory{Steps: slices.Clone(it.trajectory.Steps), Multipliers: it.trajectory.Multipliers, Cost: it.trajectory.Cost * math.Exp(-p.model.Discount*from.Time)}
	for k := range t.Steps {
		t.Steps[k].Begin += from.Time
		t.Steps[k].End += from.Time
	}
	own := &path{start: from.State, trajectory: t, estimate: it.estimate, surrogate: it.surrogate, spent: from.spent}
	for _, time := range p.knots {
		if time >= from.Time {
			own.anchors = append(own.anchors, refine.Anchor{Time: time, Point: t.StateAt(time)})
		}
	}
	return &plan{outset: from, path: own, best: best}
}

// addPieces solves a plan once more, closely and on steps as short as the cells, and gives it its pieces.
func (p *planning) addPieces(ctx context.Context, own *plan) error {
	const closeness = 1e-6
	r := own.best
	r.next = p.finer(r.last.trajectory)
	o := r.newtonOptions(p.accuracy)
	o.Floor = p.least
	o.MaxIterations = 100
	surrogate, t, result, err := r.minimise(ctx, r.next, o)
	if err != nil {
		return err
	}
	o.Tolerance = closeness
	o.Slack = min(o.Slack, result.Gap)
	o.Compliance = result.Compliance
	outlook, err := surrogate.Outlook(ctx, t, o)
	if err != nil {
		return err
	}
	own.pieces = p.cut(outlook, own.Time)
	own.best = nil
	return nil
}

// finer returns a trajectory whose steps are about as short as the cells, and at least four between two knots.
func (p *planning) finer(t *refine.Trajectory) *refine.Trajectory {
	const fewest, slack = 4, 1.3
	doublings := make([]int, len(t.Steps))
	first := 0
	for k, step := range t.Steps {
		if step.Knot == refine.NoKnot || p.SamplingTime > 0 {
			continue
		}
		longest := min(p.longest, (step.End-t.Steps[first].Begin)/fewest)
		for ; first <= k; first++ {
			doublings[first] = max(int(math.Ceil(math.Log2(t.Steps[first].Length()/longest/slack))), 0)
		}
	}
	finer := t.Subdivide(nil, doublings)
	if slices.ContainsFunc(p.model.Controls, func(c model.Control) bool { return c.Values == nil }) {
		return opened(finer, p.problem)
	}
	return finer
}
