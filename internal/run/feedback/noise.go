package feedback

import (
	"cmp"
	"context"
	"fmt"
	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
	"math/rand/v2"
	"slices"
	"sync"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/stochastic"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
)

const defaultNoisySamples = 1000

func readConditions(p *problem.Problem, texts []string) (conditions []model.Constraint, err error) {
	for _, text := range texts {
		c, err := p.Condition(text)
		if err != nil {
			return nil, err
		}
		conditions = append(conditions, c)
	}
	return conditions, nil
}

// noisyLoop simulates an answer's policy under the noise of a plant.
type noisyLoop struct {
	Options
	model *model.Model
	rule  policy.Rule
	// times are the ends of the run's steps, at which the disturbances come.
	times        []float64
	disturbances map[int][][]float64
	conditions   []model.Constraint
	// broken tells for each sample which conditions it has broken.
	broken [][]bool

	mutex  sync.Mutex
	result policy.Simulation
	err    error
}

// simulateUnderNoise takes each sample on the two finest meshes that the run was priced on, and extrapolates its cost.
func (l *Looper) simulateUnderNoise(ctx context.Context, actual *problem.Problem, disturbances map[int][][]float64, o Options) (*policy.Simulation, error) {
	if o.Policy != PolicyFeedback && o.Policy != PolicyOpenLoop {
		return nil, usage.Errorf("under noise, a run that was solved to an accuracy takes the policy feedback, or open-loop for its mean control")
	}
	_, start, err := l.Loop(ctx, o.Policy)
	if err != nil {
		return nil, err
	}
	n := &noisyLoop{Options: o, model: actual.Model(), rule: start(), times: l.control.Times, disturbances: disturbances}
	n.conditions, err = readConditions(actual, o.Conditions)
	if err != nil {
		return nil, err
	}
	for range o.Samples {
		n.broken = append(n.broken, make([]bool, len(n.conditions)))
	}
	scheme, err := stochastic.NewScheme(n.model.System(), n.model.Horizon, l.references())
	if err != nil {
		return nil, err
	}
	mesh := stochastic.Mesh(n.times)
	for 2*mesh.Steps() < l.run.Sampling.Steps {
		mesh = mesh.Halved(1)
	}
	trial := stochastic.Trial{Mesh: mesh, Halvings: 1, Samples: o.Samples, Seed: o.Seed, NewPolicy: func() stochastic.Policy { return n.decide }}
	costs, err := stochastic.NewPlant(scheme).Run(ctx, trial)
	if err != nil || n.err != nil {
		return nil, fmt.Errorf("under the noise, %w", cmp.Or(err, n.err))
	}
	n.summarise(costs[0], costs[1])
	if o.Sensors != 0 {
		for _, at := range l.law.Sensors {
			n.result.Sensors = append(n.result.Sensors, int(at))
		}
	}
	return &n.result, nil
}

// references returns the run's mean state and control in the middle of each epoch.
func (l *Looper) references() (list []stochastic.Reference) {
	for epoch := range stochastic.Epochs {
		n := stochastic.Mesh(l.control.Times).StepAt(l.run.Answer.Horizon * (float64(epoch) + 0.5) / stochastic.Epochs)
		list = append(list, stochastic.Reference{State: l.control.MeanState(n), Control: l.control.Values[n]})
	}
	return list
}

// decide is a stochastic.Policy. What it notes is that of the finer mesh.
func (n *noisyLoop) decide(p *stochastic.Point) {
	step, begins := slices.BinarySearch(n.times[:len(n.times)-1], p.Time)
	if begins {
		n.disturb(p, step)
	}
	answer, err := n.rule(p.Time, n.model.State(p.State))
	if err == nil {
		copy(p.Control, answer.Control)
	} else {
		n.mutex.Lock()
		n.err = err
		n.mutex.Unlock()
	}
	if err != nil || p.Halvings == 0 {
		return
	}
	for i, c := range n.conditions {
		n.broken[p.Sample][i] = n.broken[p.Sample][i] || floats.Max(graph.Eval(c.Excess, p.State, p.Time, p.Control)) > 0
	}
	if !begins {
		return
	}
	n.mutex.Lock()
	defer n.mutex.Unlock()
	n.result.Distance = max(n.result.Distance, answer.Distance)
	if p.Sample == 0 { // some of many samples are bound to stray, so only the one that is shown counts as far
		n.result.Controls = append(n.result.Controls, answer.Control)
		n.result.Far = n.result.Far || answer.Far
	}
}

func (n *noisyLoop) disturb(p *stochastic.Point, step int) {
	for _, disturbance := range n.disturbances[step] {
		floats.Add(p.State, disturbance)
	}
	if n.Noise == 0 {
		return
	}
	random := rand.New(rand.NewPCG(^n.Seed, uint64(p.Sample*len(n.times)+step)))
	for i := range p.State {
		p.State[i] += n.Noise * random.NormFloat64()
	}
}

func (n *noisyLoop) summarise(coarse, fine []float64) {
	r := &n.result
	r.FromLaw = n.Policy == PolicyFeedback
	r.Broken = make([]int, len(n.conditions))
	for sample, broken := range n.broken {
		r.Costs = append(r.Costs, 2*fine[sample]-coarse[sample])
		for i := range broken {
			if broken[i] {
				r.Broken[i]++
			}
		}
	}
	r.Cost = stat.Mean(r.Costs, nil)
	if len(r.Costs) > 1 {
		r.Spread = stat.StdDev(r.Costs, nil)
	}
}
