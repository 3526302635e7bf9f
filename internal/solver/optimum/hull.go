package optimum

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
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

// calledWithin reports whether a constrained law, whose controls are held, may yet be called at any time. It does worse
// between its knots than on them, so it needs many, and is checked there.
func (a *assembly) calledWithin() bool {
	constrained := a.Hull || a.sampler.heldBack() && !hasListed(a.sampler.model)
	return constrained && a.Held && a.Tick == 0 && !a.Remembers()
}

// withInnerAnchors returns the paths with further anchors within their intervals, unless those are many. A law takes a
// path as straight between two anchors, and the gains of a constrained one would make much of that error.
func withInnerAnchors(paths []*path) (denser []*path) {
	const manyIntervals, parts = 100, 3
	if len(paths[0].anchors) > manyIntervals {
		return paths
	}
	for _, p := range paths {
		copied := *p
		copied.anchors = nil
		for k := range p.anchors[1:] {
			copied.anchors = append(copied.anchors, p.anchors[k])
			for part := 1.0; part < parts; part++ {
				copied.anchors = append(copied.anchors, p.within(k, part/parts))
			}
		}
		copied.anchors = append(copied.anchors, p.anchors[len(p.anchors)-1])
		denser = append(denser, &copied)
	}
	return denser
}

// within returns the anchor at a share of the way through interval k, for the control that is held there.
func (p *path) within(k int, share float64) refine.Anchor {
	from, to := &p.anchors[k], &p.anchors[k+1]
	time := from.Time + share*(to.Time-from.Time)
	slope := scaledBy(1-share, from.Slope)
	floats.AddScaled(slope, share, to.Slope)
	return refine.Anchor{
		Time: time, Point: p.trajectory.StateAt(time), Value: from.Value + share*(to.Value-from.Value), Slope: slope, Held: from.Held,
	}
}

// limitsOf returns the Limits of an anchor's feedback, in the law's coordinates and the model's controls.
func (a *assembly) limitsOf(anchor *refine.Anchor, f *refine.Feedback, before bool) (numbers []float64) {
	controls := a.sampler.controls
	numbers = slices.Clone(controls.Amplitudes)
	for j, curvature := range f.Curvatures {
		numbers[j] *= math.Sqrt(slices.Min(f.Curvatures) / curvature)
	}
	u := slices.Clone(anchor.Held.Control)
	for j, c := range a.sampler.problem.Controls {
		u[j] = min(max(u[j], c.Low), c.High)
	}
	excesses, jacobian := a.limits.At(anchor, before, u)
	for i, excess := range excesses {
		byState := jacobian.Row(i)[:a.Rank]
		byScaled := jacobian.Row(i)[a.Rank:]
		byControl := floats.DivTo(make([]float64, len(u)), byScaled, controls.Amplitudes)
		constant := excess - floats.Dot(byState, anchor.Point) - floats.Dot(byScaled, u) - floats.Dot(byControl, controls.Centres)
		row := slices.Concat([]float64{constant}, byControl, a.turn(byState))
		if !dense.Finite(constant) { // a root at 0 has no slope
			clear(row)
		}
		numbers = append(numbers, row...)
	}
	return numbers
}
