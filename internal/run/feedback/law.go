package feedback

import (
	"context"
	"errors"
	"math"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// lawRule answers with a run's law for whole states. It is safe for concurrent use.
type lawRule struct {
	*law.Law
	run        *storage.Run
	evaluators sync.Pool
}

func loadLaw(ctx context.Context, store *storage.Store, run *storage.Run, sensors int) (*lawRule, error) {
	l, err := record.ReadLaw(ctx, store, run, sensors)
	if err != nil {
		return nil, err
	}
	return &lawRule{Law: l, run: run, evaluators: sync.Pool{New: func() any { return law.NewEvaluator(l) }}}, nil
}

// check refuses a time or a state that the law can't take.
func (r *lawRule) check(time float64, state []float64) error {
	horizon := r.run.Answer.Horizon
	switch {
	case !(time >= -TimeTolerance*horizon) || math.IsInf(time, 0):
		return usage.Errorf("time %g lies outside the run: choose a finite one from 0 on", time)
	case time > horizon*(1+TimeTolerance) && !r.Stationary():
		return usage.Errorf("time %g lies outside the run: choose one from 0 to %.12g", time, horizon)
	case len(state) != r.run.Dimension:
		return usage.Errorf("the state has %d numbers, but the problem has %d: give every state at every grid point, the boundary included", len(state), r.run.Dimension)
	}
	return nil
}

var errNotFinite = usage.Errorf("the state is not finite, or far too large for the law: check its numbers and their units")

// answer is a policy.Rule.
func (r *lawRule) answer(time float64, state []float64) (*policy.Answer, error) {
	return r.answerBy(time, state, func(e *law.Evaluator, answer *policy.Answer) bool { return e.Decide(time, answer.Control) })
}

// answerBy has decide set an answer's control with an evaluator that has seen the state, and tell whether that is inside.
func (r *lawRule) answerBy(time float64, state []float64, decide func(*law.Evaluator, *policy.Answer) bool) (*policy.Answer, error) {
	if err := r.check(time, state); err != nil {
		return nil, err
	}
	if r.Sensors != nil {
		readings := make([]float64, len(r.Sensors))
		for i, at := range r.Sensors {
			readings[i] = state[at]
		}
		state = readings
	}
	e := r.evaluators.Get().(*law.Evaluator)
	defer r.evaluators.Put(e)
	e.Observe(state)
	if !(floats.Dot(e.Z, e.Z) < law.Largest) {
		return nil, errNotFinite
	}
	answer := &policy.Answer{Level: policy.NoNode, Node: policy.NoNode, FromLaw: true, Control: make([]float64, len(r.Controls))}
	answer.Far = !decide(e, answer)
	answer.Value = e.Value()
	answer.Distance = e.Distance()
	if r.Stops() {
		answer.Remaining = new(e.Remaining())
	}
	return answer, nil
}

func newLawController(ctx context.Context, store *storage.Store, run *storage.Run) (*Controller, error) {
	p, err := record.Problem(ctx, store, run.Problem)
	if err != nil {
		return nil, err
	}
	rule, err := loadLaw(ctx, store, run, 0)
	if err != nil {
		return nil, err
	}
	return &Controller{Solved: &record.Solved{Run: run, Problem: p}, law: rule}, nil
}

func lawControl(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*policy.Answer, error) {
	rule, err := loadLaw(ctx, store, run, 0)
	if err != nil {
		return nil, err
	}
	return rule.answer(time, state)
}

func lawValue(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*policy.Answer, error) {
	answer, err := lawControl(ctx, store, run, time, state)
	if err == nil {
		answer.Control = nil
	}
	return answer, err
}

func lawReplan(ctx context.Context, store *storage.Store, run *storage.Run, time float64, state []float64) (*policy.Answer, error) {
	c, err := newLawController(ctx, store, run)
	if err != nil {
		return nil, err
	}
	control, err := record.ReadControl(ctx, store, run)
	if err != nil {
		return nil, err
	}
	start, err := c.law.replanning(ctx, c.Problem.Model(), control)
	if err != nil {
		return nil, err
	}
	return start()(time, state)
}

// replanning returns the function that starts a rule which solves again from the state. One rule must end before the next starts.
func (r *lawRule) replanning(ctx context.Context, m *model.Model, control *record.Control) (start func() policy.Rule, err error) {
	a := r.run.Answer
	outputs := scale.Outputs{Cost: a.Search.CostSize, Constraints: a.Search.ConstraintSizes}
	replanner, err := optimum.NewReplanner(ctx, m, r.Law, refine.Schedule{Times: control.Times, Controls: control.Values}, a.SamplingTime, outputs)
	if errors.Is(err, optimum.ErrListed) || len(m.Noise) > 0 {
		return nil, usage.Errorf("replanning takes no noise, and listed values only if their switches are timed (a switch_cost, a min_hold or --dt, and a fixed horizon); the feedback law serves all of these")
	}
	if err != nil {
		return nil, err
	}
	if r.Plans != nil {
		return r.resequencing(ctx, m, control.Times, replanner.Resequencer()), nil
	}
	rule := func(time float64, state []float64) (*policy.Answer, error) {
		known, err := r.answer(time, state)
		if err != nil {
			return nil, err
		}
		e := replanner.Control(ctx, time, state, known.Control)
		known.Value = e.Value()
		if r.Stops() {
			known.Remaining = new(e.Remaining())
			known.Until = e.NextKnot() // a plan's switches fall between the ticks
		}
		return known, ctx.Err()
	}
	return func() policy.Rule {
		replanner.Reset()
		return rule
	}, nil
}
