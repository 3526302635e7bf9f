// Package radau integrates Mass x' = rate(x, u, t), and the running cost, by the Radau IIA method of three stages,
// and differentiates its steps. The method has order 5, is L-stable, ends each step on its last stage, so that it
// takes singular masses, and has positive weights, so that an optimiser finds no gain in its quadrature error
// (Hairer and Wanner, "Solving Ordinary Differential Equations II", section IV.5).
//
// With h the step's length and W the inverse of the method's matrix A, the stages X_i solve
//
//	sum over j of W_ij Mass (X_j - x) = h rate(X_i, u, t + c_i h).
//
// Small systems go to Dense, and large ones to Sparse.
package radau

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Stages is the number of stages.
const Stages = 3

var (
	root6 = math.Sqrt(6)
	// Nodes are the stages' times c, as shares of the step.
	Nodes = [Stages]float64{(4 - root6) / 10, (4 + root6) / 10, 1}
	// Weights are the stages' quadrature weights b.
	Weights = [Stages]float64{(16 - root6) / 36, (16 + root6) / 36, 1.0 / 9}
	matrix  = [Stages][Stages]float64{
		{(88 - 7*root6) / 360, (296 - 169*root6) / 1800, (-2 + 3*root6) / 225},
		{(296 + 169*root6) / 1800, (88 + 7*root6) / 360, (-2 - 3*root6) / 225},
		Weights,
	}
	inverse = [Stages][Stages]float64{
		{2 + root6/2, (-36 + 29*root6) / 30, (6 - 4*root6) / 15},
		{(-36 - 29*root6) / 30, 2 - root6/2, (6 + 4*root6) / 15},
		{-1 + 8*root6/3, -1 - 8*root6/3, 5},
	}
)

// Equations are what is integrated.
type Equations struct {
	Unknowns, Controls int
	// Mass is nil for the identity.
	Mass *sparse.Matrix
	// Outputs are the rate, the running cost, and then anything else that is to be watched at the stages.
	Outputs *graph.Node
	// Groups end the runs of unknowns that share a unit. The stages are solved to Tolerance times the norm of
	// each run, plus Floor.
	Groups           []int
	Tolerance, Floor float64
	// Margin is how long before a step's end its last stage reads the time, so that a jump there lies beyond it.
	Margin float64
}

// Watched returns the number of outputs after the rate and the running cost.
func (e *Equations) Watched() int { return e.Outputs.Len() - e.Unknowns - 1 }

// Step is one step under a constant control.
type Step struct {
	Begin, End float64
	Control    []float64
	From       []float64
	// Stages holds the three stages, one after another, and before the step is taken a guess at them.
	Stages []float64
	// Cost is the integral of the running cost, and Watched holds the other outputs, one stage after another.
	Cost    float64
	Watched []float64
}

// Length returns the step's length in time.
func (s *Step) Length() float64 { return s.End - s.Begin }

// Stage returns stage i.
func (s *Step) Stage(i int) []float64 { return s.Stages[i*len(s.From):][:len(s.From)] }

// To returns the state at the step's end.
func (s *Step) To() []float64 { return s.Stage(Stages - 1) }

// Time returns the time at which the equations are read for stage i.
func (e *Equations) Time(s *Step, i int) float64 {
	return min(s.Begin+Nodes[i]*s.Length(), s.End-min(e.Margin, s.Length()/4))
}

// Interpolate sets x to the step's collocation polynomial at a time.
func (s *Step) Interpolate(x []float64, time float64) {
	share := (time - s.Begin) / s.Length()
	copy(x, s.From)
	for i, node := range Nodes {
		weight := share / node
		for j, other := range Nodes {
			if j != i {
				weight *= (share - other) / (node - other)
			}
		}
		for k, stage := range s.Stage(i) {
			x[k] += weight * (stage - s.From[k])
		}
	}
}

// NewStep returns a step that is yet to be taken, with its start as the guess at each stage. It keeps the slices.
func (e *Equations) NewStep(begin, end float64, control, from []float64) Step {
	return Step{
		Begin: begin, End: end, Control: control, From: from,
		Stages: slices.Repeat(from, Stages), Watched: make([]float64, Stages*e.Watched()),
	}
}

// Integrator takes steps. It serves one goroutine.
type Integrator interface {
	// Take solves for the stages, from the guess, and reports whether it found them and all outputs are finite.
	Take(s *Step) bool
	// Adjoin differentiates a step that was taken, and reports whether it could.
	Adjoin(s *Step, a *Adjoint) bool
}

// Adjoint differentiates Cost + Later . To + Seeds . Watched.
type Adjoint struct {
	// Later and Seeds are given. Seeds may be nil.
	Later, Seeds []float64
	// Multipliers holds those of the stage equations, one after another. Divided by its weight, each is the
	// costate at its stage's time.
	Multipliers []float64
	// Earlier is the derivative by From. Controls holds, for one stage after another, its part of that by the control.
	Earlier, Controls []float64
}

// NewAdjoint returns an Adjoint with room for its results.
func (e *Equations) NewAdjoint(later, seeds []float64) Adjoint {
	return Adjoint{
		Later: later, Seeds: seeds, Multipliers: make([]float64, Stages*e.Unknowns),
		Earlier: make([]float64, e.Unknowns), Controls: make([]float64, Stages*e.Controls),
	}
}

// stages evaluates the equations at the three stages of a step.
type stages struct {
	*Equations
	tapes [Stages]*graph.Tape
	// outputs are the tapes' last values.
	outputs                [Stages][]float64
	seed, gradient, change []float64
}

func newStages(e *Equations, variables graph.Input) stages {
	s := stages{Equations: e, seed: make([]float64, e.Outputs.Len()), change: make([]float64, e.Unknowns)}
	for i := range s.tapes {
		s.tapes[i] = graph.NewTape(e.Outputs, e.Unknowns, e.Controls, variables)
	}
	s.gradient = make([]float64, s.tapes[0].Variables())
	return s
}

func (s *stages) evaluate(step *Step) {
	for i, tape := range s.tapes {
		s.outputs[i] = tape.Value(step.Stage(i), s.Time(step, i), step.Control)
	}
}

// residual sets r to the right sides of the stage equations minus their left, and reports whether that is finite.
func (s *stages) residual(r []float64, step *Step) bool {
	s.evaluate(step)
	n := s.Unknowns
	clear(r)
	for i := range Stages {
		clear(s.change)
		for j := range Stages {
			weight := inverse[i][j]
			for k, stage := range step.Stage(j) {
				s.change[k] -= weight * (stage - step.From[k])
			}
		}
		own := r[i*n:][:n]
		s.addMassTimes(own, s.change, false)
		dense.Axpy(own, step.Length(), s.outputs[i][:n])
	}
	return finite(dense.Dot(r, r))
}

// addMassTimes adds the mass matrix, or its transpose, times x to y.
func (e *Equations) addMassTimes(y, x []float64, transposed bool) {
	switch {
	case e.Mass == nil:
		dense.Axpy(y, 1, x)
	case transposed:
		e.Mass.TransMulVecAdd(y, x)
	default:
		e.Mass.MulVecAdd(y, x)
	}
}

// finish sets the step's outputs from its solved stages, and reports whether they are finite.
func (s *stages) finish(step *Step) bool {
	s.evaluate(step)
	step.Cost = 0
	for i, outputs := range s.outputs {
		step.Cost += step.Length() * Weights[i] * outputs[s.Unknowns]
		copy(step.Watched[i*s.Watched():], outputs[s.Unknowns+1:])
	}
	return finite(step.Cost + dense.Dot(step.Watched, step.Watched))
}

// size returns the norm of a change of the stages, in units of the tolerance.
func (e *Equations) size(change []float64, step *Step) (worst float64) {
	first := 0
	for _, end := range e.Groups {
		var moved, scale float64
		for at := 0; at < len(change); at += e.Unknowns {
			moved += squares(change[at+first : at+end])
			scale += squares(step.Stages[at+first : at+end])
		}
		if moved != 0 {
			worst = max(worst, math.Sqrt(moved)/(math.Sqrt(scale+squares(step.From[first:end]))+e.Floor))
		}
		first = end
	}
	return worst / e.Tolerance
}

// pull sets gradient to that of stage i's part of the step's Lagrangian, h (multipliers_i . rate + b_i running) + seeds_i . watched.
func (s *stages) pull(step *Step, a *Adjoint, i int) {
	n := s.Unknowns
	clear(s.seed)
	dense.Axpy(s.seed[:n], step.Length(), a.Multipliers[i*n:][:n])
	s.seed[n] = step.Length() * Weights[i]
	if a.Seeds != nil {
		copy(s.seed[n+1:], a.Seeds[i*s.Watched():])
	}
	s.tapes[i].Pull(s.seed, s.gradient)
}

// adjointResidual sets r to the derivative of the step's Lagrangian by the stages, which the multipliers must
// make 0, and the adjoint's results to those of the present multipliers.
func (s *stages) adjointResidual(r []float64, step *Step, a *Adjoint) {
	n := s.Unknowns
	clear(a.Earlier)
	for i := range Stages {
		s.pull(step, a, i)
		copy(a.Controls[i*s.Controls:], s.gradient[n:][:s.Controls])
		clear(s.change)
		for j := range Stages {
			dense.Axpy(s.change, inverse[j][i], a.Multipliers[j*n:][:n])
		}
		own := r[i*n:][:n]
		clear(own)
		s.addMassTimes(own, s.change, true)
		dense.Axpy(a.Earlier, 1, own)
		for k, slope := range s.gradient[:n] {
			own[k] = slope - own[k]
		}
	}
	dense.Axpy(r[(Stages-1)*n:], 1, a.Later)
}

func squares(v []float64) float64 { return dense.Dot(v, v) }

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
