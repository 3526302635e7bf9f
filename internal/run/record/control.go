package record

import (
	"context"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/run/settings"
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
}

// ControlOf returns the control that a run gives as its answer: the one that run.Cost is the cost of.
func ControlOf(run *storage.Run) *Control {
	return &Control{Times: LevelTimes(&run.Tree), Values: run.PathControls(), OnTree: true, run: run}
}

// PolishedControl returns a run's polished control, or nil if it has none.
func PolishedControl(run *storage.Run) *Control {
	if run.Polished == nil {
		return nil
	}
	return &Control{Times: LevelTimes(&run.Tree), Values: run.Polished.Controls, run: run}
}

// ConstantControl returns the control that holds u on all the intervals of a run's answer.
func ConstantControl(run *storage.Run, u []float64) *Control {
	times := ControlOf(run).Times
	return &Control{Times: times, Values: slices.Repeat([][]float64{u}, len(times)-1), run: run}
}

// LevelTimes returns the time of each level of a tree.
func LevelTimes(t *storage.Tree) []float64 {
	times := make([]float64, t.Steps+1)
	for level := range times {
		times[level] = float64(level) * t.Dt
	}
	return times
}

// Trajectory is what the full model does under a Control, at each of its times.
type Trajectory struct {
	// States hold every grid point, as users see them. A boundary that a control
	// moves has its value on the interval that starts then, and at the end on the last one.
	States [][]float64
	// CostToGo is the cost from each time on, discounted to that time.
	CostToGo []float64
}

// Replay applies the control to the run's full model m, with the run's time steps. If a step fails, it
// returns with the error the states up to that step, and no costs.
func (c *Control) Replay(ctx context.Context, m *model.Model) (Trajectory, error) {
	full, err := settings.TreeOf(&c.run.Tree).Stepper(m.System())
	if err != nil {
		return Trajectory{}, err
	}
	var t Trajectory
	path, err := full.Rollout(ctx, 0, m.Initial, len(c.Values), func(level int, x []float64) ([]float64, error) {
		t.States = append(t.States, m.StateAt(x, c.Times[level], c.Values[level]))
		return c.Values[level], nil
	})
	if err != nil {
		return t, err
	}
	last := len(c.Values)
	t.States = append(t.States, m.StateAt(path.End, c.Times[last], c.Values[last-1]))
	t.CostToGo = path.Costs
	for level := len(c.Values) - 1; level >= 0; level-- {
		t.CostToGo[level] += full.Discount(1) * t.CostToGo[level+1]
	}
	return t, nil
}

// ReplayStates is Replay for a caller that wants all the states or none.
func (c *Control) ReplayStates(ctx context.Context, m *model.Model) ([][]float64, error) {
	t, err := c.Replay(ctx, m)
	if err != nil {
		return nil, fmt.Errorf("replaying the control on the full model: %w", err)
	}
	return t.States, nil
}
