package policy

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// Continuous is the full model in continuous time, under a control that is fixed beforehand.
type Continuous struct {
	Model *model.Model
	refine.Schedule
	// Accuracy is the relative error that the cost may have.
	Accuracy float64
	// Changes, if set, reports whether the state is to be changed at time n of the schedule.
	Changes func(n int) bool
}

// Follow shows to visit the unknowns at each time of the schedule, which it may change where Changes says so.
// It returns the cost of each interval, with its switches, and then the final cost, all discounted to time 0.
func (c Continuous) Follow(ctx context.Context, visit func(n int, x []float64)) ([]float64, error) {
	const loosest = 1e-5
	m := c.Model
	// A stretch between two changes has no final cost, and its first switch depends on the stretch before.
	bare := *m
	bare.Horizon = c.Horizon()
	bare.Final = graph.Scalar(0)
	bare.Path = nil
	bare.Terminal = nil
	simulator := refine.NewSimulator(&bare, min(c.Accuracy/10, loosest))
	last := len(c.Controls)
	costs := make([]float64, last+1)
	x := slices.Clone(m.Initial)
	visit(0, x)
	for n := 0; n < last; {
		end := n + 1
		for end < last && (c.Changes == nil || !c.Changes(end)) {
			end++
		}
		stretch := refine.Schedule{Times: c.Times[n : end+1], Controls: c.Controls[n:end]}
		_, _, err := simulator.Simulate(ctx, stretch, x, func(step *radau.Step) {
			if n == end {
				return
			}
			costs[n] += step.Cost
			if c.Times[n+1]-step.End < step.Length()/4 {
				n++
				x = slices.Clone(step.To())
				visit(n, x)
			}
		})
		if err != nil {
			return nil, err
		}
		if n < end {
			return nil, fmt.Errorf("the control's interval at t = %g is too short to be integrated", c.Times[n])
		}
	}
	for n := range last {
		costs[n] += c.switchCost(n)
	}
	costs[last] = math.Exp(-m.Discount*c.Horizon()) * graph.Eval(m.Final, x, c.Horizon(), c.Controls[last-1])[0]
	return costs, nil
}

// switchCost returns what is paid at the start of interval n, discounted to time 0.
func (c Continuous) switchCost(n int) (cost float64) {
	for i, control := range c.Model.Controls {
		before := control.Initial
		if n > 0 {
			before = &c.Controls[n-1][i]
		}
		if before != nil && *before != c.Controls[n][i] {
			cost += control.SwitchCost
		}
	}
	return cost * math.Exp(-c.Model.Discount*c.Times[n])
}
