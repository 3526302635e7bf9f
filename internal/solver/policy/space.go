package policy

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// Space is the system that a tree was grown on, and the map from users' states to its coordinates.
type Space struct {
	model   *model.Model
	stepper *stepper.Stepper
	// controls[c] is choice c of the stepper.
	controls [][]float64
	// modes holds each mode as a vector of unknowns. There are none for the full model.
	modes [][]float64
	// initialNorm is the norm of the initial unknowns.
	initialNorm float64
	// Units are those of a search tree, whose modes and distances are in them. They are nil for a plain tree.
	Units scale.States
	// Earlier holds the control of each step, of which those before a level give a state there its memory.
	Earlier [][]float64
}

// memoryWeight puts nodes with different memories so far apart that none is nearer than a node with the same memory.
const memoryWeight = 1e100

// WeighMemory multiplies the memory of each of some nodes by a weight, so that the Euclidean distance serves to find the nearest.
func WeighMemory(s *stepper.Stepper, nodes []float64) {
	for node := range slices.Chunk(nodes, s.Dimension()) {
		_, memory := s.Split(node)
		floats.Scale(memoryWeight, memory)
	}
}

// size returns the length that a distance from a user's state is compared with.
func (s *Space) size(state []float64) float64 {
	if s.Units != nil {
		return 1
	}
	return max(s.initialNorm, floats.Norm(state, 2))
}

// node returns the node of a user's state at a level, and the squared distance that project gives.
func (s *Space) node(level int, state []float64) (node []float64, outside float64, err error) {
	coordinates, outside, err := s.project(state)
	if err != nil {
		return nil, 0, err
	}
	return s.stepper.Node(coordinates, s.Earlier[:min(level, len(s.Earlier))]), outside, nil
}

// NewSpace returns the space of a tree that s steps with these choices of control. The
// orthonormal basis has a row for each unknown of m, and is nil if s steps the full model.
func NewSpace(m *model.Model, basis *mat.Dense, s *stepper.Stepper, controls [][]float64) *Space {
	space := &Space{model: m, stepper: s, controls: controls, initialNorm: floats.Norm(m.Initial, 2)}
	if basis != nil {
		for j := range basis.RawMatrix().Cols {
			space.modes = append(space.modes, mat.Col(nil, j, basis))
		}
	}
	return space
}

// Model returns the full model.
func (s *Space) Model() *model.Model { return s.model }

// project returns the coordinates z = Q'x of a user's state, whose unknowns are x, in the basis Q. outside is
// the squared distance from the state to that space: |x - Qz|^2, and the misfit at the Dirichlet points.
func (s *Space) project(state []float64) (coordinates []float64, outside float64, err error) {
	m := s.model
	if len(state) != len(m.Offset) {
		return nil, 0, usage.Errorf("the state has %d numbers, but the problem has %d: give every state at every grid point, the boundary included", len(state), len(m.Offset))
	}
	if !(floats.Dot(state, state) < math.MaxFloat64/8) {
		return nil, 0, usage.Errorf("the state is not finite, or too large to compare with the tree's nodes: check its numbers and their units")
	}
	misfit := floats.SubTo(make([]float64, len(state)), state, m.Offset)
	for _, at := range m.Free {
		misfit[at] = 0
	}
	outside = floats.Dot(misfit, misfit)
	x := m.Unknowns(state)
	if s.Units != nil {
		x = s.Units.Scaled(m, x)
		outside = 0 // the Dirichlet points have no unit
	}
	if s.modes == nil {
		return x, outside, nil
	}
	coordinates = make([]float64, len(s.modes))
	for j, mode := range s.modes {
		coordinates[j] = floats.Dot(mode, x)
		floats.AddScaled(x, -coordinates[j], mode)
	}
	return coordinates, outside + floats.Dot(x, x), nil
}
