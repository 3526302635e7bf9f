// Package model defines the discretised control problem that the solvers take:
//
//	Mass x' = Rate(x, u, t),  cost = integral of exp(-Discount t) Running + exp(-Discount Horizon) Final.
//
// With noise, Mass dx = Rate dt + the sum over k of Noise[k](x, u, t) dw_k after Itô, and the cost is the expectation.
//
// x holds the unknowns only. A state as users see it also holds the Dirichlet
// points, whose values are fixed or are functions of the time and the controls.
package model

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Model is a control problem in len(Initial) unknowns. It is never changed once built.
type Model struct {
	// Horizon is the final time. If that is free, it lies from MinHorizon to Horizon; else MinHorizon is 0.
	// If it is +Inf, nothing depends on t, Final is 0 and there is no Terminal.
	Horizon, MinHorizon float64
	Discount            float64
	// Breaks are the times, ascending and inside the horizon, at which an expression jumps or has a kink in t.
	// At a break an expression may take the value of either side: see BreakMargin.
	Breaks []float64
	// Ties are not 0 at the times where a comparison is a tie but for round-off, and would go the wrong way by it.
	Ties []*graph.Node
	// Controls are in the order of their names; graph.Control(i) is Controls[i].
	Controls []Control
	// Free[i] is the position of unknown i in a user's state. It ascends.
	Free []int32
	// Offset has the fixed Dirichlet values at their places in a user's state, and zeros elsewhere.
	Offset []float64
	// Moving, unless nil, is the part of a user's state that is a function of the time and the controls: Dirichlet
	// values and, where a mass matrix couples them to other points, the difference of those from their unknowns.
	Moving  *graph.Node
	Initial []float64
	// Rate has one element for each unknown; Running and Final are scalars.
	// Final and Terminal use the controls only through the boundary.
	Rate, Running, Final *graph.Node
	// Noise has the coefficient of each Wiener process, with an element for each unknown. None is 0 everywhere.
	// A model with noise has no constraints, and its final time is not free.
	Noise []*graph.Node
	// Mass is nil for the identity.
	Mass *sparse.Matrix
	// Path holds at all times, and Terminal at the final time.
	Path, Terminal []Constraint
	// Weights has the quadrature weight of each unknown on the grid, and 1 for each other. It is nil without a grid.
	Weights []float64
	// Axes describe the grid; there are none without one.
	Axes []Axis
	// Fields are the named states, in the order in which a user's state holds them.
	Fields []Field
}

// BreakMargin times the horizon is how far from a break an expression surely takes the value of that side.
const BreakMargin = 1e-11

// Axis is one direction of the grid, with points at Low + i Spacing.
type Axis struct {
	Low, Spacing float64
	Points       int
}

// Field is a named state: the elements Start to Start+Size-1 of a user's state. On a grid, x1 is
// slowest. A field whose size is not the grid's is a vector off the grid.
type Field struct {
	Name        string
	Start, Size int
}

// Control is a named scalar input. Either end of its range may be infinite.
type Control struct {
	Name string
	// Vector, unless empty, names the vector that the control is an element of. Name is then as "u[1]".
	Vector    string
	Low, High float64
	// Values, unless nil, are the only ones allowed. They ascend from Low to High.
	Values []float64
	// SwitchCost is paid, discounted, at each change of a listed value. After a change, the value stays for at
	// least MinHold, or to the end.
	SwitchCost, MinHold float64
	// MaxRate, unless 0, bounds the change in a unit of time. For a control that is constant on intervals, the
	// time of a change is that between the middles of the two intervals, or from 0 to the middle of the first.
	MaxRate float64
	// Initial is the value before t = 0. If it is nil, the first value is free of cost and of the rate's limit.
	Initial *float64
}

// Constraint asks that every element of Excess be at most 0 or, for an Equality, be 0.
type Constraint struct {
	// Text is the constraint as the user wrote it.
	Text     string
	Excess   *graph.Node
	Equality bool
}

// Endless reports whether the horizon is infinite.
func (m *Model) Endless() bool { return math.IsInf(m.Horizon, 1) }

// ControlNames lists the names of the controls.
func (m *Model) ControlNames() []string {
	names := make([]string, len(m.Controls))
	for i, c := range m.Controls {
		names[i] = c.Name
	}
	return names
}

// ControlGroup is a control as the user named it: Controls[Start] to Controls[Start+Size-1].
type ControlGroup struct {
	Name        string
	Start, Size int
	// Vector is set if the control was given a size, even of 1.
	Vector bool
}

// ControlGroups lists the controls with the elements of each vector together.
func (m *Model) ControlGroups() []ControlGroup {
	var groups []ControlGroup
	for i, c := range m.Controls {
		switch {
		case c.Vector == "":
			groups = append(groups, ControlGroup{Name: c.Name, Start: i, Size: 1})
		case i > 0 && m.Controls[i-1].Vector == c.Vector:
			groups[len(groups)-1].Size++
		default:
			groups = append(groups, ControlGroup{Name: c.Vector, Start: i, Size: 1, Vector: true})
		}
	}
	return groups
}

// Expressions lists the rate, the costs, the noise and the constraints.
func (m *Model) Expressions() []*graph.Node {
	nodes := append([]*graph.Node{m.Rate, m.Running, m.Final}, m.Noise...)
	for _, c := range slices.Concat(m.Path, m.Terminal) {
		nodes = append(nodes, c.Excess)
	}
	return nodes
}

// StateNames lists the names of the states.
func (m *Model) StateNames() []string {
	names := make([]string, len(m.Fields))
	for i, f := range m.Fields {
		names[i] = f.Name
	}
	return names
}

// Unknowns returns the elements of a user's state that are not held by a boundary. It undoes State.
func (m *Model) Unknowns(state []float64) []float64 {
	x := make([]float64, len(m.Free))
	for i, at := range m.Free {
		x[i] = state[at]
	}
	return x
}

// State returns the user's state whose unknowns are x, without its Moving part.
func (m *Model) State(x []float64) []float64 {
	state := slices.Clone(m.Offset)
	for i, at := range m.Free {
		state[at] = x[i]
	}
	return state
}

// StateAt returns the user's state whose unknowns are x, at the time t and under the controls u.
func (m *Model) StateAt(x []float64, t float64, u []float64) []float64 {
	state := m.State(x)
	if m.Moving != nil {
		floats.Add(state, graph.Eval(m.Moving, nil, t, u))
	}
	return state
}

// UnknownsAt undoes StateAt.
func (m *Model) UnknownsAt(state []float64, t float64, u []float64) []float64 {
	x := m.Unknowns(state)
	if m.Moving != nil {
		floats.Sub(x, m.Unknowns(graph.Eval(m.Moving, nil, t, u)))
	}
	return x
}

// HasTies reports whether one of the Ties falls on a step's start or end. A result
// with such steps differs from one that compared the bare floating-point numbers.
func (m *Model) HasTies(dt float64, steps int) bool {
	if len(m.Ties) == 0 {
		return false
	}
	ties := graph.Concat(m.Ties...)
	for n := range steps + 1 {
		start := float64(float64(n) * dt)
		if floats.Max(graph.Eval(ties, nil, start, nil)) > 0 || n < steps && floats.Max(graph.Eval(ties, nil, start+dt, nil)) > 0 {
			return true
		}
	}
	return false
}

// System is what a time stepper needs of a model, full or reduced.
type System struct {
	Initial              []float64
	Rate, Running, Final *graph.Node
	// Mass is nil for the identity.
	Mass *sparse.Matrix
	// Jacobian is the rate's dense row-major Jacobian. If nil, it is derived from Rate.
	Jacobian *graph.Node
	Discount float64
	// Noise, Controls, Path and Terminal are as in a Model.
	Noise          []*graph.Node
	Controls       []Control
	Path, Terminal []Constraint
}

// System returns the full-order system.
func (m *Model) System() *System {
	return &System{
		Initial: m.Initial, Rate: m.Rate, Running: m.Running, Final: m.Final, Mass: m.Mass, Discount: m.Discount,
		Noise: m.Noise, Controls: m.Controls, Path: m.Path, Terminal: m.Terminal,
	}
}
