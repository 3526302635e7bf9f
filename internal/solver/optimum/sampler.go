package optimum

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// sampler solves the problem from other states, on one basis and one set of intervals.
type sampler struct {
	*job
	formulate formulation
	basis     *basis
	problem   *refine.Problem
	rounding  float64
	rows      []int32
	// accuracy is that of each optimum, relative to its cost or to least, if that is more.
	accuracy, least float64
	// steady is nil unless the law is stationary, and leads to a steady state.
	steady *refine.Anchor
	// hull says that the samples are for a law with a Hull.
	hull bool
}

// path is an optimum from one state.
type path struct {
	// start is a state of the scaled model.
	start      []float64
	trajectory *refine.Trajectory
	estimate   *refine.Estimate
	surrogate  *refine.Surrogate
	anchors    []refine.Anchor
	// spent is the cost before the start.
	spent float64
}

func (p *path) begin() float64 { return p.trajectory.Steps[0].Begin }

// newSampler returns a sampler on the surrogate of a refinement's last iterate.
func newSampler(r *refinement, accuracy float64) *sampler {
	it := r.last
	s := &sampler{
		job: r.job, formulate: r.formulate, basis: it.basis, problem: it.surrogate.Problem, rounding: r.rounding, rows: r.rows,
		accuracy: accuracy, least: max(leastShare*it.size, r.floor()),
	}
	s.findSteady(it.trajectory)
	return s
}

// leastShare is the share of a typical cost that errors are relative to where a cost is smaller still.
const leastShare = 1e-3

// size returns what a path's errors are relative to.
func (s *sampler) size(p *path) float64 { return max(math.Abs(p.spent+p.trajectory.Cost), s.least) }

var errNoPath = errors.New("no control from this state meets the constraints")

// solve returns the optimum from a state at the guess's first time, on the guess's intervals. slack is about how far
// the guess is from it, relative to the cost.
func (s *sampler) solve(ctx context.Context, start []float64, guess *refine.Trajectory, slack float64) (*path, error) {
	const maxPasses = 4
	r := s.newRefinement(s.formulate, s.basis, s.problemFrom(start, guess), guess)
	r.rows = s.rows
	r.rounding = s.rounding
	for pass := 1; ; pass++ {
		o := r.newtonOptions(s.accuracy)
		o.Tolerance = s.accuracy / 10
		o.Floor = s.least
		o.Slack = slack * min(max(math.Abs(guess.Cost), s.least), s.outputs.Cost)
		o.Margin = slack
		o.MaxIterations = 100
		surrogate, t, result, estimate, err := r.minimiseSoundly(ctx, o)
		if err != nil {
			return nil, err
		}
		if result.Status == newton.Infeasible || result.Status == newton.Unbounded || result.Defect > 0 || result.Violation > 100*o.Feasibility {
			return nil, errNoPath
		}
		p := &path{start: start, trajectory: t, estimate: estimate, surrogate: surrogate}
		steps := s.roughSteps(p)
		if slices.Max(steps) == 0 || pass == maxPasses {
			p.anchors = surrogate.Anchors(t, s.expansions(p, result))
			return p, nil
		}
		r.next = t.Subdivide(nil, steps)
		slack = min(slack, s.accuracy)
	}
}

// roughSteps returns how often to halve each step of a path.
func (s *sampler) roughSteps(p *path) []int {
	const stepFactor = 16
	costs := make([]float64, len(p.estimate.Steps))
	for k, step := range p.estimate.Steps {
		costs[k] = math.Abs(step.Cost) / s.size(p)
	}
	steps := refine.Doublings(costs, s.accuracy/2, stepFactor)
	for k, step := range p.estimate.Steps {
		if step.State > max(0.3*math.Sqrt(s.accuracy), 1e-3) {
			steps[k] = max(steps[k], 1)
		}
	}
	return steps
}

// minIntervals is the least number of a law's intervals.
const minIntervals = 16

// longIntervals returns how often to halve each interval of a path, so that it is short beside the horizon, and at most
// the given share of the time in which the feedback acts. A longer one would spoil the value's curvature.
func (s *sampler) longIntervals(p *path, share float64) []int {
	doublings := make([]int, len(p.anchors)-1)
	for k := range doublings {
		length := p.anchors[k+1].Time - p.anchors[k].Time
		excess := length * minIntervals / p.trajectory.Horizon()
		if !s.endless || s.serves(p, k) {
			excess = max(excess, length*max(p.anchors[k].Rate, p.anchors[k+1].Rate)/share)
		}
		if excess > 1.01 && s.SamplingTime == 0 {
			doublings[k] = int(math.Ceil(math.Log2(excess / 1.01)))
		}
	}
	return doublings
}

// limited lowers the largest doublings until they make no more than so many intervals, or are all 0.
func limited(doublings []int, most int) []int {
	for {
		total := 0
		for _, d := range doublings {
			total += 1 << min(d, 30)
		}
		largest := slices.Max(doublings)
		if total <= most || largest == 0 {
			return doublings
		}
		for k := range doublings {
			doublings[k] = min(doublings[k], largest-1)
		}
	}
}

// sideBySide calls f for 0 to count-1 on all cores, and returns the first error.
func (j *job) sideBySide(count int, f func(i int) error) error {
	failures := make([]error, count)
	var group errgroup.Group
	group.SetLimit(cmp.Or(max(j.Threads, 0), runtime.GOMAXPROCS(0)))
	for i := range count {
		group.Go(func() error {
			failures[i] = f(i)
			return nil
		})
	}
	_ = group.Wait() // each failure is kept apart
	return cmp.Or(failures...)
}
