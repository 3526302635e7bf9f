package optimum

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// addLaw gives a result its law. If that of the region can't be built, it gets the optimal path's, and a check that says why.
func (j *job) addLaw(ctx context.Context, result *Result) error {
	work, cancel := j.inTime(ctx)
	defer cancel()
	if len(j.Region.Spreads) > 0 {
		err := j.addRegionLaw(work, result)
		if err == nil || ctx.Err() != nil {
			return ctx.Err()
		}
		result.Check = &Check{Shortfall: fmt.Sprintf("the law holds only near the optimal path, since %v", err)}
		if work.Err() != nil {
			result.Check.Shortfall = "the law holds only near the optimal path, since the time limit was reached"
		}
	}
	result.Law = j.pathLaw(work)
	return ctx.Err()
}

// nearShare is the share of the optimal path's extent within which a state counts as near it.
const nearShare = 0.1

// pathLaw returns the law of the optimal path alone.
func (j *job) pathLaw(ctx context.Context) *law.Law {
	if j.timesSwitches() {
		if l := j.pathPlan(ctx); l != nil {
			return l
		}
	}
	r := j.winner
	if j.endless && j.switched != nil {
		r = j.switched.relaxedBest // the times of switches tell nothing where the time is not known
	}
	s := newSampler(r, min(max(j.Accuracy, 1e-6), 1e-3))
	p := s.optimalPath(ctx, r.last)
	a := s.assemble([]*path{p}, nil)
	if a.relaxed {
		a.choosePulses(ctx, []*path{p})
	}
	extent := 0.0
	for _, anchor := range p.anchors {
		extent = max(extent, floats.Norm(anchor.Point, 2))
	}
	for k := range a.Knots {
		a.Knots[k].Reach = nearShare * max(extent, 0.1)
	}
	return a.Law
}

// maxLawSteps is the number of steps up to which a path is solved again for its law.
const maxLawSteps = 1000

// optimalPath returns an iterate's path on intervals that are short enough for a law, and solves again unless its own
// are. Where that fails or would take too long, the iterate's own gains serve.
func (s *sampler) optimalPath(ctx context.Context, it *iterate) *path {
	const maxSolves, maxAdded, share = 2, 200, 0.25
	t := it.trajectory
	p := &path{start: s.scaled.Initial, trajectory: t, estimate: it.estimate, surrogate: it.surrogate}
	if len(t.Steps) > maxLawSteps || hasListed(s.model) && !s.endless {
		p.anchors = it.surrogate.Anchors(t, nil)
		return p
	}
	p.anchors = it.surrogate.Anchors(t, it.expansions)
	exact := it.expansions != nil && it.optimiser <= s.accuracy/10 && slices.Max(s.roughSteps(p)) == 0
	most := len(t.Steps) + maxAdded
	for range maxSolves {
		// A solve is not worth it for intervals that are only a little too long.
		open := s.SamplingTime > 0 || len(p.anchors) > len(p.trajectory.Steps)
		if exact && open && slices.Max(limited(s.longIntervals(p, 2*share), most)) == 0 {
			break
		}
		doublings := limited(s.longIntervals(p, share), most)
		finer, err := s.solve(ctx, p.start, opened(p.trajectory.Subdivide(doublings, nil), s.problem), s.accuracy/10)
		if err != nil || finer.trajectory.Cost > t.Cost+max(s.Accuracy, 2*it.errors.Total())*it.size {
			break
		}
		p = finer
		exact = true
	}
	return p
}

// opened lets the control change at every step, where the problem allows that. A law takes the path as straight within an interval.
func opened(t *refine.Trajectory, p *refine.Problem) *refine.Trajectory {
	for k := range t.Steps {
		t.Steps[k].Opens = t.Steps[k].Opens || p.SamplingTime == 0
	}
	return t
}

// instantaneous reports whether the paths' Instant feedback can be trusted: all have it, and their intervals resolve it.
func (s *sampler) instantaneous(paths []*path) bool {
	const coarsest = 2
	for _, p := range paths {
		if p.anchors[0].Instant == nil {
			return false
		}
	}
	coarse := 0
	for _, p := range paths {
		coarse += count(slices.Max(s.longIntervals(p, coarsest)) > 0)
	}
	return 2*coarse <= len(paths)
}

// observer returns the map from a user's state to a basis's coordinates.
func (j *job) observer(b *basis) law.Observer {
	m := j.model
	o := law.Observer{Size: len(m.Offset), Rank: len(b.system.Initial), Inputs: m.Free, Origin: m.Initial}
	for _, unit := range j.units {
		o.Scale = append(o.Scale, 1/unit)
	}
	for i := range b.rank() {
		for row := range m.Initial {
			o.Modes = append(o.Modes, b.modes.At(row, i))
		}
	}
	return o
}

// unscaledFeedback returns a feedback's control and gain in the model's units, and for its own controls if it is a relaxed one.
func (s *sampler) unscaledFeedback(f *refine.Feedback, relaxed bool) (controls, gains []float64) {
	for j := range s.model.Controls {
		value := f.Control[j]
		factor := 1.0
		if relaxed && s.switched.weights[j] != nil {
			value, factor = s.switched.meanValue(j, f.Control)
		}
		unit := s.controls.Amplitudes[j]
		controls = append(controls, s.controls.Centres[j]+unit*value)
		gains = append(gains, scaledBy(unit*factor, f.Gain.Row(j))...)
	}
	return controls, gains
}

// meanValue returns the mean of listed control j under its weights, and the derivative by the weight if there is only one.
func (x *relaxation) meanValue(j int, v []float64) (mean, slope float64) {
	values := x.controls[j].Values
	if len(values) == 2 {
		return values[0] + v[j]*(values[1]-values[0]), values[1] - values[0]
	}
	clipped := make([]float64, len(v))
	for i, weight := range v {
		clipped[i] = math.Min(math.Max(weight, 0), 1)
	}
	return floats.Dot(x.shares(j, clipped), values), 0
}
