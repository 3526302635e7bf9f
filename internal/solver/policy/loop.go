package policy

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// Rule answers for a state, as model.Model.State gives it, at any time.
type Rule func(time float64, state []float64) (*Answer, error)

// Loop is a closed loop in continuous time.
type Loop struct {
	// Steps are the times by which a Plant counts its disturbances and noise. The last is the final time.
	Steps []float64
	// Calls are the times, ascending from 0, at which the rule is asked for a control, which is then held.
	// It is also asked when an answer's Until has come.
	Calls []float64
	// Continuous asks for the middle of each stretch instead, with the state predicted. That follows a rule
	// which is never held, to second order.
	Continuous bool
	// End, if set, frees the final time. It returns the new one from the old one, which is +Inf at first, and from a
	// time and its answer's Remaining. The last of the Calls is then the latest.
	End func(end, time, remaining float64) float64
	// Accuracy is the relative error that the cost may have.
	Accuracy float64
	// Tail, if set, returns the cost from the final time on, discounted to that time, in place of the final cost.
	Tail func(state []float64) float64
	// Visit, if set, is shown the unknowns at each time, and the control that is held from then on.
	Visit func(time float64, x, control []float64)
}

// horizon returns the latest final time.
func (l *Loop) horizon() float64 {
	if l.End != nil {
		return l.Calls[len(l.Calls)-1]
	}
	return l.Steps[len(l.Steps)-1]
}

// SimulateLoop is Simulate in continuous time. It needs no Stepper. start returns the rule for each sample.
func (p *Plant) SimulateLoop(ctx context.Context, samples int, loop Loop, start func() Rule) (*Simulation, error) {
	const loosest = 1e-5
	bare := *p.Model
	bare.Horizon = loop.horizon()
	bare.Final = graph.Scalar(0)
	bare.Terminal = nil
	bare.Controls = make([]model.Control, len(bare.Controls)) // switches are priced apart
	simulator := refine.NewSimulator(&bare, min(loop.Accuracy/10, loosest))
	return p.sample(samples, func(result *Simulation, random *rand.Rand) error {
		run := closedLoop{Plant: p, Loop: loop, simulator: simulator, rule: start(), result: result, x: slices.Clone(p.Model.Initial)}
		return run.follow(ctx, random)
	})
}

// closedLoop is one sample of SimulateLoop.
type closedLoop struct {
	*Plant
	Loop
	simulator *refine.Simulator
	rule      Rule
	result    *Simulation
	x         []float64
	applied   refine.Schedule
	// until is the time at which the rule has asked to be called again, or 0.
	until float64
	// stop is the final time that End has given.
	stop float64
}

func (c *closedLoop) follow(ctx context.Context, random *rand.Rand) error {
	horizon := c.horizon()
	near := 1e-9 * horizon
	// The last step has no end of its own if the final time is free.
	steps := append(slices.Clone(c.Loop.Steps[:len(c.Loop.Steps)-1]), horizon)
	c.stop = math.Inf(1)
	var cost float64
	var control []float64
	step, call := 0, 0
	for time := 0.0; time < horizon-near; {
		for ; steps[step] <= time+near; step++ {
			c.disturb(step, c.x, random)
		}
		due := c.until > 0 && c.until <= time+near
		for ; call < len(c.Calls) && c.Calls[call] <= time+near; call++ {
			due = true
		}
		end := steps[step]
		if call < len(c.Calls) && c.Calls[call] < end-near {
			end = c.Calls[call]
		}
		if due || c.Continuous {
			var err error
			control, err = c.decide(ctx, time, end)
			if err != nil {
				return err
			}
		}
		if c.until > time && c.until < end-near {
			end = c.until
		}
		if c.stop < end {
			end = max(c.stop, time+1e3*near)
			horizon = end
		}
		if c.Visit != nil {
			c.Visit(time, c.x, control)
		}
		part, x, err := c.advance(ctx, time, end, control, c.watch)
		if err != nil {
			return err
		}
		cost += part
		c.x = x
		time = end
	}
	c.applied.Times = append(c.applied.Times, horizon)
	c.finish(cost, control)
	return nil
}

// decide returns the control for a stretch, and records it.
func (c *closedLoop) decide(ctx context.Context, begin, end float64) ([]float64, error) {
	answer, err := c.rule(begin, c.Model.State(c.x))
	if err != nil {
		return nil, err
	}
	c.result.Distance = max(c.result.Distance, answer.Distance)
	c.result.Far = c.result.Far || answer.Far
	c.result.FromLaw = answer.FromLaw
	c.until = answer.Until
	if c.End != nil {
		c.stop = c.End(c.stop, begin, *answer.Remaining)
	}
	if c.Continuous {
		middle := (begin + end) / 2
		_, x, err := c.advance(ctx, begin, middle, answer.Control, func(*radau.Step) {})
		if err != nil {
			return nil, err
		}
		answer, err = c.rule(middle, c.Model.State(x))
		if err != nil {
			return nil, err
		}
	}
	c.applied.Times = append(c.applied.Times, begin)
	c.applied.Controls = append(c.applied.Controls, answer.Control)
	return answer.Control, nil
}

// advance returns the cost of holding a control from the present state on, and the state that it leads to.
func (c *closedLoop) advance(ctx context.Context, begin, end float64, control []float64, visit func(*radau.Step)) (cost float64, x []float64, err error) {
	stretch := refine.Schedule{Times: []float64{begin, end}, Controls: [][]float64{control}}
	cost, _, err = c.simulator.Simulate(ctx, stretch, c.x, func(step *radau.Step) {
		x = append(x[:0], step.To()...)
		visit(step)
	})
	return cost, x, err
}

func (c *closedLoop) watch(step *radau.Step) {
	if len(step.Watched) > 0 {
		c.result.Violation = max(c.result.Violation, floats.Max(step.Watched))
	}
}

// finish adds the switches and the ending to the running cost, and the sample to the result.
func (c *closedLoop) finish(cost float64, control []float64) {
	m := c.Model
	horizon := c.applied.Horizon()
	for n := range c.applied.Controls {
		cost += Continuous{Model: m, Schedule: c.applied}.switchCost(n)
	}
	final := graph.Eval(m.Final, c.x, horizon, control)[0]
	if c.Tail != nil {
		final = c.Tail(m.State(c.x))
	}
	for _, constraint := range m.Terminal {
		for _, excess := range graph.Eval(constraint.Excess, c.x, horizon, control) {
			if constraint.Equality {
				excess = math.Abs(excess)
			}
			c.result.Violation = max(c.result.Violation, excess)
		}
	}
	if c.Visit != nil {
		c.Visit(horizon, c.x, control)
	}
	if len(c.result.Costs) == 0 {
		c.result.Times = c.applied.Times
		c.result.Controls = c.applied.Controls
	}
	c.result.Costs = append(c.result.Costs, cost+math.Exp(-m.Discount*horizon)*final)
}
