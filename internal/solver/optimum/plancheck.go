package optimum

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// attempt is a closed loop of a law with plans.
type attempt struct {
	outset
	// loop is nil if it blew up.
	loop *refine.Trajectory
	// doubt is by how much its cost differs from what the law expected, with its violations priced.
	doubt float64
	// best is the plan that the trial holds it against.
	best *plan
	trial
}

// improvePlans is improve for a law with plans. While only the disturbed closed loops miss their aim, it tries no others.
func (p *planning) improvePlans(ctx context.Context) (checked *assembly, lastCheck *Check, _ error) {
	const maxRounds, patience, maxPlans = 20, 5, 400
	least := math.Inf(1)
	idle := 0
	initialFit := false
	for round := 1; ; round++ {
		if p.Region.Checkpoint != nil {
			p.Region.Checkpoint(p.planSamples())
		}
		a := p.assemblePlans()
		last := round == maxRounds || idle == patience || len(p.plans) > maxPlans
		attempts, err := p.freshAttempts(ctx, a, p.laterOutset)
		if err == nil && (last || !initialFit || p.planMisfit(attempts) <= 1) {
			var initial []attempt
			initial, err = p.freshAttempts(ctx, a, p.initialOutset)
			initialFit = p.planMisfit(initial) <= 1
			attempts = append(attempts, initial...)
		}
		reduced := p.basis.modes != nil
		if err == nil && reduced && (last || p.planMisfit(attempts) <= 1) {
			err = errors.Join(p.closeLoops(ctx, a, attempts, true), p.judge(ctx, attempts, true))
			reduced = false
		}
		if err != nil {
			return checked, lastCheck, err
		}
		misfit := p.planMisfit(attempts)
		check := p.planCheck(attempts)
		if check.Checked > 0 {
			p.tell("law", check.Worst)
		}
		if last || misfit <= 1 || !reduced && check.Checked > 0 {
			p.outline(a, optimaOf(attempts))
			checked = a
			lastCheck = check
		}
		if last || misfit <= 1 {
			return checked, lastCheck, nil
		}
		idle++
		if misfit < 0.8*least {
			least = misfit
			idle = 0
		}
		if err := p.adoptPlans(ctx, p.missed(attempts)); err != nil {
			return checked, lastCheck, err
		}
	}
}

func optimaOf(attempts []attempt) (list []optima) {
	for _, at := range attempts {
		list = append(list, at.optima)
	}
	return list
}

// missed returns the plans that the closed loops fell short of.
func (p *planning) missed(attempts []attempt) (plans []*plan) {
	for _, at := range attempts {
		if p.badness(at.trial) > medianAim {
			plans = append(plans, at.best)
		}
	}
	return plans
}

// planCheck summarises some attempts. A violation after a disturbance has a note of its own.
func (p *planning) planCheck(attempts []attempt) *Check {
	var trials []trial
	disturbed := 0.0
	for _, at := range attempts {
		if at.later && at.breach > 1 {
			disturbed = max(disturbed, at.violation)
			at.breach = 0
		}
		trials = append(trials, at.trial)
	}
	check := p.summarise(trials)
	if disturbed > 0 {
		check.Notes = append(check.Notes, fmt.Sprintf("after a later disturbance, the law violates a constraint by up to %.3g where that could be avoided", disturbed))
	}
	return check
}

// badness returns the share of the law's accuracy that a trial's excess or violation takes.
func (p *planning) badness(t trial) float64 { return max(t.excess/p.Region.Accuracy, t.breach) }

// planMisfit returns the factor by which some attempts miss the aims.
func (p *planning) planMisfit(attempts []attempt) float64 {
	misfit := p.planCheck(attempts).Median / medianAim / p.Region.Accuracy
	for _, at := range attempts {
		if at.later {
			misfit = max(misfit, p.badness(at.trial))
		} else {
			misfit = max(misfit, p.badness(at.trial)/worstAim)
		}
	}
	return misfit
}

// freshAttempts returns closed loops on the reduced model from some drawn outsets, each judged by the best plan from
// there. A closed loop costs far less than a plan, so half of them are the most doubtful of many.
func (p *planning) freshAttempts(ctx context.Context, a *assembly, draw func(i int) outset) ([]attempt, error) {
	const wanted, pool = 16, 200
	attempts := make([]attempt, pool)
	for i := range attempts {
		attempts[i].outset = draw(i)
	}
	if err := p.closeLoops(ctx, a, attempts, false); err != nil {
		return nil, err
	}
	slices.SortStableFunc(attempts[wanted/2:], func(a, b attempt) int { return cmp.Compare(b.doubt, a.doubt) })
	attempts = attempts[:wanted]
	outsets := make([]outset, wanted)
	schedules := make([][]refine.Schedule, wanted)
	for i, at := range attempts {
		outsets[i] = at.outset
		if at.loop != nil {
			schedules[i] = []refine.Schedule{at.loop.Schedule()}
		}
	}
	found, err := p.solvePlans(ctx, outsets, schedules, true)
	if err != nil {
		return nil, err
	}
	for i := range attempts {
		attempts[i].best = found[i]
	}
	attempts = slices.DeleteFunc(attempts, func(at attempt) bool { return at.best == nil })
	return attempts, p.judge(ctx, attempts, false)
}
