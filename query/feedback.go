package query

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/run/feedback"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/storage"
)

// Nearest returns the value of the node nearest to a state, among those at the given
// time, which must be a multiple of the run's step. The state holds every grid
// point. The first node wins a tie. A full-order run replays its tree up to that time.
// A run that was solved to an accuracy answers with its feedback law instead, at any time.
func Nearest(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*Answer, error) {
	return feedback.Value(ctx, store, run, time, state)
}

// Feedback returns the best control at a time and a state, given as for Nearest.
// At a node it is the stored one. Any other state is stepped with each control, on
// the model that the tree was grown on, and the value is the least running cost plus
// discounted value of the nearest node of the next level. The first control wins a tie.
// A run that was solved to an accuracy answers with its feedback law instead, at any time. Far then says that the
// state lies outside the law's region.
func Feedback(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*Answer, error) {
	return feedback.Control(ctx, store, run, time, state)
}

// Replan returns the best control at a time and a state, given as for Nearest, by growing a new tree from
// that state on the run's model, with at most width nodes a level (0 is 5000). The new plan is taken if it
// costs less on the full model than the rest of the run's own, and Value is that cost. Distance is from the
// state to the basis, and Node is -1. The run needn't have been stored with its tree.
// A run with a feedback law solves again by Newton's method on the law's basis, at any time, and takes no width.
func Replan(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64, width int) (*Answer, error) {
	return feedback.Replan(ctx, store, run, time, state, width)
}

// Controller is a run's feedback law, held in memory. It is safe for concurrent use, and never touches the store again.
//
//	Control(ctx context.Context, time float64, state []float64) (*Answer, error)
//
// answers by the rule of Feedback, at any time from 0 up to the horizon. In a tree, the step that the time lies in counts.
//
// With a switch_cost, a min_hold or a max_rate, a law's best control depends on the earlier ones, which Control can only guess.
//
//	Step(ctx context.Context, time, dt float64, state []float64, memory *Memory) (*Answer, error)
//
// takes them from a memory, and updates that. dt is the time to the next call. The answer's Until is time + dt, or an
// earlier time at which the control is due to change: call again then if you can. Other runs have no Step.
type Controller = feedback.Controller

// Memory holds the Time of a loop's last Step, its Control, and when each listed control last Switched (-Inf for never).
// Its zero value stands before the first call. It serves one loop.
type Memory = law.Memory

// NewController loads a run's feedback law or, without one, its tree. A full-order run is replayed, and takes the memory of all its states.
func NewController(ctx context.Context, store *storage.Store, run *storage.Run) (*Controller, error) {
	return feedback.NewController(ctx, store, run)
}

// The choices of SimulateOptions.Policy: the run's own control, the rule of Feedback, that of Replan, the tree's
// nearest nodes even if the run has a law, or the polished control.
const (
	PolicyOpenLoop = feedback.PolicyOpenLoop
	PolicyFeedback = feedback.PolicyFeedback
	PolicyReplan   = feedback.PolicyReplan
	PolicyNearest  = feedback.PolicyNearest
	PolicyPolished = feedback.PolicyPolished
)

type (
	// SimulateOptions are the settings of `hjbdb simulate`: Policy, Disturbances, Noise, Seed, Samples, Set, Sensors and MaxWidth.
	SimulateOptions = feedback.Options
	// Disturbance is a field, given as an Expression, that is added to the state at the start of a Step.
	Disturbance = feedback.Disturbance
	// Simulation holds the Costs of the samples, their mean Cost and Spread, and the Controls of the first.
	Simulation = policy.Simulation
)

// Simulate steps the full model under a policy from a stored run.
func Simulate(ctx context.Context, store *storage.Store, run *storage.Run, o SimulateOptions) (*Simulation, error) {
	return feedback.Simulate(ctx, store, run, o)
}
