package feedback

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// Step is Control for a loop that keeps a memory of its earlier controls, which it updates. dt is the time to the
// next call. The answer holds Until then, or until an earlier time at which the control is due to change.
func (c *Controller) Step(_ context.Context, time, dt float64, state []float64, memory *law.Memory) (*policy.Answer, error) {
	if c.law == nil || !c.law.Remembers() {
		return nil, usage.Errorf("run %.12s has no law that keeps a memory; call Control", c.Run.ID)
	}
	return c.law.step(time, dt, state, memory)
}

// step is answer for a law that Remembers.
func (r *lawRule) step(time, dt float64, state []float64, memory *law.Memory) (*policy.Answer, error) {
	if err := r.checkMemory(time, dt, memory); err != nil {
		return nil, err
	}
	return r.answerBy(time, state, func(e *law.Evaluator, answer *policy.Answer) (inside bool) {
		answer.Until, inside = e.Step(time, dt, memory, answer.Control)
		return inside
	})
}

func (r *lawRule) checkMemory(time, dt float64, memory *law.Memory) error {
	switch {
	case !(dt > 0):
		return usage.Errorf("dt can't be %g: give the time to the next call", dt)
	case memory == nil:
		return usage.Errorf("the memory is nil: give the address of a zero Memory to the first call, and the same one to the later ones")
	case memory.Control == nil:
		return nil
	case len(memory.Control) != len(r.Controls) || len(memory.Switched) != len(r.Controls):
		return usage.Errorf("the memory is not one of %d controls: start with a zero Memory", len(r.Controls))
	case !(time >= memory.Time):
		return usage.Errorf("time %g lies before the memory's last call at %g: start a new loop with a zero Memory", time, memory.Time)
	}
	for j, c := range r.Controls {
		value := memory.Control[j]
		if math.IsNaN(value+memory.Switched[j]) || c.Values != nil && !slices.Contains(c.Values, value) {
			return usage.Errorf("the memory's control %d is %g, switched at %g: give one of its values, and a time or -Inf", j, value, memory.Switched[j])
		}
	}
	return nil
}

// stepRule is a rule with a memory, as step.
type stepRule func(time, dt float64, state []float64, memory *law.Memory) (*policy.Answer, error)

// remembering returns the calls of a closed loop with the given steps, and the function that starts a rule with an empty memory.
func (r *lawRule) remembering(m *model.Model, steps []float64, rule stepRule) (calls []float64, start func() policy.Rule) {
	horizon := r.run.Answer.Horizon
	calls = r.calls(m)
	if r.Plans != nil && r.Tick == 0 { // it asks for its own, but must also see each disturbance at once
		calls = steps
	}
	return calls, func() policy.Rule {
		var memory law.Memory
		return func(time float64, state []float64) (*policy.Answer, error) {
			next, _ := slices.BinarySearch(calls, time+2*law.TimeSlack*horizon)
			end := horizon
			if next < len(calls) {
				end = calls[next]
			}
			return rule(time, end-time, state, &memory)
		}
	}
}

// resequencing is replanning for a law with Plans. A first call after time 0 takes the controls in force to be the law's guess.
func (r *lawRule) resequencing(ctx context.Context, m *model.Model, steps []float64, planner *optimum.Resequencer) func() policy.Rule {
	_, start := r.remembering(m, steps, func(time, dt float64, state []float64, memory *law.Memory) (*policy.Answer, error) {
		answer, err := r.answer(time, state)
		if err != nil {
			return nil, err
		}
		if memory.Control == nil && time > 0 {
			*memory = law.Memory{Time: time, Control: slices.Clone(answer.Control), Switched: slices.Repeat([]float64{math.Inf(-1)}, len(r.Controls))}
		}
		var e *law.Evaluator
		answer.Until, e = planner.Step(ctx, time, dt, state, memory, answer.Control)
		answer.Value = e.Value()
		return answer, ctx.Err()
	})
	return start
}
