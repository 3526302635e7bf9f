package feedback

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

const maxSamples = 1_000_000

// The policies of a simulation.
const (
	PolicyOpenLoop = "open-loop"
	PolicyFeedback = "feedback"
	PolicyReplan   = "replan"
	PolicyNearest  = "nearest"
	PolicyPolished = "polished"
)

// Policies lists the policies of a simulation.
var Policies = []string{PolicyOpenLoop, PolicyFeedback, PolicyReplan, PolicyNearest, PolicyPolished}

// Options are the settings of `hjbdb simulate`. A zero value takes the default.
type Options struct {
	// Policy is one of the Policies; the default is that of DefaultPolicy.
	Policy       string
	Disturbances []Disturbance
	// Noise is the standard deviation of the independent normal numbers that are added to each
	// unknown at the start of every step. A Seed gives the same ones under every policy.
	Noise float64
	Seed  uint64
	// Samples is the number of simulations; the default is 1, or 1000 for a problem with noise.
	Samples int
	// Set overrides parameters of the plant. The policy keeps those of the run's problem.
	Set map[string]float64
	// Sensors, unless 0, lets a law read only so many values of the state, at places that it chooses.
	Sensors int
	// MaxWidth is Replan's width.
	MaxWidth int
	// Conditions are comparisons, as "y <= 1", of which the simulation counts how often they are broken. They need a problem with noise.
	Conditions []string
}

// Disturbance is a field that is added to the state at the start of a step, counted from 0.
// Dirichlet points keep their values.
type Disturbance struct {
	Step int
	// Expression is in the form of problem.Problem.Field.
	Expression string
}

// DefaultPolicy returns the open loop for a run that was solved to an accuracy but has no law, and else the feedback.
func DefaultPolicy(run *storage.Run) string {
	if run.Answer != nil && !record.HasLaw(run) {
		return PolicyOpenLoop
	}
	return PolicyFeedback
}

// Simulate steps the full model under a policy from a stored run.
func Simulate(ctx context.Context, store *storage.Store, run *storage.Run, o Options) (*policy.Simulation, error) {
	o.Policy = cmp.Or(o.Policy, DefaultPolicy(run))
	if run.Sampling != nil {
		o.Samples = cmp.Or(o.Samples, defaultNoisySamples)
	} else if len(o.Conditions) > 0 {
		return nil, usage.Errorf("--condition counts how often a problem's noise breaks it, but this one has none; write it under [constraints]")
	}
	o.Samples = cmp.Or(o.Samples, 1)
	if !slices.Contains(Policies, o.Policy) {
		return nil, usage.Errorf("--policy can't be %q; choose from %s", o.Policy, strings.Join(Policies, ", "))
	}
	if !(o.Noise >= 0) || math.IsInf(o.Noise, 0) || o.Samples < 0 || o.Samples > maxSamples {
		return nil, usage.Errorf("noise %g, %d samples: give a noise of 0 or more, and 1 to %d samples", o.Noise, o.Samples, maxSamples)
	}
	if o.Sensors != 0 && (o.Policy != PolicyFeedback || !record.HasLaw(run)) {
		return nil, usage.Errorf("only a feedback law reads --sensors; solve with --accuracy and --spread, and take the policy feedback")
	}
	if run.Answer != nil {
		return simulateAnswer(ctx, store, run, o)
	}
	solved, err := record.Open(ctx, store, run)
	if err != nil {
		return nil, err
	}
	replanner, err := newReplanner(solved, o.MaxWidth)
	if err != nil {
		return nil, err
	}
	actual, err := PlantProblem(solved.Problem, o.Set)
	if err != nil {
		return nil, err
	}
	plant := policy.Plant{Model: actual.Model(), Stepper: replanner.Full, Steps: run.Tree.Steps, Noise: o.Noise, Seed: o.Seed}
	if actual != solved.Problem {
		plant.Stepper, err = settings.TreeOf(&run.Tree).Stepper(actual.Model().System())
		if err != nil {
			return nil, err
		}
	}
	plant.Disturbances, err = evaluate(actual, record.LevelTimes(&run.Tree), o.Disturbances)
	if err != nil {
		return nil, err
	}
	plant.Conditions, err = readConditions(actual, o.Conditions)
	if err != nil {
		return nil, err
	}
	var chosen policy.Policy
	switch o.Policy {
	case PolicyOpenLoop:
		chosen = policy.OpenLoop(run.PathControls())
	case PolicyReplan:
		chosen = policy.Remembering{Policy: replanner, Space: replanner.Space}
	case PolicyPolished:
		if run.Polished == nil {
			return nil, usage.Errorf("run %.12s has no polished control; solve it again with --polish", run.ID)
		}
		chosen = policy.OpenLoop(run.Polished.Controls)
	case PolicyFeedback, PolicyNearest:
		nearest, err := loadNearest(ctx, store, solved)
		if err != nil {
			return nil, err
		}
		chosen = policy.Remembering{Policy: nearest, Space: nearest.Space}
	}
	return plant.Simulate(ctx, o.Samples, func() policy.Policy {
		copy(replanner.Plan, run.Path.Choices) // each sample starts from the run's own plan
		return chosen
	})
}

// PlantProblem returns a problem with some parameters overridden, or itself if there are none.
func PlantProblem(p *problem.Problem, set map[string]float64) (*problem.Problem, error) {
	if len(set) == 0 {
		return p, nil
	}
	actual, err := problem.Restore(p.Archive(), set)
	if err != nil {
		return nil, err
	}
	a, b := actual.Model(), p.Model()
	sameRange := func(a, b model.Control) bool {
		return a.Low == b.Low && a.High == b.High && slices.Equal(a.Values, b.Values)
	}
	if !slices.Equal(a.Free, b.Free) || len(a.Offset) != len(b.Offset) || a.Horizon != b.Horizon || !slices.EqualFunc(a.Controls, b.Controls, sameRange) {
		return nil, usage.Errorf("--set changes the grid, the horizon or the controls' ranges, which the run's control depends on; solve with that --set instead")
	}
	return actual, nil
}

// evaluate returns, by step, what the disturbances add to the unknowns. The times are the ends of the steps.
func evaluate(p *problem.Problem, times []float64, disturbances []Disturbance) (map[int][][]float64, error) {
	steps := len(times) - 1
	added := map[int][][]float64{}
	for _, d := range disturbances {
		if d.Step < 0 || d.Step >= steps {
			return nil, usage.Errorf("the run has no step %d to disturb: choose one from 0 to %d", d.Step, steps-1)
		}
		field, err := p.Field(d.Expression, times[d.Step])
		if err != nil {
			return nil, fmt.Errorf("the disturbance at step %d: %w", d.Step, err)
		}
		added[d.Step] = append(added[d.Step], p.Model().Unknowns(field))
	}
	return added, nil
}
