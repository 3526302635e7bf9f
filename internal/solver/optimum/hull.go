package optimum

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
)

// heldBack reports whether more than the controls' ranges holds an optimum back: a constraint, or a limit on a rate.
func (j *job) heldBack() bool {
	m := j.model
	return len(m.Path)+len(m.Terminal) > 0 || slices.ContainsFunc(m.Controls, func(c model.Control) bool { return c.MaxRate > 0 })
}

// needsHull reports whether the law of a region combines the samples around a state: where the final time is free, or
// before a fixed one an optimum is held back by a constraint that does more than bound the control at each instant.
// A limited rate alone gets none: a loop that is faster than the knots leaves the samples' hull, and needs their gains.
func (j *job) needsHull(nominal *iterate) bool {
	if j.stops() {
		return true
	}
	if j.endless || len(j.model.Path)+len(j.model.Terminal) == 0 {
		return false
	}
	return hasListed(j.model) || nominal.surrogate.Anchors(nominal.trajectory, nominal.expansions)[0].Instant == nil
}

// expansions returns those of a sample. A hull meets the constraints by itself, and its gains only absorb what the
// samples don't span, so they are soft.
func (s *sampler) expansions(p *path, result *newton.Result) []newton.Expansion {
	// A constraint that is violated by its whole variation costs so many times the optimum, all along or at the end.
	const pathStiffness, endingStiffness = 3e3, 1e4
	if !s.hull {
		return result.Expansions()
	}
	expansions := result.SoftExpansions(pathStiffness, endingStiffness)
	if s.stops() {
		p.surrogate.FreeEnd(p.trajectory, expansions)
	}
	return expansions
}

// betterLean runs some trials again with the other of the law's two leans, and returns the one for the next law.
// A half must do clearly better than 0, and violate the constraints hardly more.
func (r *region) betterLean(ctx context.Context, a *assembly, draws []draw, found []optima, trials []trial) (float64, error) {
	const half, better, allowed = 0.5, 0.8, 1.5
	other := *a
	other.Law = new(*a.Law)
	other.Lean = half - a.Lean
	again, err := r.try(ctx, &other, draws, found, true)
	upright, leaning := trials, again
	if a.Lean > 0 {
		upright, leaning = again, trials
	}
	if r.misfit(leaning) < better*r.misfit(upright) && worstBreach(leaning) < max(allowed*worstBreach(upright), 0.1) {
		return half, err
	}
	return 0, err
}

// chooseMetric makes the paths differ alike in each compared coordinate.
func (a *assembly) chooseMetric(paths []*path) {
	const leastVariance = 1e-6
	variances := make([]float64, a.Compared)
	anchors := 0.0
	a.sampler.eachDeviation(paths, func(deviation []float64, _ float64) {
		for i, d := range a.turn(deviation)[:a.Compared] {
			variances[i] += d * d
		}
		anchors++
	})
	least := max(leastVariance*slices.Max(variances), law.Touch)
	for _, variance := range variances {
		a.Metric = append(a.Metric, math.Sqrt(anchors/(variance+least)))
	}
}
