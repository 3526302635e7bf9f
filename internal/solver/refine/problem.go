// Package refine turns a rough control into a locally optimal one that is constant on intervals, says how far its
// cost is from the optimum in continuous time, and divides the intervals and steps that are to blame.
//
// A Surrogate is the small, smooth model that Newton's method works on. A Plant is the problem as it was stated,
// on which a result is checked. Both take states, controls and constraints that are scaled to about 1.
package refine

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Problem is a system and the times that belong to it.
type Problem struct {
	*model.System
	// Horizon, MinHorizon and Breaks are as in a model.Model.
	Horizon, MinHorizon float64
	Breaks              []float64
	// SamplingTime, unless 0, lets the control change only at its multiples.
	SamplingTime float64
}

// maxDense is the number of unknowns up to which dense matrices are the faster.
const maxDense = 24

// breakMargin is the share of the horizon by which a step's last stage stays before a break.
const breakMargin = 1e-9

// discounted returns a cost as it counts at time 0.
func (p *Problem) discounted(cost *graph.Node) *graph.Node {
	factor := graph.Unary(graph.Exp, graph.Binary(graph.Mul, graph.Scalar(-p.Discount), graph.Time()))
	return graph.Binary(graph.Mul, factor, cost)
}

// flow returns the rate, the discounted running cost and the watched expressions, end to end.
func (p *Problem) flow(watched ...*graph.Node) *graph.Node {
	rate := graph.Spread(p.Rate, len(p.Initial))
	return graph.Concat(append([]*graph.Node{rate, p.discounted(p.Running)}, watched...)...)
}

// ending returns the discounted final cost, and the excesses of the terminal constraints with the equalities last.
func (p *Problem) ending() (outputs *graph.Node, equalities int) {
	parts := []*graph.Node{p.discounted(p.Final)}
	for _, i := range p.terminalOrder() {
		parts = append(parts, p.Terminal[i].Excess)
		if p.Terminal[i].Equality {
			equalities += p.Terminal[i].Excess.Len()
		}
	}
	return graph.Concat(parts...), equalities
}

// terminalOrder lists the terminal inequalities, and then the equalities.
func (p *Problem) terminalOrder() (order []int) {
	for _, equality := range []bool{false, true} {
		for i, c := range p.Terminal {
			if c.Equality == equality {
				order = append(order, i)
			}
		}
	}
	return order
}

func excesses(constraints []model.Constraint) (nodes []*graph.Node) {
	for _, c := range constraints {
		nodes = append(nodes, c.Excess)
	}
	return nodes
}

// equations returns what the integrator needs, for the given outputs.
func (p *Problem) equations(outputs *graph.Node, tolerance float64) *radau.Equations {
	n := len(p.Initial)
	e := &radau.Equations{
		Unknowns: n, Controls: len(p.Controls), Mass: p.Mass, Outputs: outputs,
		Groups: []int{n}, Tolerance: tolerance, Floor: 1,
	}
	if len(p.Breaks) > 0 {
		e.Margin = breakMargin * p.Horizon
	}
	return e
}

func newIntegrator(e *radau.Equations) radau.Integrator {
	if e.Unknowns <= maxDense {
		return radau.NewDense(e, false)
	}
	return radau.NewSparse(e)
}

// algebraic reports whether some equation has no derivative, so that a state may jump with the control.
func (p *Problem) algebraic() bool { return p.Mass != nil && !hasFullDiagonal(p) }

func hasFullDiagonal(p *Problem) bool {
	for i := range p.Mass.Rows {
		if columns, _ := p.Mass.Row(i); !slices.Contains(columns, int32(i)) {
			return false
		}
	}
	return true
}

// switchCost returns the discounted cost of going from one control, which may be nil at the start, to another.
func (p *Problem) switchCost(before, after []float64, time float64) (cost float64) {
	for j, c := range p.Controls {
		if p.switches(j, before, after) {
			cost += c.SwitchCost
		}
	}
	return cost * math.Exp(-p.Discount*time)
}

// switches reports whether the listed control j changes its value.
func (p *Problem) switches(j int, before, after []float64) bool {
	c := p.Controls[j]
	switch {
	case c.Values == nil:
		return false
	case before == nil:
		return c.Initial != nil && *c.Initial != after[j]
	}
	return before[j] != after[j]
}

// isFree reports whether an optimiser may move a control.
func isFree(c model.Control) bool { return c.Values == nil && c.Low < c.High }
