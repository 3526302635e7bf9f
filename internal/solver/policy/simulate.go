package policy

import (
	"context"
	"fmt"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
)

// Plant is the full model as a policy meets it: under its own noise, and disturbed at the start of its steps.
type Plant struct {
	Model   *model.Model
	Stepper *stepper.Stepper
	Steps   int
	// Disturbances holds, by step, the vectors that are added to the unknowns.
	Disturbances map[int][][]float64
	// Noise is the standard deviation of the independent normal numbers that are added to each
	// unknown at every step. A Seed gives the same ones under every policy.
	Noise float64
	Seed  uint64
	// Conditions are watched at the ends of the steps.
	Conditions []model.Constraint
}

// Simulation is the full model's behaviour under a run's control.
type Simulation struct {
	// Costs has one for each sample. Cost is their mean, and Spread their standard deviation.
	Costs        []float64
	Cost, Spread float64
	// Controls[n] holds the value of each control at step n of the first sample.
	Controls [][]float64
	// Times are the ends of those steps. They are nil if the steps are the run's own.
	Times []float64
	// Violation is the worst of any constraint. Only a simulation in continuous time measures it.
	Violation float64
	// FromLaw says that a feedback law was followed. Sensors are the places in a state that it read, or nil for all.
	FromLaw bool
	Sensors []int
	// Distance is the largest that the feedback met, and Far tells whether any was large.
	Distance float64
	Far      bool
	// Broken counts, for each condition, the samples that broke it at some time.
	Broken []int
}

// Simulate runs the closed loop so many times. start returns the policy for each sample.
func (p *Plant) Simulate(ctx context.Context, samples int, start func() Policy) (*Simulation, error) {
	return p.sample(samples, func(result *Simulation, random *rand.Rand) error { return p.addSample(ctx, result, random, start()) })
}

// sample has add append the cost of each sample, with its own random numbers.
func (p *Plant) sample(samples int, add func(*Simulation, *rand.Rand) error) (*Simulation, error) {
	result := &Simulation{Broken: make([]int, len(p.Conditions))}
	for sample := range samples {
		if err := add(result, rand.New(rand.NewPCG(p.Seed, uint64(sample)))); err != nil {
			return nil, fmt.Errorf("sample %d: %w", sample+1, err)
		}
	}
	result.Cost = stat.Mean(result.Costs, nil)
	if samples > 1 {
		result.Spread = stat.StdDev(result.Costs, nil)
	}
	return result, nil
}

func (p *Plant) addSample(ctx context.Context, result *Simulation, random *rand.Rand, policy Policy) error {
	sample := len(result.Costs)
	broken := make([]bool, len(p.Conditions))
	var control []float64
	watch := func(step int, x []float64) {
		for i, c := range p.Conditions {
			time := p.Model.Horizon * float64(step) / float64(p.Steps)
			broken[i] = broken[i] || floats.Max(graph.Eval(c.Excess, x, time, control)) > 0
		}
	}
	shock := make([]float64, len(p.Model.Noise))
	shocks := func(int) []float64 {
		for k := range shock {
			shock[k] = random.NormFloat64()
		}
		return shock
	}
	path, err := p.Stepper.RolloutUnder(ctx, 0, p.Model.Initial, p.Steps, func(step int, x []float64) ([]float64, error) {
		p.disturb(step, x, random)
		answer, err := policy.Decide(ctx, step, p.Model.State(x))
		if err != nil {
			return nil, err
		}
		result.Distance = max(result.Distance, answer.Distance)
		result.Far = result.Far || answer.Far
		if sample == 0 {
			result.Controls = append(result.Controls, answer.Control)
		}
		control = answer.Control
		watch(step, x)
		return control, nil
	}, shocks)
	if err != nil {
		return err
	}
	watch(p.Steps, path.End)
	for i := range broken {
		if broken[i] {
			result.Broken[i]++
		}
	}
	result.Costs = append(result.Costs, path.Total)
	return nil
}

func (p *Plant) disturb(step int, x []float64, random *rand.Rand) {
	for _, disturbance := range p.Disturbances[step] {
		floats.Add(x, disturbance)
	}
	if p.Noise == 0 {
		return
	}
	for i := range x {
		x[i] += p.Noise * random.NormFloat64()
	}
}
