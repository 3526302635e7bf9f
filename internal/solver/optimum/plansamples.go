package optimum

import (
	"context"
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// addPlans gives a result the law of a region whose samples are sequences of switches.
func (r *region) addPlans(ctx context.Context, result *Result) error {
	radius := 0.0
	for _, spread := range r.spreads {
		radius = math.Hypot(radius, floats.Norm(spread, 2))
	}
	p := r.newPlanning(radius)
	if err := p.coverRegion(ctx); err != nil {
		return err
	}
	for _, spread := range r.spreads {
		r.projected = append(r.projected, r.basis.project(spread))
	}
	plans := p.plans
	p.plans = nil
	if err := p.adoptPlans(ctx, plans); err != nil {
		return err
	}
	if len(p.plans) == 0 || p.plans[0] != plans[0] {
		return refine.ErrNoOutlook
	}
	if err := p.takeOver(ctx); err != nil {
		return err
	}
	var outsets []outset
	for _, d := range r.firstDraws() {
		outsets = append(outsets, outset{Start: refine.Start{State: d.start}})
	}
	found, err := p.solvePlans(ctx, outsets, make([][]refine.Schedule, len(outsets)), true)
	if err != nil {
		return err
	}
	if err := p.adoptPlans(ctx, found); err != nil {
		return err
	}
	a, check, err := p.improvePlans(ctx)
	return result.setRegionLaw(a, check, p.planSamples(), err)
}

// coverRegion widens the basis until it serves the plans from some corners, which are then kept beside the first.
func (p *planning) coverRegion(ctx context.Context) error {
	const maxEnrichments = 4
	if p.basis.modes == nil {
		return nil
	}
	comparisons, err := p.replayCorners(ctx, p.winner.last)
	tail := min(0.1*math.Sqrt(p.accuracy), 3*p.basis.tail)
	for round := 1; err == nil; round++ {
		nominal := p.plans[0]
		nominal.path.trajectory, err = p.widen(ctx, nominal.path.trajectory, comparisons, tail, round > 2)
		if err != nil {
			return err
		}
		p.plans = p.plans[:1]
		if err := p.probePlans(ctx, p.corners(round)); err != nil {
			return err
		}
		comparisons, err = p.compareProbes(ctx)
		if p.reduction <= p.accuracy/2 || round == maxEnrichments {
			break
		}
		tail = p.basis.tail * min(max(math.Sqrt(p.accuracy/p.reduction)/2, 0.1), 0.7)
	}
	return err
}

// probePlans makes the plans from the initial state and some corners the only ones. All have the first plan's sequence.
func (p *planning) probePlans(ctx context.Context, corners [][]float64) error {
	outsets := []outset{p.plans[0].outset}
	for _, corner := range corners {
		outsets = append(outsets, outset{Start: refine.Start{State: corner}})
	}
	schedule := []refine.Schedule{p.plans[0].path.trajectory.Schedule()}
	found, err := p.solvePlans(ctx, outsets, slices.Repeat([][]refine.Schedule{schedule}, len(outsets)), false)
	if err != nil || found[0] == nil {
		return errors.Join(err, errors.New("the optimal path was lost on the region's basis"))
	}
	p.plans = found[:1]
	p.paths = nil
	for _, own := range found {
		if own != nil {
			p.paths = append(p.paths, own.path)
		}
	}
	return nil
}

// solvePlans calls solvePlan for each outset and its schedules, on all cores.
func (p *planning) solvePlans(ctx context.Context, outsets []outset, schedules [][]refine.Schedule, thorough bool) ([]*plan, error) {
	found := make([]*plan, len(outsets))
	err := p.sideBySide(len(outsets), func(i int) error {
		found[i] = p.solvePlan(ctx, outsets[i], schedules[i], thorough)
		return ctx.Err()
	})
	for i, own := range found {
		p.failed += count(own == nil && thorough && outsets[i].Control == nil)
	}
	return found, err
}

// adoptPlans makes samples of those plans that are not nil and have pieces.
func (p *planning) adoptPlans(ctx context.Context, plans []*plan) error {
	err := p.sideBySide(len(plans), func(i int) error {
		if plans[i] != nil {
			_ = p.addPieces(ctx, plans[i]) // a plan without pieces is left out
		}
		return ctx.Err()
	})
	for _, own := range plans {
		if own != nil && own.pieces != nil {
			p.plans = append(p.plans, own)
		}
	}
	p.paths = nil
	for _, own := range p.plans {
		p.paths = append(p.paths, own.path)
	}
	return err
}

// planSamples returns the plans as they are kept for later solves. The first interval of a later one has no length,
// and holds the controls in force.
func (p *planning) planSamples() (samples []Sample) {
	for _, own := range p.plans[1:] {
		schedule := own.path.trajectory.Schedule()
		if own.Control != nil {
			schedule.Times = slices.Insert(schedule.Times, 0, own.Time)
			schedule.Controls = slices.Insert(schedule.Controls, 0, own.Control)
		}
		samples = append(samples, Sample{p.units.Unscaled(p.model, own.State), p.unscaled(schedule)})
	}
	return samples
}

// takeOver polishes and adopts the known samples that are sequences, and lie within the region.
func (p *planning) takeOver(ctx context.Context) error {
	var outsets []outset
	var schedules [][]refine.Schedule
	for _, known := range p.Region.Known {
		from := outset{Start: refine.Start{Time: known.Times[0], State: p.units.Scaled(p.model, known.State)}}
		if !p.isSequence(known.Schedule) || !p.covers(from.State, known.Times[1] > from.Time) {
			continue
		}
		schedule := p.scaledSchedule(known.Schedule)
		if known.Times[1] == from.Time {
			from.Control = schedule.Controls[0]
		}
		outsets = append(outsets, from)
		schedules = append(schedules, []refine.Schedule{schedule})
	}
	found, err := p.solvePlans(ctx, outsets, schedules, false)
	if err != nil {
		return err
	}
	return p.adoptPlans(ctx, found)
}

// isSequence reports whether a schedule in the model's units has the model's controls, and only their listed values.
func (p *planning) isSequence(s refine.Schedule) bool {
	return !slices.ContainsFunc(s.Controls, func(control []float64) bool {
		return len(control) != len(p.model.Controls) || slices.ContainsFunc(p.switched.listed(), func(j int) bool {
			return !slices.Contains(p.model.Controls[j].Values, control[j])
		})
	})
}

// covers reports whether the basis holds a state, and for an initial one the region too.
func (p *planning) covers(state []float64, initial bool) bool {
	const missed = 0.02
	z := p.basis.project(state)
	frame, reach := p.frame()
	for side, row := range frame {
		if initial && math.Abs(floats.Dot(row, z)) > 1.01*reach[side] {
			return false
		}
	}
	return floats.Distance(p.basis.lift(z), state, 2) <= missed*floats.Norm(state, 2)
}
