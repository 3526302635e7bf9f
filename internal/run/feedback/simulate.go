package feedback

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/run/record"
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
)

// Policies lists the policies of a simulation.
var Policies = []string{PolicyOpenLoop, PolicyFeedback, PolicyReplan}

// Options are the settings of `hjbdb simulate`. A zero value takes the default.
type Options struct {
	// Policy is PolicyFeedback, PolicyOpenLoop or PolicyReplan; the default is that of DefaultPolicy.
	Policy       string
	Disturbances []Disturbance
	// Noise is the standard deviation of the independent normal numbers that are added to each
	// unknown at the start of every step. A Seed gives the same ones under every policy.
	Noise float64
	Seed  uint64
	// Samples is the number of simulations; the default is 1, or 1000 for a problem with noise.
	Samples int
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

// DefaultPolicy returns the open loop for a run that was solved to an accuracy, and else the feedback.
func DefaultPolicy(run *storage.Run) string {
	if run.Answer != nil {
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
	plant := policy.Plant{Model: solved.Problem.Model(), Stepper: replanner.Full, Steps: run.Tree.Steps, Noise: o.Noise, Seed: o.Seed}
	plant.Disturbances, err = evaluate(solved.Problem, record.LevelTimes(&run.Tree), o.Disturbances)
	if err != nil {
		return nil, err
	}
	plant.Conditions, err = readConditions(solved.Problem, o.Conditions)
	if err != nil {
		return nil, err
	}
	var chosen policy.Policy
	switch o.Policy {
	case PolicyOpenLoop:
		chosen = policy.OpenLoop(run.PathControls())
	case PolicyReplan:
		chosen = policy.Remembering{Policy: replanner, Space: replanner.Space}
	case PolicyFeedback:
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
