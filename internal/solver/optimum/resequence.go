package optimum

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// Resequencer is the Replanner of a law with Plans. Whenever the state leaves the last plan, it searches for the best
// sequence of switches, starting from the law's closed loop. While a control must be held, it leaves that to the law.
// It is not safe for concurrent use.
type Resequencer struct {
	*planning
	law *law.Evaluator
	// following gives the controls while the state stays near the expected trajectory, which is nil at first.
	following *law.Evaluator
	expected  *refine.Trajectory
}

// Resequencer returns that of the replanner's law, which has Plans.
func (r *Replanner) Resequencer() *Resequencer {
	l := r.law.Law
	r.switched = &switching{job: r.job, relaxation: newRelaxation(r.problem.System), problem: r.problem}
	p := &planning{region: &region{sampler: r.sampler}, cells: l.Plans.Times, radius: l.Knots[0].Reach}
	for k, end := range p.cells[1:] {
		p.longest = max(p.longest, end-p.cells[k])
	}
	p.setPrices(l.Plans.Margin / margin)
	r.least = max(r.least, leastShare*p.typical)
	return &Resequencer{planning: p, law: r.law}
}

// Step is that of a law.Evaluator, for a user's state. It also returns the evaluator that gave the control.
func (r *Resequencer) Step(ctx context.Context, time, span float64, state []float64, memory *law.Memory, control []float64) (until float64, e *law.Evaluator) {
	const strayShare = 0.02
	r.law.Observe(state)
	z := r.law.Z
	if memory.Control == nil || r.expected == nil || floats.Distance(r.expected.StateAt(time), z, 2) > strayShare*r.radius {
		r.following = r.law
		r.expected = nil
		if !r.mustHold(time, memory) && time < r.model.Horizon*(1-10*closed) {
			r.resequence(ctx, time, memory)
		}
	}
	r.following.Place(z)
	until, _ = r.following.Step(time, span, memory, control)
	return until, r.following
}

func (r *Resequencer) mustHold(time float64, memory *law.Memory) bool {
	for j, switched := range memory.Switched {
		if switched+r.model.Controls[j].MinHold > time+r.instant() {
			return true
		}
	}
	return false
}

// resequence plans from the law's last state. If that fails, the law's own closed loop is expected.
func (r *Resequencer) resequence(ctx context.Context, time float64, memory *law.Memory) {
	z := slices.Clone(r.law.Z)
	from := outset{Start: refine.Start{Time: time, State: r.basis.lift(z)}}
	if memory.Control != nil {
		from.Control = r.controls.Scaled(memory.Control)
	}
	resting := refine.Schedule{Times: []float64{0, r.model.Horizon}, Controls: [][]float64{r.controls.Scaled(restingControl(r.model))}}
	guide := &plan{outset: from, path: &path{trajectory: r.problem.Lay(resting, nil, func(float64) []float64 { return z })}}
	r.plans = []*plan{guide}
	loops := []attempt{{outset: from}}
	if r.closeLoops(ctx, &assembly{Law: r.law.Law}, loops, false) != nil || loops[0].loop == nil {
		return
	}
	r.expected = loops[0].loop
	guide.path.trajectory = r.expected
	r.knots = []float64{time, r.model.Horizon}
	best := r.solvePlan(ctx, from, nil, true)
	if best == nil || r.addPieces(ctx, best) != nil {
		return
	}
	// A loop that owes its cost to a violation has a doubt.
	if best.path.trajectory.Cost < r.expected.Cost+loops[0].doubt {
		r.plans = []*plan{best}
		r.following = law.NewEvaluator(r.assemblePlans().Law)
		r.expected = best.path.trajectory
	}
}
