package optimum

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/stochastic"
)

// Sampling tells how the expected cost under noise was found. The answer's schedule and states are then the closed loop's means.
type Sampling struct {
	Samples, Steps int
	// CostError is the standard error of the cost.
	CostError float64
	// Ignoring is the expected cost of the law that is optimal without the noise, or nil if none was found.
	Ignoring *float64
	// Controls and States hold the 5% and the 95% quantiles, on the schedule's intervals and at its times.
	Controls, States [2][][]float64
}

// The seeds of the samples that laws are compared on, and of those that price the winner. Neither has shaped a law.
const judgeSeed, priceSeed = 2, 3

// sampleWork bounds the samples of a comparison, in steps of one unknown. The price may take thrice as much.
const sampleWork = 4e8

// loop is a law on a plant.
type loop struct {
	plant *stochastic.Plant
	law   *law.Law
	// modes take the plant's unknowns to the candidate's coordinates.
	modes dense.Matrix
}

// sampling holds the costs so far of some loops under the same noise: a row for each loop and mesh.
type sampling struct {
	*noisyJob
	candidate *candidate
	loops     []loop
	trial     stochastic.Trial
	costs     [][]float64
}

func (j *noisyJob) newSampling(c *candidate, trial stochastic.Trial, loops ...loop) *sampling {
	trial.Threads = j.Threads
	return &sampling{noisyJob: j, candidate: c, loops: loops, trial: trial, costs: make([][]float64, len(loops)*(trial.Halvings+1))}
}

func (c *candidate) onFull(l *law.Law) loop { return loop{c.plant, l, c.basis.rows()} }

// affordable returns the number of samples that so much work pays for.
func (s *sampling) affordable(work float64) int {
	const overhead, fewest = 30, 32
	steps := s.trial.Mesh.Steps() * (2<<s.trial.Halvings - 1) * len(s.loops)
	perStep := overhead + len(s.scaled.Initial) + s.candidate.law.Knots[0].Anchors()/2
	return max(int(work/float64(steps*perStep)), fewest)
}

// extend takes samples up to the given number.
func (s *sampling) extend(ctx context.Context, samples int) error {
	t := s.trial
	t.First = len(s.costs[0])
	t.Samples = samples - t.First
	var added [][]float64
	for _, l := range s.loops {
		t.NewPolicy = stochastic.Following(l.law)
		t.Variate = &stochastic.Variate{Solution: s.candidate.solution, Modes: l.modes}
		costs, err := l.plant.Run(ctx, t)
		if err != nil {
			return err
		}
		added = append(added, costs...)
	}
	for i := range added {
		s.costs[i] = append(s.costs[i], added[i]...)
	}
	return nil
}

// narrow takes samples until excess, the standard error over the wanted one, is at most 1, or the work is spent.
func (s *sampling) narrow(ctx context.Context, work float64, excess func() float64) error {
	const pilot, growth = 512, 8
	most := s.affordable(work)
	wanted := max(min(pilot, most/8), s.affordable(0))
	for {
		if wanted > len(s.costs[0]) {
			if err := s.extend(ctx, wanted); err != nil {
				return err
			}
		}
		taken := len(s.costs[0])
		ratio := excess()
		if !(ratio > 1) || taken >= most {
			return nil
		}
		wanted = min(int(float64(taken)*min(1.3*ratio*ratio, growth)), most)
	}
}

// judge sets a candidate's cost and errors, with its own time steps.
//
//   - Reduction is how much the law's cost differs between the full model and the reduced one.
//   - Control is the larger of two signs. One is how far the reduced cost is from the value that Bellman's equation
//     gave, which shows the errors of the regression and of the law's anchors. The other is twice the gain on the
//     law before, whose steps were twice as long, and whose value function had half the bumps.
func (j *noisyJob) judge(ctx context.Context, c *candidate) error {
	loops := []loop{c.onFull(c.law)}
	if c.basis.modes != nil {
		inside := *c.law
		inside.Observer = stochastic.Observer(c.basis.rank(), dense.Matrix{})
		loops = append(loops, loop{plant: stochastic.NewPlant(c.problem.Scheme), law: &inside})
	}
	own := len(loops) - 1
	if j.best != nil {
		loops = append(loops, c.onFull(j.best.law))
	}
	s := j.newSampling(c, stochastic.Trial{Mesh: c.problem.Mesh, Seed: judgeSeed}, loops...)
	difference := func(a, b int) stochastic.Estimate {
		return stochastic.Combine([][]float64{s.costs[a], s.costs[b]}, 1, -1)
	}
	return s.narrow(ctx, sampleWork, func() float64 {
		c.cost = stochastic.Combine(s.costs, 1)
		c.gain = difference(len(loops)-1, 0)
		fit := stochastic.Combine(s.costs[own:], 1)
		reduction := difference(0, own)
		size := j.size(c)
		gap := max(math.Abs(fit.Mean-c.solution.Value), 2*math.Abs(c.gain.Mean))
		chance := max(fit.Error, 2*c.gain.Error, reduction.Error)
		c.errors = Errors{Control: (gap + chance) / size, Reduction: math.Abs(reduction.Mean) / size}
		if j.best == nil {
			c.errors.Control = math.Inf(1)
		}
		// An error that is plainly too large needs no more samples.
		return chance / size / max(roundShare*j.Accuracy/5, (gap/size+c.errors.Reduction)/4)
	})
}

// price returns the best law's expected cost in continuous time, and the bias that may be left in it. The costs on three
// meshes give two of Richardson's extrapolations, of weak order 2, of which the finer is taken. It works on until the
// deadline, but takes the first samples whatever the time.
func (j *noisyJob) price(ctx, work context.Context) (s *sampling, cost stochastic.Estimate, bias float64, err error) {
	const errorShare, biasShare, attempts = 0.08, 0.15, 4
	c := j.best
	size := j.size(c)
	var change stochastic.Estimate
	excess := func() float64 {
		cost = stochastic.Combine(s.costs, 0, -1, 2)
		change = stochastic.Combine(s.costs, 1, -3, 2)
		bias = math.Abs(change.Mean) / 3
		return cost.Error / (errorShare * j.Accuracy * size)
	}
	for halvings := range attempts {
		trial := stochastic.Trial{Mesh: j.mesh.Halved(max(c.halvings-1, 1) + halvings), Halvings: 2, Seed: priceSeed}
		s = j.newSampling(c, trial, c.onFull(c.law))
		err = s.extend(ctx, s.affordable(0))
		if err == nil {
			err = s.narrow(work, 3*sampleWork, excess)
		}
		late := ctx.Err() == nil && errors.Is(err, context.DeadlineExceeded)
		if errors.Is(err, stochastic.ErrBreakdown) {
			continue
		}
		if err != nil && !late {
			return nil, cost, 0, err
		}
		excess()
		if late || math.Abs(change.Mean) <= max(3*biasShare*j.Accuracy*size, 2*change.Error) {
			return s, cost, bias, nil
		}
	}
	return s, cost, bias, err
}

// result prices the best law, and puts it in the model's units.
func (j *noisyJob) result(ctx, work context.Context) (*Result, error) {
	c := j.best
	j.tell("price", c.errors.Total())
	s, cost, bias, err := j.price(ctx, work)
	if err != nil {
		return nil, err
	}
	result := &Result{Search: j.search, Rank: c.basis.rank(), Law: c.law}
	result.Cost = cost.Mean
	result.Minima = []float64{cost.Mean}
	result.Error = c.errors
	result.Error.Integration = (bias + 2*cost.Error) / j.size(c)
	result.Reached = result.Error.Total() <= j.Accuracy
	if !result.Reached {
		if work.Err() != nil {
			j.shortfall = timeLimitReached
		}
		result.Shortfall = j.explain(result.Error)
	}
	result.Sampling = &Sampling{Samples: len(s.costs[0]), Steps: 4 * s.trial.Mesh.Steps(), CostError: cost.Error}
	if err := j.summarise(ctx, result); err != nil {
		return nil, err
	}
	if loss, known := j.lossOfIgnoring(work); known {
		result.Sampling.Ignoring = new(cost.Mean + loss)
	}
	c.law.Observer = j.observer(c.basis)
	return result, ctx.Err()
}

func (j *noisyJob) explain(e Errors) string {
	part := "the law's distance from the optimum"
	switch {
	case e.Reduction >= max(e.Control, e.Integration):
		part = "the reduction"
	case e.Integration >= e.Control:
		part = "the sampling of the cost"
	}
	reason := j.shortfall
	if reason == "" {
		reason = "no more samples can be afforded"
	}
	return fmt.Sprintf("%s; %s is the largest part of the error", reason, part)
}

// lossOfIgnoring returns how much more the law costs that solves the best candidate's problem without the noise.
// That is not known if there is no such law, or if its cost scatters too widely.
func (j *noisyJob) lossOfIgnoring(ctx context.Context) (_ float64, known bool) {
	c := j.best
	quiet := *c.problem
	quiet.Scheme = quiet.WithoutNoise()
	quiet.Bumps = bumpsFor(len(quiet.Initial), min(c.doublings, 1))
	_, l, err := j.sweep(ctx, c, &quiet)
	if err != nil {
		return 0, false
	}
	s := j.newSampling(c, stochastic.Trial{Mesh: quiet.Mesh, Seed: priceSeed}, c.onFull(l), c.onFull(c.law))
	var loss stochastic.Estimate
	err = s.narrow(ctx, sampleWork/4, func() float64 {
		loss = stochastic.Combine(s.costs, 1, -1)
		return loss.Error / max(0.1*j.Accuracy*j.size(c), 0.05*loss.Mean)
	})
	slack := j.Accuracy * j.size(c)
	return loss.Mean, err == nil && loss.Mean > -slack && loss.Error <= max(slack, loss.Mean/5)
}

// summarise gives a result the means and the quantiles of its closed loop. A listed control takes its median for the mean.
func (j *noisyJob) summarise(ctx context.Context, result *Result) error {
	const maxFloats, fewest, most = 8_000_000, 40, 1000
	c := j.best
	times := j.mesh.Halved(1)
	stride := 1 << (c.halvings - 1)
	count := min(max(maxFloats/(len(times)*len(j.scaled.Initial)), fewest), most)
	states := make([][][]float64, len(times))
	controls := make([][][]float64, len(times))
	for n := range times {
		states[n] = make([][]float64, count)
		controls[n] = make([][]float64, count)
	}
	newPolicy := func() stochastic.Policy {
		follow := stochastic.Following(c.law)()
		return func(p *stochastic.Point) {
			follow(p)
			if p.Step%stride == 0 {
				states[p.Step/stride][p.Sample] = j.units.Unscaled(j.model, p.State)
				controls[p.Step/stride][p.Sample] = slices.Clone(p.Control)
			}
		}
	}
	_, err := c.plant.Run(ctx, stochastic.Trial{Mesh: c.problem.Mesh, Samples: count, Seed: priceSeed, NewPolicy: newPolicy, Threads: j.Threads})
	if err != nil {
		return err
	}
	result.Times = times
	result.Steps = times
	bands := result.Sampling
	for n := range times {
		result.States = append(result.States, stochastic.Mean(states[n]))
		for side, share := range [2]float64{0.05, 0.95} {
			bands.States[side] = append(bands.States[side], quantiles(states[n], share))
			if n < times.Steps() {
				bands.Controls[side] = append(bands.Controls[side], quantiles(controls[n], share))
			}
		}
	}
	for _, samples := range controls[:times.Steps()] {
		mean := stochastic.Mean(samples)
		for i, median := range quantiles(samples, 0.5) {
			control := j.model.Controls[i]
			mean[i] = min(max(mean[i], control.Low), control.High)
			if control.Values != nil {
				mean[i] = median
			}
		}
		result.Controls = append(result.Controls, mean)
	}
	return nil
}
