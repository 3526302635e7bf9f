// Package search grows a tree of bounded width on a scaled, and perhaps reduced, model, and returns its best paths
// in distinct basins as starts for a local optimiser.
package search

import (
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/scale"
)

// Space holds all that turns a model into the system that a search tree is grown on.
type Space struct {
	Units scale.States
	// Modes are orthonormal in those units. They and the Operators are nil if the model is not reduced.
	Modes     *mat.Dense
	Operators *reduce.Operators
	Outputs   scale.Outputs
	// SoftPath says that the path constraints are penalised, since no path of the tree met them.
	SoftPath bool
}

// Coordinates returns the point of the tree's space that is nearest to a model's unknowns.
func (s *Space) Coordinates(m *model.Model, x []float64) []float64 {
	scaled := s.Units.Scaled(m, x)
	if s.Modes == nil {
		return scaled
	}
	var z mat.VecDense
	z.MulVec(s.Modes.T(), mat.NewVecDense(len(scaled), scaled))
	return z.RawVector().Data
}

// Unknowns returns a model's unknowns at a point of the tree's space.
func (s *Space) Unknowns(m *model.Model, z []float64) []float64 {
	if s.Modes == nil {
		return s.Units.Unscaled(m, z)
	}
	var scaled mat.VecDense
	scaled.MulVec(s.Modes, mat.NewVecDense(len(z), z))
	return s.Units.Unscaled(m, scaled.RawVector().Data)
}

// System returns the system that the tree of a model is grown on.
func (s *Space) System(m *model.Model) (*model.System, error) {
	scaled := s.Units.Apply(m)
	if s.Modes == nil {
		return s.penalised(scaled.System(), m), nil
	}
	system, _, err := reduce.Assemble(scaled, s.Modes, s.Operators)
	if err != nil {
		return nil, err
	}
	return s.penalised(system, m), nil
}

// penalty is the price of a violation as large as a constraint's whole variation, relative to that of the cost.
const penalty = 30

// penalised returns a system that a few values of the controls can follow. They can't meet a terminal constraint
// exactly, so its violation is paid for, and the limits on the controls' rates are left to the refinement.
func (s *Space) penalised(system *model.System, m *model.Model) *model.System {
	system = s.Outputs.Apply(system)
	price := penalty * s.Outputs.Cost
	system.Final = graph.Binary(graph.Add, system.Final, graph.Scale(price, violation(system.Terminal)))
	system.Terminal = nil
	if s.SoftPath {
		system.Running = graph.Binary(graph.Add, system.Running, graph.Scale(price/scale.TypicalHorizon(m), violation(system.Path)))
		system.Path = nil
	}
	system.Controls = append([]model.Control(nil), system.Controls...)
	for j := range system.Controls {
		system.Controls[j].MaxRate = 0
	}
	return system
}

// violation returns the sum of the squares of the constraints' violations.
func violation(constraints []model.Constraint) *graph.Node {
	sum := graph.Scalar(0)
	for _, c := range constraints {
		excess := c.Excess
		if !c.Equality {
			excess = graph.Binary(graph.Max, excess, graph.Scalar(0))
		}
		ones := sparse.Selection(make([]int32, excess.Len()), 1).Transpose()
		sum = graph.Binary(graph.Add, sum, graph.Linear(ones, graph.Binary(graph.Mul, excess, excess)))
	}
	return sum
}
