package scale

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// pieces is the number of steps of a probe, unless a step fails or meets a break.
const pieces = 8

// probe is a rough simulation under a simple control.
type probe struct {
	samples []reduce.Sample
	// costs holds the running cost of each piece, and ending the final cost and the terminal excesses.
	costs, ending []float64
	cost          float64
	// excess is the highest of any path constraint.
	excess float64
	// lasted is the time up to which there is a solution, and complete says that that is all the time.
	lasted   float64
	complete bool
}

// prober runs probes on a model.
type prober struct {
	*model.Model
	simulator *refine.Simulator
	// window is the time that a probe runs for.
	window float64
}

func newProber(m *model.Model) *prober {
	// Where that is cheap, each step is checked by its halves.
	const small, rough = 30, 0.02
	tolerance := math.Inf(1)
	if len(m.Initial) <= small {
		tolerance = rough
	}
	return &prober{m, refine.NewSimulator(guarded(m), tolerance), TypicalHorizon(m)}
}

// guarded returns a model whose rate is undefined beyond its poles.
func guarded(m *model.Model) *model.Model {
	copied := *m
	copied.Rate = graph.GuardPoles(m.Rate, m.Initial, restingControls(m.Controls)[1])
	return &copied
}

// TypicalHorizon returns the final time or, if that is free, the geometric mean of its bounds.
func TypicalHorizon(m *model.Model) float64 {
	if m.MinHorizon > 0 {
		return math.Sqrt(m.MinHorizon * m.Horizon)
	}
	return m.Horizon
}

// run applies one control in the first half of the window, and another in the second.
func (p *prober) run(ctx context.Context, first, second []float64) (*probe, error) {
	schedule := refine.Schedule{Times: []float64{0}}
	for k := range pieces {
		schedule.Times = append(schedule.Times, p.window*float64(k+1)/pieces)
		schedule.Controls = append(schedule.Controls, [2][]float64{first, second}[2*k/pieces])
	}
	result := &probe{costs: make([]float64, pieces), excess: math.Inf(-1)}
	var err error
	sampled := 0
	result.cost, result.ending, err = p.simulator.Simulate(ctx, schedule, p.Initial, func(step *radau.Step) {
		result.lasted = step.End
		result.costs[min(int((step.Begin+step.End)/2/p.window*pieces), pieces-1)] += step.Cost
		for _, excess := range step.Watched {
			result.excess = max(result.excess, excess)
		}
		// All probes are sampled at the same times, whatever their steps.
		for ; sampled < pieces*radau.Stages && p.sampleTime(sampled) <= step.End*(1+1e-12); sampled++ {
			sample := reduce.Sample{X: make([]float64, len(step.From)), Time: p.sampleTime(sampled)}
			step.Interpolate(sample.X, sample.Time)
			result.samples = append(result.samples, sample)
		}
	})
	result.complete = err == nil
	if !result.complete { // the states just before a breakdown say nothing of a useful trajectory
		result.samples = slices.DeleteFunc(result.samples, func(s reduce.Sample) bool { return s.Time > 0.7*result.lasted })
	}
	if _, broke := errors.AsType[*refine.BreakdownError](err); broke {
		return result, nil
	}
	return result, err
}

// sampleTime returns the time of a probe's sample k, which is that of a stage of a whole piece.
func (p *prober) sampleTime(k int) float64 {
	return p.window * (float64(k/radau.Stages) + radau.Nodes[k%radau.Stages]) / pieces
}

// Thin returns at most so many of the samples, evenly spaced in their order.
func Thin(samples []reduce.Sample, most int) []reduce.Sample {
	if len(samples) <= most {
		return samples
	}
	kept := make([]reduce.Sample, most)
	for i := range kept {
		kept[i] = samples[i*(len(samples)-1)/(most-1)]
	}
	return kept
}

// moved returns a control with one element changed, within its range.
func (p *prober) moved(control []float64, j int, change float64) []float64 {
	moved := slices.Clone(control)
	moved[j] = min(max(moved[j]+change, p.Controls[j].Low), p.Controls[j].High)
	return moved
}
