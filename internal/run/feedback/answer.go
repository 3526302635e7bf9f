package feedback

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// errNoLaw refuses what would put the coarse search tree in the place of a run's answer.
func errNoLaw(run *storage.Run) error {
	return usage.Errorf("run %.12s has no feedback law; solve it again with --force, or take --policy open-loop", run.ID)
}

// Looper simulates a run that was solved to an accuracy, in continuous time. A step is one of its intervals.
type Looper struct {
	Problem *problem.Problem
	store   *storage.Store
	run     *storage.Run
	control *record.Control
	// law is nil if the run has none.
	law *lawRule
}

// NewLooper loads a run with an Answer. Unless sensors is 0, its law reads only so many values.
func NewLooper(ctx context.Context, store *storage.Store, run *storage.Run, sensors int) (l *Looper, err error) {
	l = &Looper{store: store, run: run}
	l.Problem, err = record.Problem(ctx, store, run.Problem)
	if err != nil {
		return nil, err
	}
	l.control, err = record.ReadControl(ctx, store, run)
	if err == nil && record.HasLaw(run) {
		l.law, err = loadLaw(ctx, store, run, sensors)
	}
	return l, err
}

func simulateAnswer(ctx context.Context, store *storage.Store, run *storage.Run, o Options) (*policy.Simulation, error) {
	l, err := NewLooper(ctx, store, run, o.Sensors)
	if err != nil {
		return nil, err
	}
	actual, err := PlantProblem(l.Problem, o.Set)
	if err != nil {
		return nil, err
	}
	plant := policy.Plant{Model: actual.Model(), Noise: o.Noise, Seed: o.Seed}
	plant.Disturbances, err = evaluate(actual, l.control.Times, o.Disturbances)
	if err != nil {
		return nil, err
	}
	if run.Sampling != nil {
		return l.simulateUnderNoise(ctx, actual, plant.Disturbances, o)
	}
	loop, start, err := l.Loop(ctx, o.Policy)
	if err != nil {
		return nil, err
	}
	result, err := plant.SimulateLoop(ctx, o.Samples, loop, start)
	if err == nil && o.Sensors != 0 {
		for _, at := range l.law.Sensors {
			result.Sensors = append(result.Sensors, int(at))
		}
	}
	return result, err
}

// Loop returns the closed loop of a policy, and the function that starts its rule.
func (l *Looper) Loop(ctx context.Context, name string) (loop policy.Loop, start func() policy.Rule, err error) {
	m := l.Problem.Model()
	loop = policy.Loop{Steps: l.control.Times, Calls: l.control.Times, Accuracy: l.run.Answer.Accuracy}
	if m.Endless() && l.law != nil {
		loop.Tail = func(state []float64) float64 {
			answer, err := l.law.answer(0, state)
			if err != nil {
				return math.MaxFloat64
			}
			return answer.Value
		}
	}
	if l.law != nil && l.law.Stops() && (name == PolicyFeedback || name == PolicyReplan) {
		loop.End = l.law.End
	}
	var rule policy.Rule
	switch {
	case name == PolicyOpenLoop || name == PolicyPolished:
		schedule := refine.Schedule{Times: l.control.Times, Controls: l.control.Values}
		rule = func(time float64, _ []float64) (*policy.Answer, error) {
			return &policy.Answer{Control: schedule.At(time + 1e-9*schedule.Horizon())}, nil
		}
	case name == PolicyNearest:
		loop.Calls = record.LevelTimes(&l.run.Tree)[:l.run.Tree.Steps]
		rule, err = l.nearest(ctx)
	case l.law == nil:
		err = errNoLaw(l.run)
	case l.law.Plans != nil || name == PolicyFeedback && l.law.Remembers():
		loop.Calls, start = l.law.remembering(m, l.control.Times, l.law.step)
		if name == PolicyFeedback {
			return loop, start, nil
		}
	default:
		loop.Calls = l.law.calls(m)
		loop.Continuous = !l.law.Held
		rule = l.law.answer
	}
	if name == PolicyReplan && err == nil {
		start, err = l.law.replanning(ctx, m, l.control)
		return loop, start, err
	}
	return loop, func() policy.Rule { return rule }, err
}

// nearest returns the rule of the search tree, for the times of its levels.
func (l *Looper) nearest(ctx context.Context) (policy.Rule, error) {
	if _, err := stepAt(l.run, 0); err != nil {
		return nil, err
	}
	if l.Problem.Model().Endless() || l.Problem.Model().MinHorizon > 0 {
		return nil, usage.Errorf("the search tree of run %.12s ends at another time than its control; take the policy feedback", l.run.ID)
	}
	solved, err := record.OpenWith(ctx, l.store, l.run, l.Problem)
	if err != nil {
		return nil, err
	}
	nearest, err := loadNearest(ctx, l.store, solved)
	if err != nil {
		return nil, err
	}
	remembering := policy.Remembering{Policy: nearest, Space: nearest.Space}
	return func(time float64, state []float64) (*policy.Answer, error) {
		return remembering.Decide(ctx, int(math.Round(time/l.run.Tree.Dt)), state)
	}, nil
}

// calls returns the times at which a simulation asks the law: its ticks, or else its knots. If the law Stops,
// they go on up to the model's latest final time, which is the last.
func (r *lawRule) calls(m *model.Model) (times []float64) {
	end := r.run.Answer.Horizon
	if r.Stops() {
		end = min(m.Horizon, r.Latest())
	}
	for k := 0; r.Tick > 0 && float64(k)*r.Tick < end; k++ {
		times = append(times, float64(k)*r.Tick)
	}
	if r.Stops() {
		return append(times, end)
	}
	for k := 0; r.Tick == 0 && k < len(r.Knots); k++ {
		times = append(times, r.Knots[k].Time)
	}
	return slices.Compact(times)
}
