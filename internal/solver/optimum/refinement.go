package optimum

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// refinement follows one basin to its minimum.
type refinement struct {
	*job
	formulate formulation
	// The surrogate is the problem on the basis, with its kinks rounded off so far and these rows watched.
	basis    *basis
	problem  *refine.Problem
	rounding float64
	rows     []int32
	// next is where the next optimisation starts.
	next *refine.Trajectory
	// last is the last optimum. It is nil until there is one.
	last *iterate
	// sharpest is the last feasible one that was not far worse than those before.
	sharpest *iterate
	// compliance is that of the last optimisation, or 0.
	compliance float64
	// stateTolerance bounds each step's error in the state.
	stateTolerance float64
	// halveAll says that the plant has shown an integration error which the surrogate can't place.
	halveAll bool
	calibration
	progress progress
	// modelError is what the last comparison with the plant found, or what the next is expected to.
	modelError  float64
	enrichments int
	// comparedSteps is the number of steps that it had.
	comparedSteps int
	// noisyGaps says that it overruled the surrogate's gaps.
	noisyGaps bool
	// excess is the error of a sequence of listed values: its cost above the relaxed optimum.
	excess float64
	notes  []string
	// shortfall says why the refinement has given up.
	shortfall string
}

// iterate is an optimum on one mesh and one surrogate.
type iterate struct {
	surrogate  *refine.Surrogate
	basis      *basis
	trajectory *refine.Trajectory
	status     newton.Status
	violation  float64
	estimate   *refine.Estimate
	// size is what errors are relative to.
	size   float64
	errors Errors
	// optimiser is the part of the control's error that more intervals would not lower.
	optimiser float64
	// price is the sum of the sizes of the constraints' multipliers.
	price float64
	// expansions are the optimiser's, for the law. They are nil unless the iterate may be the answer.
	expansions []newton.Expansion
	// check is nil until the plant has seen the iterate.
	check *check
}

func (it *iterate) cost() float64 {
	if it.check != nil && it.check.priced != nil {
		return it.check.priced.Cost
	}
	return it.trajectory.Cost
}

// safeCost returns the cost, plus what it may owe to the error of its steps.
func (it *iterate) safeCost() float64 { return it.cost() + 3*it.errors.Integration*it.size }

// firstRounding is the share of their arguments over which kinks are rounded off at first.
const firstRounding = 0.03

func (j *job) newRefinement(f formulation, b *basis, p *refine.Problem, start *refine.Trajectory) *refinement {
	r := &refinement{
		job: j, formulate: f, basis: b, problem: p, next: start,
		rounding: firstRounding, stateTolerance: 1e-2, calibration: calibration{efficiency: 1}, progress: newProgress(),
	}
	// Where the first basis is unlikely to do, it is better to learn so while the mesh is coarse.
	if j.Accuracy < 3e-5 || len(j.outputs.Constraints) > 0 {
		r.modelError = math.Inf(1)
	}
	return r
}

// The shares of the accuracy that its parts may take, and that a division of the intervals aims at.
const (
	controlShare, reductionShare, integrationShare = 0.6, 0.25, 0.15
	controlAim                                     = 0.4
	optimiserShare                                 = 0.04
)

const (
	maxRounds = 80
	// maxScreened is the number of intervals at which a refinement that is not verified stops.
	maxScreened = 250
)

// converge optimises and subdivides until the accuracy is reached, or else sets the shortfall. Unless verified is
// set, it goes by the surrogate alone.
func (r *refinement) converge(ctx context.Context, accuracy float64, verified bool) error {
	r.shortfall = ""
	r.progress.idle = 0
	r.progress.infeasible = 0
	progress := &r.progress
	for range maxRounds {
		if r.next != nil {
			err := r.optimise(ctx, accuracy)
			if err != nil && r.last != nil && ctx.Err() == nil && !errors.Is(err, ErrUnbounded) {
				r.shortfall = "on a finer mesh, " + err.Error()
				return nil
			}
			if err != nil {
				return err
			}
		}
		it := r.last
		if it.status == newton.Infeasible {
			if done, err := r.mendInfeasible(ctx, progress, verified); done || err != nil {
				return err
			}
			continue
		}
		r.stateTolerance = min(r.stateTolerance, 0.1*math.Sqrt(accuracy))
		coarse := r.isCoarse(accuracy)
		switch {
		case verified:
			r.report(it)
			done, err := r.verify(ctx, accuracy, coarse)
			if done || err != nil {
				return err
			}
		case it.surrogate.Rounded && r.rounding > accuracy:
			r.rounding /= roundingFactor
		case !coarse:
			return nil
		}
		if r.shortfall = progress.shortfall(r, accuracy); r.shortfall != "" {
			return nil
		}
		if !verified && len(it.estimate.Gaps) > maxScreened {
			return nil
		}
		if verified {
			if leapt, err := r.leap(ctx, accuracy); leapt {
				continue
			} else if err != nil {
				return err
			}
		}
		r.subdivide(accuracy)
	}
	r.shortfall = "the refinement does not settle"
	return nil
}

// roundingFactor is that by which the rounding falls at a time. Newton's method would not follow a larger one.
const roundingFactor = 3

// isCoarse reports whether the last iterate needs more intervals or steps, or a closer optimisation.
func (r *refinement) isCoarse(accuracy float64) bool {
	it := r.last
	withinShares := it.errors.Control <= controlShare*accuracy && it.errors.Integration <= integrationShare*accuracy
	// One part may take what the other leaves, where its estimate is sharp.
	withinSum := it.errors.Control+it.errors.Integration <= (controlShare+integrationShare)*accuracy && r.isRegular(it)
	return !withinShares && !withinSum || slices.ContainsFunc(it.estimate.Steps, r.strays)
}

// strays reports whether a step errs too much in the state or in a constraint, whatever it does to the cost.
func (r *refinement) strays(e refine.StepError) bool {
	return e.State > r.stateTolerance || e.Excess > r.affordable()/2
}

// subdivide halves the intervals and steps that are to blame, and makes the result the next start.
func (r *refinement) subdivide(accuracy float64) {
	// Halving an interval quarters its loss. Halving a step gains 32 where all is smooth, and far less at a kink.
	const intervalFactor, stepFactor = 4, 16
	// A step that strays is mostly in a stiff transient, where it gains little more than this.
	const roughStepFactor = 4
	it := r.last
	var intervals, steps []int
	if it.errors.Control > controlShare*accuracy && r.SamplingTime == 0 {
		losses := make([]float64, len(it.estimate.Gaps))
		for i, gap := range it.estimate.Gaps {
			losses[i] = r.loss(gap) / it.size
		}
		intervals = refine.Doublings(losses, controlAim*accuracy, intervalFactor)
	}
	errors := make([]float64, len(it.estimate.Steps))
	for k, step := range it.estimate.Steps {
		errors[k] = math.Abs(step.Cost) / it.size
	}
	steps = refine.Doublings(errors, max(integrationShare*accuracy/2, min(it.errors.Control, 1)/300), stepFactor)
	for k, step := range it.estimate.Steps {
		if r.strays(step) || r.halveAll {
			steps[k] = max(steps[k], 1)
		}
		if step.State > roughStepFactor*r.stateTolerance {
			steps[k] = max(steps[k], 2)
		}
	}
	r.halveAll = false
	finer := it.trajectory.Subdivide(intervals, steps)
	r.problem.Ramp(finer, it.trajectory.Schedule())
	r.startFrom(finer)
}

// startFrom makes a trajectory on the last iterate's basis the next start.
func (r *refinement) startFrom(t *refine.Trajectory) {
	if old := r.last.basis; old != r.basis {
		t = t.Map(func(z []float64) []float64 { return r.basis.project(old.lift(z)) })
	}
	r.next = t
}

// mendInfeasible tries a finer mesh, and a better basis, while that lowers the violation. It reports whether it has given up.
func (r *refinement) mendInfeasible(ctx context.Context, p *progress, verified bool) (done bool, err error) {
	it := r.last
	if p.stillInfeasible(it.violation) {
		r.shortfall = infeasible
		return true, nil
	}
	if verified && r.basis.modes != nil {
		if err := r.compare(ctx, it); err != nil {
			return false, err
		}
		if err := r.enrich(ctx, 0.1); err != nil {
			return false, err
		}
	}
	var intervals []int
	if r.SamplingTime == 0 {
		intervals = slices.Repeat([]int{1}, len(it.estimate.Gaps))
	}
	steps := make([]int, len(it.estimate.Steps))
	for k, step := range it.estimate.Steps {
		if intervals == nil || step.State > r.stateTolerance {
			steps[k] = 1
		}
	}
	finer := it.trajectory.Subdivide(intervals, steps)
	finer.Multipliers = nil
	for k := range finer.Steps {
		finer.Steps[k].Multipliers = nil
	}
	r.rounding /= 2
	r.startFrom(finer)
	return false, nil
}
