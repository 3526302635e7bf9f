// Package newton minimises the cost of a chain of stages,
//
//	sum over k of cost_k(z_k, v_k),  where z_k+1 = next_k(z_k, v_k),
//
// over the inputs v, within their bounds and under each stage's constraints excess_k(z_k, v_k) <= 0 or = 0.
//
// Each iteration is a Newton step, found by a Riccati sweep in time linear in the stages, and taken as a
// rollout of the nonlinear stages under the sweep's feedback gains (J. Hauser, "A projection operator approach
// to the optimization of trajectory functionals", 2002). The gains keep unstable dynamics in check. A start
// need not obey the dynamics: its defects shrink with each step (Mastalli et al., "Crocoddyl", 2020).
//
// Bounds have a logarithmic barrier. Constraints have a barrier on their slacks inside an augmented
// Lagrangian (Armand and Omheni, "A mixed logarithmic barrier-augmented Lagrangian method for nonlinear
// optimization", 2017), which is defined at infeasible points and for dependent constraints.
//
// States, inputs and constraints should be scaled to about 1. The package imports only dense.
package newton

import "github.com/hjbdb/hjbdb/internal/numeric/dense"

// Problem is a chain of stages whose states all have one length.
type Problem interface {
	Stages() []Stage
	// Evaluate completes a point from its variables, and reports whether the stage is defined there.
	// near is an evaluated point of the same stage, or one that holds only a guess in its Work.
	Evaluate(k int, p, near *Point) bool
	// Differentiate fills zeroed derivatives at an evaluated point, and reports whether they exist.
	// The Hessian is that of cost + costate . next + multipliers . excess.
	Differentiate(k int, p *Point, costate, multipliers []float64, d *Derivatives) bool
}

// Stage gives the shape of one stage.
type Stage struct {
	// Low and High bound the inputs, with Low < High. Either may be infinite.
	Low, High []float64
	// Constraints counts the elements of the excess, of which the last Equalities must be 0.
	Constraints, Equalities int
	// Share is the stage's part of the horizon. It weighs barriers and penalties, so that they don't depend on the mesh.
	Share float64
	// Passed counts the leading elements of the state that the stage passes on unchanged, and that nothing else in it
	// depends on. Its Derivatives leave them out.
	Passed int
	// Expanded asks for the stage's Expansion.
	Expanded bool
	// Work is the length of a point's Work.
	Work int
}

// Point is a stage at one state and input.
type Point struct {
	// Variables are the state and then the inputs.
	Variables []float64
	Next      []float64
	Cost      float64
	Excess    []float64
	// Work belongs to the Problem.
	Work []float64
}

// Derivatives are with respect to a point's variables, but for those that the stage passes on.
type Derivatives struct {
	Next, Excess, Hessian dense.Matrix
	Cost                  []float64
}

// NewPoints returns a zeroed point for each stage, for states of the given length.
func NewPoints(stages []Stage, states int) []Point {
	points := make([]Point, len(stages))
	for k, stage := range stages {
		points[k] = Point{
			Variables: make([]float64, states+len(stage.Low)),
			Next:      make([]float64, states),
			Excess:    make([]float64, stage.Constraints),
			Work:      make([]float64, stage.Work),
		}
	}
	return points
}

// NewDerivatives returns zeroed derivatives of a stage.
func NewDerivatives(stage Stage, states int) Derivatives {
	variables := states - stage.Passed + len(stage.Low)
	return Derivatives{
		Next:    dense.New(states-stage.Passed, variables),
		Excess:  dense.New(stage.Constraints, variables),
		Hessian: dense.New(variables, variables),
		Cost:    make([]float64, variables),
	}
}

func (d *Derivatives) zero() {
	d.Next.Zero()
	d.Excess.Zero()
	d.Hessian.Zero()
	clear(d.Cost)
}
