// Package model defines the discretised control problem that the solvers take:
//
//	Mass x' = Rate(x, u, t),  cost = integral of exp(-Discount t) Running + exp(-Discount Horizon) Final.
//
// x holds the unknowns only. A state as users see it also holds the Dirichlet
// points, whose values never change.
package model

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Model is a control problem in len(Initial) unknowns. It is never changed once built.
type Model struct {
	Horizon, Discount float64
	// Controls are in the order of their names; graph.Control(i) is Controls[i].
	Controls []Control
	// Free[i] is the position of unknown i in a user's state. It ascends.
	Free []int32
	// Offset is a user's state with every unknown at zero: the Dirichlet values.
	Offset  []float64
	Initial []float64
	// Rate has one element for each unknown; Running and Final are scalars.
	Rate, Running, Final *graph.Node
	// Mass is nil for the identity.
	Mass *sparse.Matrix
	// Axes describe the grid; there are none without one.
	Axes []Axis
	// Fields are the named states, in the order in which a user's state holds them.
	Fields []Field
}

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

// Control is a named input and its range.
type Control struct {
	Name      string
	Low, High float64
}

// ControlNames lists the names of the controls.
func (m *Model) ControlNames() []string {
	names := make([]string, len(m.Controls))
	for i, c := range m.Controls {
		names[i] = c.Name
	}
	return names
}

// StateNames lists the names of the states.
func (m *Model) StateNames() []string {
	names := make([]string, len(m.Fields))
	for i, f := range m.Fields {
		names[i] = f.Name
	}
	return names
}

// Unknowns returns the elements of a user's state that are not held by a boundary.
func (m *Model) Unknowns(state []float64) []float64 {
	x := make([]float64, len(m.Free))
	for i, at := range m.Free {
		x[i] = state[at]
	}
	return x
}

// State returns the user's state whose unknowns are x.
func (m *Model) State(x []float64) []float64 {
	state := slices.Clone(m.Offset)
	for i, at := range m.Free {
		state[at] = x[i]
	}
	return state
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
}

// System returns the full-order system.
func (m *Model) System() *System {
	return &System{Initial: m.Initial, Rate: m.Rate, Running: m.Running, Final: m.Final, Mass: m.Mass, Discount: m.Discount}
}
