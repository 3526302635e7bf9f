package problem

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Spec is a problem as a problem file states it; docs/problem-file.md describes both.
// Expressions are text, and may use the parameters, controls, states and data by name.
type Spec struct {
	Name string
	// Horizon may be +Inf.
	Horizon, Discount float64
	Parameters        map[string]float64
	// Grid has the axes x1, x2 and x3. Without any, the states are scalars or vectors.
	Grid     []Axis
	Controls map[string]Range
	States   map[string]State
	Data     map[string]Array
	// Running and Final are the costs. An empty Final is 0.
	Running, Final string

	// Accuracy, unless 0, is the relative error of the cost that a solve aims for by default.
	Accuracy float64
	// MinHorizon, unless nil, makes the final time free, from this to Horizon.
	MinHorizon *float64
	// Coordinates say what the grid's x1 is. Empty is Cartesian.
	Coordinates Coordinates
	// Definitions are named expressions, which may use each other.
	Definitions map[string]string
	// ControlOptions say more about controls. One that lists its Values has no entry in Controls.
	ControlOptions map[string]ControlOptions
	// PathConstraints hold at all times, as "v >= -0.4", and FinalConstraints at the end, as "p == 0".
	PathConstraints, FinalConstraints []string
	// Noise names independent Wiener processes w, and gives each its coefficient for some states, by their names:
	// Mass dy = Rate dt + coefficient dw, after Itô. The cost is then the expectation.
	Noise map[string]map[string]string

	source source
}

// Axis is one direction of the grid. Points counts both ends, unless the axis is periodic.
type Axis struct {
	Low, High float64
	Points    int
}

// Coordinates are Cartesian, Cylindrical or Spherical.
type Coordinates string

// The systems of coordinates. In the last two x1 is the radius; a cylinder's x2 runs along its axis.
const (
	Cartesian   Coordinates = "cartesian"
	Cylindrical Coordinates = "cylindrical"
	Spherical   Coordinates = "spherical"
)

// Range bounds a control. Either end may be infinite.
type Range struct{ Low, High float64 }

// ControlOptions make a control a vector, list its values, or limit its changes.
type ControlOptions struct {
	// Size, unless 0, makes the control a vector. All else then applies to each element.
	Size int
	// Values, unless nil, are the only ones allowed.
	Values []float64
	// SwitchCost is paid, discounted, at each change of a listed value, which then stays for the time MinHold.
	SwitchCost, MinHold float64
	// MaxRate, unless 0, bounds the change in a unit of time of a control with a Range.
	MaxRate float64
	// Initial is the value before t = 0. If it is nil, the first value is free of cost and of the rate's limit.
	Initial *float64
}

// State is an unknown y with Mass y' = Rate and y(0) = Initial.
type State struct {
	Initial, Rate string
	// Mass is empty for the identity.
	Mass string
	// Size, unless 0, makes the state a vector of that length that is not on the grid.
	Size int
	// Boundary has one condition for all sides, or else one for the low and one for the high
	// side of each axis. A state of which no difference is taken needs none.
	Boundary []Condition
}

// Condition is the boundary condition of one side.
type Condition struct {
	Kind BoundaryKind
	// Value is what a Dirichlet side is held at, or the outward derivative on a Neumann side. It may use t, the
	// coordinates and the controls, and a derivative the states too. Empty is 0.
	Value string
}

// BoundaryKind is Dirichlet, Neumann or Periodic.
type BoundaryKind string

// The kinds of boundary.
const (
	Dirichlet BoundaryKind = "dirichlet"
	Neumann   BoundaryKind = "neumann"
	Periodic  BoundaryKind = "periodic"
)

// Array is a vector or a matrix. A row, a column and an array of the grid's shape are vectors.
type Array struct {
	// Shape may be left out for a vector.
	Shape []int
	// Values are all the elements, the last axis fastest, unless Rows and Columns are given.
	Values []float64
	// Rows and Columns, counted from 0, place the Values of a sparse matrix. Repeats are summed.
	Rows, Columns []int
}

// source is what a file adds to a Spec. Its keys are paths such as "states.y.rate" and "grid.domain.0.1".
type source struct {
	file  string
	lines map[string]int
	// formulas stand where the file gave an expression in the parameters for one of Spec's numbers.
	formulas map[string]string
}

// mistake returns an input error that names the file, and the line of the key or of the nearest table around it.
func (s source) mistake(key string, err error) error {
	path, line := key, s.lines[key]
	for line == 0 && strings.Contains(path, ".") {
		path = path[:strings.LastIndexByte(path, '.')]
		line = s.lines[path]
	}
	// The places in a list mean nothing to the reader.
	return s.at(line, fmt.Errorf("%s: %w", listPlaces.ReplaceAllString(key, ""), err))
}

var listPlaces = regexp.MustCompile(`(\.\d+)+$`)

// given reports whether a number that is left out by 0 has a value or a formula.
func (s source) given(key string, v float64) bool {
	_, isFormula := s.formulas[key]
	return v != 0 || isFormula
}

func (s source) at(line int, err error) error {
	if line == 0 {
		return usage.Errorf("%s: %w", cmp.Or(s.file, "problem"), err)
	}
	return usage.Errorf("%s:%d: %w", s.file, line, err)
}
