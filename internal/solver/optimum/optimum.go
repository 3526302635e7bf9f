// Package optimum solves a control problem in continuous time to a stated accuracy, in four stages:
//
//  1. Scale: rough simulations give the units of the states, controls and constraints (package scale).
//  2. Search: a tree on the reduced model finds the basins (package search).
//  3. Refine: Newton's method finds the minimum in each, and divides intervals and steps where they are the error (package refine).
//  4. Verify: the full model prices the control. Where the reduction is the error, its states and costates join the basis.
//
// The answer comes with a feedback law (package law), from the optimiser's gains. For a region of initial states,
// further optima are sampled until the law's closed loop is near enough to fresh ones.
//
// No result depends on the number of threads.
package optimum

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/search"
)

// Options say how good an answer must be, and what there is to start from.
type Options struct {
	// Accuracy bounds the cost's distance from the optimum, relative to the cost.
	Accuracy float64
	// SamplingTime, unless 0, fixes the intervals, and the optimum is then the best control on them.
	SamplingTime float64
	// Snapshots are states of these dynamics, from Snapshots or an earlier Result. If nil, Solve takes its own.
	Snapshots []reduce.Sample
	// Full grows the tree on the full model. Newton's method still works on a basis if the model is large.
	Full bool
	// Start is an earlier answer to the same problem, which is refined before the tree's paths.
	Start *Answer
	// Earlier, unless nil, spares work that does not depend on the cost, and gives one more start.
	Earlier *Earlier
	// Deadline, unless zero, ends the work. The best control so far is then priced and returned.
	Deadline  time.Time
	Threads   int
	MaxMemory int64
	// Progress, if set, is told the stage and the error so far, which is +Inf while there is none.
	Progress func(stage string, err float64)
	// Checkpoint, if set, is given each better control. It has no more than a Start needs.
	Checkpoint func(*Answer)
	// Region is where the law is to hold. Without spreads, that is near the optimal path.
	Region Region
}

// Answer is a control and what is known of it, in the model's units.
type Answer struct {
	refine.Schedule
	// Steps are the ends of the integration steps that Cost was found with.
	Steps []float64
	// States are the unknowns at the schedule's times. They are nil unless the system is so unstable that a replay
	// of the control might not find them again.
	States [][]float64
	Cost   float64
	Error  Errors
	// Reached says that the total error is within the accuracy, and the constraints are met. If not, Shortfall says why.
	Reached   bool
	Shortfall string
	// Minima are the costs of the distinct local minima that were found, Cost first.
	Minima []float64
	// LowerBound is nil unless the problem is provably convex.
	LowerBound *float64
	// Constraints has an element for each path constraint, and then for each terminal one.
	Constraints []Activity
	// Notes tell of limits to what the figures mean.
	Notes []string
}

// Errors are estimates, relative to the cost.
type Errors struct {
	// Control is due to the intervals and the optimiser.
	Control, Reduction, Integration float64
}

// Total returns the sum of the parts.
func (e Errors) Total() float64 { return e.Control + e.Reduction + e.Integration }

// Activity tells how a constraint bears on an answer.
type Activity struct {
	// Violation is the worst, at any time.
	Violation float64
	// Multiplier is the fall of the cost for each unit by which the constraint's excess may rise, at all times and points.
	Multiplier float64
	// Active lists the stretches of time in which the constraint holds the control back.
	Active [][2]float64
}

// Result is an answer, and the by-products that are worth keeping.
type Result struct {
	Answer
	Search *search.Search
	// Sampling is nil without noise.
	Sampling *Sampling
	// Enrichment holds the full model's states along the optimal control, if they were added to the basis.
	Enrichment []reduce.Sample
	// Rank is that of the last basis that Newton's method worked on, or 0 if there was none.
	Rank int
	Law  *law.Law
	// Check is nil unless the region has spreads. Samples are then the optima that the law was built from.
	Check   *Check
	Samples []Sample
}

var (
	// ErrUnbounded is matched by the error of a cost that has no minimum.
	ErrUnbounded = scale.ErrUnbounded
	// ErrTimeLimit is matched by the error of a deadline that came before any control.
	ErrTimeLimit = errors.New("the time limit was reached before any control was found")
)

// InfeasibleError tells that no control was found which meets the constraints.
type InfeasibleError struct {
	// Constraint is the one that the best attempt violates most, by Violation.
	Constraint string
	Violation  float64
}

func (e *InfeasibleError) Error() string {
	return fmt.Sprintf("no control was found that meets the constraint %q: the least violation is %.4g; relax it, widen the controls' ranges, or allow more time", e.Constraint, e.Violation)
}

// Solve returns the best control that it finds. Not to reach the accuracy is no error: the answer says so.
func Solve(ctx context.Context, m *model.Model, o Options) (*Result, error) {
	if len(m.Noise) > 0 {
		return solveUnderNoise(ctx, m, o)
	}
	if m.Endless() {
		return solveEndless(ctx, m, o)
	}
	j := &job{Options: o, model: m}
	result, err := j.answer(ctx)
	if err != nil {
		return nil, err
	}
	return result, j.addLaw(ctx, result)
}

// inTime returns a context that ends at the deadline.
func (o *Options) inTime(ctx context.Context) (context.Context, context.CancelFunc) {
	if o.Deadline.IsZero() {
		return context.WithCancel(ctx)
	}
	return context.WithDeadline(ctx, o.Deadline)
}

// answer is Solve for a finite horizon, without the law.
func (j *job) answer(ctx context.Context) (*Result, error) {
	work, cancel := j.inTime(ctx)
	defer cancel()
	best, err := j.solve(work)
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if best == nil && work.Err() != nil {
		return nil, fmt.Errorf("%w; raise --time-limit", ErrTimeLimit)
	}
	if err != nil && (best == nil || work.Err() == nil) {
		return nil, err
	}
	if err != nil {
		best.shortfall = "the time limit was reached"
	}
	j.winner = best
	return j.result(ctx, best)
}
