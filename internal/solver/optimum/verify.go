package optimum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// check is what the plant says of an iterate.
type check struct {
	plant *refine.Plant
	// growth is the factor by which the open loop can magnify a disturbance.
	growth float64
	// comparison is on the iterate's own steps. It is nil until it is made.
	comparison *refine.Comparison
	// halved is the replay in half steps, if that was made beside the comparison, or else halvedFailure may say why not.
	halved        *refine.Trajectory
	halvedFailure error
	// priced is the replay in half steps, whose control is the answer, and violations are its own. They are nil until then.
	priced     *refine.Trajectory
	violations []float64
}

// unstable is the growth above which the plant is replayed in closed loop.
const unstable = 1e3

func (c *check) closed() bool { return c.growth > unstable }

func (c *check) violation() float64 { return slices.Max(append([]float64{0}, c.violations...)) }

// verify holds the last iterate against the plant when that is due, and mends what it shows. It reports whether the accuracy is reached.
func (r *refinement) verify(ctx context.Context, accuracy float64, coarse bool) (reached bool, err error) {
	it := r.last
	reduced := it.basis.modes != nil
	meshError := it.errors.Control + it.errors.Integration
	// A poor basis may also be why a mesh keeps growing, or why a finer one seems worse.
	const growing = 6
	suspect := r.noisyGaps || meshError*it.size > 2*r.progress.least || len(it.trajectory.Steps) > max(growing*r.comparedSteps, 300)
	due := suspect || meshError < r.modelError/3
	if coarse && !it.surrogate.Rounded && (!reduced || !due) {
		return false, nil
	}
	if coarse && !reduced && r.rounding > meshError {
		r.rounding /= roundingFactor
		return false, nil
	}
	r.tell("verify", it.errors.Total())
	// Two integrators of a very large model at once would set the peak of the memory.
	const huge = 100_000
	if err := r.compareAhead(ctx, it, !coarse && r.Threads != 1 && len(r.scaled.Initial) < huge); err != nil {
		return false, err
	}
	comparison := it.check.comparison
	r.comparedSteps = len(it.trajectory.Steps)
	r.noisyGaps = comparison.Gaps != nil
	if r.noisyGaps {
		it.estimate.Gaps = comparison.Gaps
		it.errors.Control = r.controlError(it)
		meshError = it.errors.Control + it.errors.Integration
		coarse = r.isCoarse(accuracy)
	}
	r.modelError = (comparison.Error + r.efficiency*comparison.Singular) / it.size
	allowed := max(reductionShare*accuracy, 0.9*accuracy-meshError)
	if r.modelError > allowed {
		return false, r.improveModel(ctx, accuracy, allowed/r.modelError)
	}
	if violation := slices.Max(append(it.check.plant.Violations(comparison.Replayed), 0)); violation > r.feasibility() && (reduced || it.surrogate.Rounded) {
		r.modelError = violation
		return false, r.improveModel(ctx, accuracy, r.feasibility()/violation/2)
	}
	if coarse {
		r.modelError = 0
		if r.noisyGaps {
			return false, r.improveModel(ctx, accuracy, 0.1)
		}
		return false, nil
	}
	if err := r.price(ctx, it); err != nil {
		return false, err
	}
	worstStep := 0.0
	for _, step := range it.estimate.Steps {
		worstStep = max(worstStep, step.State)
	}
	if it.errors.Total() <= accuracy && it.check.violation() <= r.feasibility() && !r.diverges(it, accuracy, worstStep) {
		return true, nil
	}
	if reduced && it.check.violation() > r.affordable() && it.check.violation() <= r.feasibility() {
		return false, r.improveModel(ctx, accuracy, r.affordable()/it.check.violation()) // it is allowed, but too dear
	}
	if it.errors.Integration > integrationShare*accuracy {
		r.halveAll = true
		return false, nil
	}
	r.stateTolerance = min(r.stateTolerance, worstStep) / 10
	return false, nil
}

// leastStepError is about the lowest error in the state that a step can be held to.
const leastStepError = 1e-11

// diverges reports whether shorter steps would keep the open loop of an unstable plant on the trajectory that was priced.
func (r *refinement) diverges(it *iterate, accuracy, worstStep float64) bool {
	needed := r.openLoopTolerance(accuracy) / it.check.growth
	return it.check.closed() && worstStep > needed && needed > leastStepError
}

// openLoopTolerance is the deviation of the state that changes neither the cost nor a constraint by too much.
func (r *refinement) openLoopTolerance(accuracy float64) float64 {
	if len(r.outputs.Constraints) > 0 {
		return 10 * r.feasibility()
	}
	return 0.1 * math.Sqrt(accuracy)
}

// improveModel sharpens the kinks and enriches the basis, to lower the surrogate's error by the factor.
func (r *refinement) improveModel(ctx context.Context, accuracy, factor float64) error {
	if r.last.surrogate.Rounded {
		r.rounding /= roundingFactor
	}
	if r.basis.modes == nil || r.last.surrogate.Rounded && r.rounding > r.modelError {
		return nil
	}
	r.modelError /= 100
	if r.enrichments == 0 {
		return r.enrich(ctx, min(1, r.enrichedTail(accuracy)/r.basis.tail))
	}
	return r.enrich(ctx, min(max(math.Sqrt(factor)/2, 0.03), 0.3))
}

// enrichedTail returns the tail of a basis that is first enriched. The error goes as its square, once the costates are in the basis.
func (j *job) enrichedTail(accuracy float64) float64 {
	tail := 0.03 * math.Sqrt(accuracy)
	if len(j.outputs.Constraints) > 0 {
		return min(tail, 10*j.feasibility())
	}
	return tail
}

// enrich adds the last comparison to the basis, and multiplies its tail by the factor. DEIM is given up after
// two tries, and after several more so is the reduction, if the model is small enough to do without.
func (r *refinement) enrich(ctx context.Context, factor float64) error {
	const maxEnrichments, maxDense = 5, 300
	r.enrichments++
	if r.enrichments > maxEnrichments && len(r.scaled.Initial) <= maxDense {
		r.basis = &basis{system: r.scaled.System()}
		r.problem = r.formulate(r.basis.system)
		return nil
	}
	b, err := r.enriched(ctx, r.basis, r.last.check.comparison, factor*r.basis.tail, r.enrichments > 2)
	if err != nil {
		return err
	}
	r.basis = b
	r.problem = r.formulate(b.system)
	return nil
}

// compare makes sure that an iterate has its comparison with the plant.
func (r *refinement) compare(ctx context.Context, it *iterate) error {
	return r.compareAhead(ctx, it, false)
}

// compareAhead is compare. With halve set, a second thread meanwhile makes the replay that price will need.
func (r *refinement) compareAhead(ctx context.Context, it *iterate, halve bool) error {
	if it.check != nil && it.check.comparison != nil {
		return nil
	}
	along := it.trajectory
	if it.surrogate.Rounded {
		along = along.Map(it.basis.lift)
	}
	growth := it.surrogate.Growth(it.trajectory)
	tolerance := min(r.Accuracy/50, 2e-5)
	if len(r.outputs.Constraints) > 0 {
		tolerance = min(tolerance, r.feasibility()/10)
	}
	tolerance = max(tolerance/max(1, growth/10), leastStepError)
	plant := refine.NewPlant(r.formulate(r.scaled.System()), tolerance, r.rounding/8, along)
	plant.Basis = it.basis.matrix()
	plant.Convex = r.convex
	c := &check{plant: plant, growth: growth}
	replayed, err := plant.Replay(ctx, it.trajectory, c.closed())
	if _, broke := errors.AsType[*refine.BreakdownError](err); broke && !c.closed() {
		c.growth = 2 * unstable
		replayed, err = plant.Replay(ctx, it.trajectory, true)
	}
	if err == nil {
		err = r.compareReplayed(ctx, it, c, replayed, halve)
	}
	if err != nil {
		return fmt.Errorf("on the full model, under the best control so far, %w", err)
	}
	it.check = c
	return nil
}

// compareReplayed completes a check's comparison and, if halve is set, makes its replay in half steps beside it.
func (r *refinement) compareReplayed(ctx context.Context, it *iterate, c *check, replayed *refine.Trajectory, halve bool) (err error) {
	plant := c.plant
	var halving sync.WaitGroup
	if it.basis.modes != nil {
		// The adjoint has a plant of its own with any number of threads, so that the half steps find the same factors.
		plant = plant.Fork()
		if halve {
			halving.Go(func() { c.halved, c.halvedFailure = r.replayHalved(ctx, it, c, replayed) })
		}
	}
	c.comparison, err = it.surrogate.CompareReplayed(ctx, plant, it.trajectory, replayed, it.estimate, c.closed())
	halving.Wait()
	return cmp.Or(err, ctx.Err())
}

func (r *refinement) replayHalved(ctx context.Context, it *iterate, c *check, t *refine.Trajectory) (*refine.Trajectory, error) {
	if len(r.outputs.Constraints) == 0 && !c.closed() {
		t = it.surrogate.Saturated(t, it.estimate.Gaps, 0.03*math.Sqrt(r.Accuracy))
	}
	return c.plant.ReplayHalved(ctx, t, c.closed())
}

// price replays a compared iterate in half steps, and completes its errors.
func (r *refinement) price(ctx context.Context, it *iterate) error {
	c := it.check
	priced, err := c.halved, c.halvedFailure
	if priced == nil && err == nil {
		priced, err = r.replayHalved(ctx, it, c, c.comparison.Replayed)
	}
	if err != nil {
		return fmt.Errorf("on the full model, under the best control so far, %w", err)
	}
	c.priced = priced
	c.violations = c.plant.Violations(priced)
	modelError := (c.comparison.Error + r.efficiency*c.comparison.Singular) / it.size
	if it.basis.modes != nil {
		it.errors.Reduction = modelError
	} else {
		it.errors.Control += modelError
	}
	// Half steps err far less than the whole ones, whose error their difference shows.
	it.errors.Integration = math.Abs(priced.Cost-c.comparison.Replayed.Cost)/it.size + it.errors.Integration/16
	for i, activity := range it.surrogate.Activities(it.trajectory) {
		it.errors.Control += math.Abs(activity.Multiplier) * c.violations[i] / it.size
	}
	return nil
}
