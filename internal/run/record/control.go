package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"iter"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/policy"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
	"github.com/hjbdb/hjbdb/storage"
)

// Control is a control of a run that is constant on each of N intervals of time. Whatever prints, draws
// or exports a run takes its times, controls and states from here, and assumes no equal intervals.
type Control struct {
	// Times holds the N+1 ends of the intervals, and Values[n] the value of each control on interval n.
	Times  []float64
	Values [][]float64
	// OnTree marks the path through the run's tree, whose nodes and values lie at these times.
	OnTree bool
	run    *storage.Run
	// constant marks a control that the run's cost does not belong to.
	constant bool
	// anchors holds, by time, the stored unknowns of a system that is too unstable to be replayed in one piece.
	anchors map[float64][]float64
}

// ReadControl returns the control that a run gives as its answer: the one that run.Cost is the cost of.
func ReadControl(ctx context.Context, store *storage.Store, run *storage.Run) (*Control, error) {
	if run.Answer == nil {
		return &Control{Times: LevelTimes(&run.Tree), Values: run.PathControls(), OnTree: true, run: run}, nil
	}
	return Read(ctx, store, func(r *storage.Reader) (*Control, error) {
		schedule, err := readSchedule(r, run.ID)
		c := &Control{Times: schedule.Times, Values: schedule.Controls, run: run}
		if err != nil || !run.Answer.Anchored {
			return c, err
		}
		states, err := r.Floats(run.ID, storage.Anchors, 0, 0, -1)
		if err != nil {
			return nil, err
		}
		c.anchors = map[float64][]float64{}
		length := len(states) / len(c.Times)
		for n, time := range c.Times {
			c.anchors[time] = states[n*length:][:length]
		}
		return c, nil
	})
}

// Finer returns the same control with no interval longer than the given share of the horizon, so that its
// trajectory can be drawn. The control of a plain run keeps its steps, which are part of its model,
// and so does a mean under noise.
func (c *Control) Finer(share float64) *Control {
	if c.run.Answer == nil || c.run.Sampling != nil {
		return c
	}
	finer := &Control{Times: []float64{0}, run: c.run, anchors: c.anchors, constant: c.constant}
	longest := share * c.Times[len(c.Values)]
	for n, u := range c.Values {
		length := c.Times[n+1] - c.Times[n]
		parts := math.Ceil(length / longest)
		for i := 1.0; i <= parts; i++ {
			finer.Times = append(finer.Times, c.Times[n+1]-length*(1-i/parts))
			finer.Values = append(finer.Values, u)
		}
	}
	return finer
}

// PolishedControl returns a run's polished control, or nil if it has none.
func PolishedControl(run *storage.Run) *Control {
	if run.Polished == nil {
		return nil
	}
	return &Control{Times: LevelTimes(&run.Tree), Values: run.Polished.Controls, run: run}
}

// Constant returns the control that holds u on all the intervals of c.
func (c *Control) Constant(u []float64) *Control {
	return &Control{Times: c.Times, Values: slices.Repeat([][]float64{u}, len(c.Values)), run: c.run, constant: true}
}

// LevelTimes returns the time of each level of a tree.
func LevelTimes(t *storage.Tree) []float64 {
	times := make([]float64, t.Steps+1)
	for level := range times {
		times[level] = float64(level) * t.Dt
	}
	return times
}

// Visitor is given the full model's state at the time with an index. The state holds every grid point, as users
// see them, and is the visitor's to keep. A boundary that a control moves has its value on the interval that
// starts then, and at the end on the last one.
type Visitor func(index int, state []float64) error

// Replay applies the control to the run's full model m, with the run's time steps or, if it has an answer, in
// continuous time. It visits the state at each time in turn, and keeps none. It returns the cost from each time on,
// discounted to that time. If a step fails, the states up to that step have been visited.
func (c *Control) Replay(ctx context.Context, m *model.Model, visit Visitor) (costToGo []float64, err error) {
	if c.run.Answer != nil {
		return c.integrate(ctx, m, visit)
	}
	full, err := settings.TreeOf(&c.run.Tree).Stepper(m.System())
	if err != nil {
		return nil, err
	}
	path, err := full.Rollout(ctx, 0, m.Initial, len(c.Values), func(level int, x []float64) ([]float64, error) {
		return c.Values[level], visit(level, m.StateAt(x, c.Times[level], c.Values[level]))
	})
	if err != nil {
		return nil, err
	}
	last := len(c.Values)
	costToGo = path.Costs
	for level := last - 1; level >= 0; level-- {
		costToGo[level] += full.Discount(1) * costToGo[level+1]
	}
	return costToGo, visit(last, m.StateAt(path.End, c.Times[last], c.Values[last-1]))
}

// integrate is Replay in continuous time.
func (c *Control) integrate(ctx context.Context, m *model.Model, visit Visitor) (costToGo []float64, err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	var refusal error
	loop := policy.Continuous{Model: m, Schedule: refine.Schedule{Times: c.Times, Controls: c.Values}, Accuracy: c.run.Answer.Accuracy}
	loop.Changes = func(n int) bool { return c.anchors[c.Times[n]] != nil }
	costs, err := loop.Follow(ctx, func(n int, x []float64) {
		copy(x, c.anchors[c.Times[n]])
		if refusal == nil {
			refusal = visit(n, m.StateAt(x, c.Times[n], c.Values[min(n, len(c.Values)-1)]))
		}
		if refusal != nil {
			stop()
		}
	})
	if err := cmp.Or(refusal, err); err != nil {
		return nil, err
	}
	if m.Endless() && !c.constant {
		costs[len(c.Values)] = c.run.Cost - floats.Sum(costs) // what lies beyond the last time
	}
	for n := len(c.Values) - 1; n >= 0; n-- {
		costs[n] += costs[n+1]
	}
	for n, time := range c.Times {
		costToGo = append(costToGo, costs[n]*math.Exp(m.Discount*time))
	}
	return costToGo, nil
}

// errEnough ends a replay whose states are no longer wanted.
var errEnough = errors.New("no more states are wanted")

// States replays the control, and yields the state at each time. If a step fails, it yields the error last.
func (c *Control) States(ctx context.Context, m *model.Model) iter.Seq2[[]float64, error] {
	return func(yield func([]float64, error) bool) {
		_, err := c.Replay(ctx, m, func(_ int, state []float64) error {
			if !yield(state, nil) {
				return errEnough
			}
			return nil
		})
		if err != nil && !errors.Is(err, errEnough) {
			yield(nil, fmt.Errorf("replaying the control on the full model: %w", err))
		}
	}
}

// ReplayStates returns all the States, or none.
func (c *Control) ReplayStates(ctx context.Context, m *model.Model) (states [][]float64, err error) {
	need := 8 * int64(len(m.Offset)) * int64(len(c.Times))
	if err := budget.Fit(fmt.Sprintf("the trajectory of run %.12s", c.run.ID), need, "export it to a file"); err != nil {
		return nil, err
	}
	for state, err := range c.States(ctx, m) {
		if err != nil {
			return nil, err
		}
		states = append(states, state)
	}
	return states, nil
}
