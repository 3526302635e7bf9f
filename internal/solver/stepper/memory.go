package stepper

import (
	"fmt"
	"math"

	"github.com/hjbdb/hjbdb/internal/model"
)

// timeRounding is the relative slack in comparing a multiple of the time step with a limit.
const timeRounding = 1e-9

// beforeFirstStep stands in a node's memory for the steps left to hold, until a step is taken.
const beforeFirstStep = -1

// memory lists the controls whose past restricts or prices the next step. For each, a node holds two
// numbers: the last value, and the steps for which that must yet be held.
type memory []rememberedControl

type rememberedControl struct {
	model.Control
	// index is the control's position among all.
	index int
	// holdSteps is the least number of steps between two changes, and maxChange the largest change in one.
	holdSteps, maxChange float64
}

func newMemory(controls []model.Control, dt float64) memory {
	var m memory
	for i, c := range controls {
		if c.SwitchCost == 0 && c.MinHold == 0 && c.MaxRate == 0 {
			continue
		}
		holdSteps := max(1, math.Ceil(c.MinHold/dt*(1-timeRounding)))
		maxChange := math.Inf(1)
		if c.MaxRate > 0 {
			maxChange = c.MaxRate * dt * (1 + timeRounding)
		}
		m = append(m, rememberedControl{Control: c, index: i, holdSteps: holdSteps, maxChange: maxChange})
	}
	return m
}

func (m memory) size() int { return 2 * len(m) }

// initial returns the memory at time 0.
func (m memory) initial() []float64 {
	remembered := make([]float64, m.size())
	for k, c := range m {
		if c.Initial != nil {
			remembered[2*k] = *c.Initial
		}
		remembered[2*k+1] = beforeFirstStep
	}
	return remembered
}

// advance writes the memory after a step under the control u, and may do so over that before. It returns
// the cost of the switches and, if u is not allowed, the first rule that it breaks.
func (m memory) advance(after, before, u []float64) (cost float64, broken violation) {
	for k := range m {
		c := &m[k]
		last := before[2*k]
		stepsLeft := before[2*k+1]
		maxChange := c.maxChange
		if stepsLeft == beforeFirstStep {
			maxChange /= 2 // from time 0 to the middle of the step
			if c.Initial == nil {
				last = u[c.index]
			}
		}
		after[2*k] = u[c.index]
		after[2*k+1] = max(stepsLeft-1, 0)
		change := math.Abs(u[c.index] - last)
		if change == 0 {
			continue
		}
		cost += c.SwitchCost
		after[2*k+1] = c.holdSteps - 1
		switch {
		case broken.exists():
		case stepsLeft > 0:
			broken = violation{control: c, excess: stepsLeft / c.holdSteps * c.MinHold, holding: true}
		case change > maxChange:
			broken = violation{control: c, excess: (change/maxChange - 1) * c.MaxRate}
		}
	}
	return cost, broken
}

// rule spells the control's holding time or its limit on the rate, as in a problem file.
func (c *rememberedControl) rule(holding bool) string {
	if holding {
		return fmt.Sprintf("min_hold = %g of %s", c.MinHold, c.Name)
	}
	return fmt.Sprintf("max_rate = %g of %s", c.MaxRate, c.Name)
}
