package query

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

const maxSamples = 1_000_000

// SimulateOptions are the settings of `hjbdb simulate`. A zero value takes the default.
type SimulateOptions struct {
	// Policy is "feedback" (the default), "open-loop" or "replan".
	Policy       string
	Disturbances []Disturbance
	// Noise is the standard deviation of the independent normal numbers that are added to each
	// unknown at the start of every step. A Seed gives the same ones under every policy.
	Noise float64
	Seed  uint64
	// Samples is the number of simulations; the default is 1.
	Samples int
	// MaxWidth is Replan's width.
	MaxWidth int
}

// Disturbance is a field that is added to the state at the start of a step, counted from 0.
// Dirichlet points keep their values.
type Disturbance struct {
	Step int
	// Expression is in the form of problem.Problem.Field.
	Expression string
}

// Simulation is the full model's behaviour under a run's control.
type Simulation struct {
	// Costs has one for each sample. Cost is their mean, and Spread their standard deviation.
	Costs        []float64
	Cost, Spread float64
	// Controls[n] holds the value of each control at step n of the first sample.
	Controls [][]float64
	// Distance is the largest that the feedback met, and Far tells whether any was large.
	Distance float64
	Far      bool
}

// Simulate steps the full model under a policy from a stored run.
func Simulate(ctx context.Context, store *storage.Store, run *storage.Run, o SimulateOptions) (*Simulation, error) {
	o.Policy, o.Samples = cmp.Or(o.Policy, "feedback"), cmp.Or(o.Samples, 1)
	if err := plan.Choose("policy", o.Policy, "open-loop", "feedback", "replan"); err != nil {
		return nil, err
	}
	if !(o.Noise >= 0) || math.IsInf(o.Noise, 0) || o.Samples < 0 || o.Samples > maxSamples {
		return nil, usage.Errorf("noise %g, %d samples: give a noise of 0 or more, and 1 to %d samples", o.Noise, o.Samples, maxSamples)
	}
	p, err := newPlanner(ctx, store, run, o.MaxWidth)
	if err != nil {
		return nil, err
	}
	s := &simulator{planner: p, options: o}
	if err := s.readDisturbances(); err != nil {
		return nil, err
	}
	if o.Policy == "feedback" {
		if s.controller, err = NewController(ctx, store, run); err != nil {
			return nil, err
		}
	}
	for sample := range o.Samples {
		if err := s.sample(ctx, rand.New(rand.NewPCG(o.Seed, uint64(sample)))); err != nil {
			return nil, fmt.Errorf("sample %d: %w", sample+1, err)
		}
	}
	if s.Cost = stat.Mean(s.Costs, nil); o.Samples > 1 {
		s.Spread = stat.StdDev(s.Costs, nil)
	}
	return &s.Simulation, nil
}

type simulator struct {
	*planner
	Simulation
	options    SimulateOptions
	controller *Controller
	// pushes holds, by step, what is added to the unknowns.
	pushes map[int][][]float64
}

func (s *simulator) readDisturbances() error {
	s.pushes = map[int][][]float64{}
	for _, d := range s.options.Disturbances {
		if d.Step < 0 || d.Step >= s.run.Tree.Steps {
			return usage.Errorf("the run has no step %d to disturb: choose one from 0 to %d", d.Step, s.run.Tree.Steps-1)
		}
		field, err := s.Problem.Field(d.Expression, float64(d.Step)*s.run.Tree.Dt)
		if err != nil {
			return fmt.Errorf("the disturbance at step %d: %w", d.Step, err)
		}
		s.pushes[d.Step] = append(s.pushes[d.Step], s.Problem.Model().Unknowns(field))
	}
	return nil
}

// sample simulates once, and adds the cost to the result.
func (s *simulator) sample(ctx context.Context, random *rand.Rand) error {
	x, total, steps := slices.Clone(s.Problem.Model().Initial), 0.0, s.run.Tree.Steps
	copy(s.choices, s.run.Path.Choices)
	for n := range steps {
		for _, push := range s.pushes[n] {
			floats.Add(x, push)
		}
		for i := 0; i < len(x) && s.options.Noise > 0; i++ {
			x[i] += s.options.Noise * random.NormFloat64()
		}
		u, err := s.decide(ctx, n, x)
		if err != nil {
			return err
		}
		next, cost, err := s.full.Apply(ctx, n, x, u)
		if err != nil {
			return err
		}
		if x, total = next, total+s.full.Discount(n)*cost; len(s.Costs) == 0 {
			s.Controls = append(s.Controls, u)
		}
	}
	final, err := s.full.Final(steps, x)
	s.Costs = append(s.Costs, total+s.full.Discount(steps)*final)
	return err
}

func (s *simulator) decide(ctx context.Context, n int, x []float64) (u []float64, err error) {
	var answer *Answer
	switch state := s.Problem.Model().State(x); s.options.Policy {
	case "open-loop":
		return slices.Clone(s.run.Tree.Controls[s.choices[n]]), nil
	case "replan":
		answer, err = s.replan(ctx, n, state)
	default:
		answer, err = s.feedback(ctx, s.controller, n, state)
	}
	if err != nil {
		return nil, err
	}
	s.Distance, s.Far = max(s.Distance, answer.Distance), s.Far || answer.Far
	return answer.Control, nil
}
