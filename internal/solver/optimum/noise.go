package optimum

import (
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/stochastic"
)

// noisyJob solves a problem with noise in rounds. Each takes the states that the best closed loop so far visits, solves
// Bellman's equation on them (package stochastic), and compares the new law with the old one on the full model.
// The first round takes the states of the search tree's policy.
type noisyJob struct {
	*job
	mesh stochastic.Mesh
	// amplitudes are the sizes of the controls' changes that matter.
	amplitudes []float64
	best       *candidate
	// shortfall says why the rounds ended, unless the error was small enough.
	shortfall string
}

// effort says how finely a round works.
type effort struct {
	// halvings are those of the coarsest mesh, and doublings those of the value's bumps and the law's anchors.
	halvings, doublings int
	// caution counts the rounds that broke down. Each halves the ranges that the controls are trusted in.
	caution int
	// tail is the share of the states that the basis may leave out.
	tail float64
}

// candidate is the outcome of a round.
type candidate struct {
	effort
	basis    *basis
	problem  *stochastic.Problem
	solution *stochastic.Solution
	// law observes the scaled unknowns, and plant is the scaled full model.
	law   *law.Law
	plant *stochastic.Plant
	// cost is that on the full model with the round's own steps, and gain is how much less that is than the best before.
	cost, gain stochastic.Estimate
	errors     Errors
}

const (
	// roundShare is the part of the accuracy that the law and the reduction may take. The rest is for the pricing.
	roundShare = 0.6
	// A round that gains more than unsettled has moved the closed loop, so it is repeated on the new states.
	unsettled      = 0.05
	maxNoisyRounds = 14
	// maxRefinements bounds the rounds that take more effort than the one before.
	maxRefinements = 5
	maxNoisyRank   = 32
)

func solveUnderNoise(ctx context.Context, m *model.Model, o Options) (*Result, error) {
	work, cancel := o.inTime(ctx)
	defer cancel()
	j := &noisyJob{job: &job{Options: o, model: m}, mesh: stochastic.NewMesh(m.Horizon, m.Breaks)}
	err := j.improve(work)
	switch {
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case j.best == nil && work.Err() != nil:
		return nil, fmt.Errorf("%w; raise --time-limit", ErrTimeLimit)
	case work.Err() != nil:
		j.shortfall = timeLimitReached
	case err != nil:
		return nil, adviseOnBreakdown(err)
	}
	result, err := j.result(ctx, work)
	return result, adviseOnBreakdown(err)
}

const timeLimitReached = "the time limit was reached"

func adviseOnBreakdown(err error) error {
	if !errors.Is(err, stochastic.ErrBreakdown) {
		return err
	}
	return fmt.Errorf("under the noise, %w. Gaussian noise can take a state anywhere, so guard roots and logarithms, as in sqrt(max(y, 0)), "+
		"and bound a control that could lower the cost without end", err)
}

// improve takes rounds until the best law is good enough, or more effort doesn't help.
func (j *noisyJob) improve(ctx context.Context) error {
	j.tell("scale", math.Inf(1))
	if err := j.scale(ctx); err != nil {
		return err
	}
	j.amplitudes = j.firstAmplitudes()
	j.tell("search", math.Inf(1))
	if _, err := j.grow(ctx); err != nil {
		return err
	}
	e := effort{halvings: 1, tail: math.Sqrt(j.Accuracy) / 10}
	for j.mesh.Halved(e.halvings).Steps() < j.search.Steps {
		e.halvings++
	}
	refinements := 0
	stalls := 0
	var failure error
	for round := 0; round < maxNoisyRounds && refinements <= maxRefinements && stalls < 2; round++ {
		before := j.best
		c, err := j.round(ctx, e)
		if err != nil && !errors.Is(err, stochastic.ErrBreakdown) {
			return err
		}
		failure = err
		if c != nil && (before == nil || c.gain.Mean > -2*c.gain.Error-0.1*j.Accuracy*j.size(c)) {
			j.best = c
			j.tell("refine", c.errors.Total())
		}
		moved := j.best == c && before != nil && c.gain.Mean > unsettled*j.size(c)
		switch {
		case moved:
			continue
		case j.best == c && before != nil && j.suffices(c, before):
			return nil
		case before != nil && j.best.errors.Total() > 0.8*before.errors.Total():
			stalls++
		default:
			stalls = 0
		}
		e = j.harder(e, c)
		refinements++
	}
	if j.best == nil {
		return failure
	}
	j.shortfall = "finer steps and a richer value function gave no smaller error"
	if stalls < 2 {
		j.shortfall = "the steps and the value function are as fine as they can be made"
	}
	return nil
}

// suffices reports whether a candidate ends the rounds. Its error tells of the time step only if that has just been halved.
// The controls are off by more than the cost is, so the steps are made finer where that is cheap.
func (j *noisyJob) suffices(c, before *candidate) bool {
	const fewestHalvings, smallRank = 2, 4
	fewest := fewestHalvings
	if len(c.basis.system.Initial) <= smallRank {
		fewest++
	}
	return c.halvings > before.halvings && c.halvings >= fewest && c.errors.Total() <= roundShare*j.Accuracy
}

// harder returns the effort of the round after one whose candidate is c, or nil if it broke down.
func (j *noisyJob) harder(e effort, c *candidate) effort {
	e.halvings++
	if c == nil {
		e.caution++
		return e
	}
	e.doublings++
	if c.errors.Reduction > roundShare*j.Accuracy/3 {
		e.tail /= 4
	}
	return e
}

// size returns what a candidate's errors are relative to.
func (j *noisyJob) size(c *candidate) float64 {
	return max(math.Abs(c.cost.Mean), j.floor(), math.SmallestNonzeroFloat64)
}

// round finds a law on the states of the best one so far, and judges it.
func (j *noisyJob) round(ctx context.Context, e effort) (*candidate, error) {
	seen, err := j.explore(ctx, e)
	if err != nil {
		return nil, err
	}
	c := &candidate{effort: e, basis: seen.basis}
	scheme, err := stochastic.NewScheme(seen.basis.system, j.model.Horizon, seen.references(func(z []float64) []float64 { return z }))
	if err != nil {
		return nil, err
	}
	c.problem = &stochastic.Problem{
		Scheme: scheme, Mesh: j.mesh.Halved(e.halvings), Cloud: seen.cloud, Bumps: bumpsFor(len(scheme.Initial), e.doublings),
		Trusted: j.trusted(seen, e.caution), Choices: j.search.Choices, Amplitudes: j.amplitudes, Tolerance: 1e-4 * j.Accuracy * j.costScale(), Threads: j.Threads,
	}
	c.solution, c.law, err = j.sweep(ctx, c, c.problem)
	if err != nil {
		return nil, err
	}
	full, err := stochastic.NewScheme(j.scaled.System(), j.model.Horizon, seen.references(seen.basis.lift))
	if err != nil {
		return nil, err
	}
	c.plant = stochastic.NewPlant(full)
	if err := j.judge(ctx, c); err != nil {
		return nil, err
	}
	return c, nil
}

// costScale returns the size of the cost, as far as it is known.
func (j *noisyJob) costScale() float64 {
	if j.best == nil {
		return 0
	}
	return j.size(j.best)
}

// bumpsFor returns the number of a value's bumps in so many dimensions.
func bumpsFor(rank, doublings int) int {
	switch rank {
	case 1:
		return min(10<<doublings, 80)
	case 2:
		return min(32<<doublings, 256)
	}
	return min(48<<doublings, 384)
}

// sweep solves a candidate's problem, or a variant of it, and returns its law of the scaled unknowns.
func (j *noisyJob) sweep(ctx context.Context, c *candidate, p *stochastic.Problem) (*stochastic.Solution, *law.Law, error) {
	const anchorsEach, anchorsOnLine, knotHalvings = 3, 48, 2
	anchors := anchorsEach * p.Bumps
	if len(p.Initial) == 1 {
		anchors = min(anchors, anchorsOnLine+p.Bumps/2)
	}
	solution, err := stochastic.Sweep(ctx, p)
	if err != nil {
		return nil, nil, err
	}
	l, err := solution.Law(ctx, anchors, 1<<max(c.halvings-knotHalvings, 0))
	if err != nil {
		return nil, nil, err
	}
	l.Observer = stochastic.Observer(len(j.scaled.Initial), c.basis.rows())
	return solution, l, nil
}
