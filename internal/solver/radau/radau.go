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
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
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
	var weights [Stages]float64
	for i, node := range Nodes {
		weights[i] = share / node
		for j, other := range Nodes {
			if j != i {
				weights[i] *= (share - other) / (node - other)
			}
		}
	}
	first, second, third := thirds(s.Stages)
	for k, from := range s.From {
		x[k] = from + weights[0]*(first[k]-from) + weights[1]*(second[k]-from) + weights[2]*(third[k]-from)
	}
}

// thirds returns the three stages' parts of a vector.
func thirds(v []float64) (first, second, third []float64) {
	n := len(v) / Stages
	return v[:n], v[n:][:n], v[2*n:][:n]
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
	// Fork returns an integrator of the same equations for another goroutine.
	Fork() Integrator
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
	// tapes are one and the same until separate is called, which spares a large system that needs no derivatives.
	tapes [Stages]*graph.Tape
	// outputs are the tapes' last values.
	outputs                [Stages][]float64
	seed, gradient, change []float64
}

// newStages takes a tape of the outputs for its own.
func newStages(e *Equations, tape *graph.Tape) stages {
	return stages{
		Equations: e, tapes: [Stages]*graph.Tape{tape, tape, tape},
		seed: make([]float64, e.Outputs.Len()), gradient: make([]float64, tape.Variables()), change: make([]float64, e.Unknowns),
	}
}

// separate gives each stage a tape of its own.
func (s *stages) separate() {
	for i := 1; i < Stages; i++ {
		if s.tapes[i] == s.tapes[0] {
			s.tapes[i] = s.tapes[0].Fork()
		}
	}
}

// evaluate puts the tapes, which must be separate, at the step's stages.
func (s *stages) evaluate(step *Step) {
	for i, tape := range s.tapes {
		s.outputs[i] = tape.Value(step.Stage(i), s.Time(step, i), step.Control)
	}
}

// residual sets r to the right sides of the stage equations minus their left, and reports whether that is finite.
func (s *stages) residual(r []float64, step *Step) bool {
	h := step.Length()
	w := &inverse
	x0, x1, x2 := thirds(step.Stages)
	r0, r1, r2 := thirds(r)
	for k, from := range step.From {
		d0 := from - x0[k]
		d1 := from - x1[k]
		d2 := from - x2[k]
		r0[k] = w[0][0]*d0 + w[0][1]*d1 + w[0][2]*d2
		r1[k] = w[1][0]*d0 + w[1][1]*d1 + w[1][2]*d2
		r2[k] = w[2][0]*d0 + w[2][1]*d1 + w[2][2]*d2
	}
	for i, own := range [Stages][]float64{r0, r1, r2} {
		s.multiplyByMass(own, false)
		s.outputs[i] = s.tapes[i].Value(step.Stage(i), s.Time(step, i), step.Control)
		dense.Axpy(own, h, s.outputs[i][:len(own)])
	}
	return dense.Finite(squares(r))
}

// multiplyByMass replaces x by the mass matrix, or its transpose, times x.
func (s *stages) multiplyByMass(x []float64, transposed bool) {
	if s.Mass != nil {
		copy(s.change, x)
		clear(x)
		s.addMassTimes(x, s.change, transposed)
	}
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
// Each stage's tape ends in the outputs after the rate.
func (e *Equations) finish(step *Step, tapes [Stages]*graph.Tape) bool {
	watched := e.Watched()
	step.Cost = 0
	for i, tape := range tapes {
		outputs := tape.Value(step.Stage(i), e.Time(step, i), step.Control)
		outputs = outputs[len(outputs)-1-watched:]
		step.Cost += step.Length() * Weights[i] * outputs[0]
		copy(step.Watched[i*watched:], outputs[1:])
	}
	return dense.Finite(step.Cost + dense.Dot(step.Watched, step.Watched))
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
	lanes.Affine(s.seed[:n], step.Length(), a.Multipliers[i*n:], 0)
	clear(s.seed[n:])
	s.seed[n] = step.Length() * Weights[i]
	if a.Seeds != nil {
		copy(s.seed[n+1:], a.Seeds[i*s.Watched():])
	}
	s.tapes[i].Pull(s.seed, s.gradient)
}

// adjointResidual sets r to the derivative of the step's Lagrangian by the stages, which the multipliers must
// make 0, and the adjoint's Controls to those of the present multipliers.
func (s *stages) adjointResidual(r []float64, step *Step, a *Adjoint) {
	n := s.Unknowns
	m0, m1, m2 := thirds(a.Multipliers)
	for i := range Stages {
		s.pull(step, a, i)
		copy(a.Controls[i*s.Controls:], s.gradient[n:][:s.Controls])
		own := r[i*n:][:n]
		lanes.Axpby(own, inverse[0][i], m0, inverse[1][i], m1)
		dense.Axpy(own, inverse[2][i], m2)
		s.multiplyByMass(own, true)
		lanes.Sub(own, s.gradient, own)
	}
	dense.Axpy(r[(Stages-1)*n:], 1, a.Later)
}

// setEarlier sets the adjoint's Earlier from its multipliers.
func (s *stages) setEarlier(a *Adjoint) {
	clear(a.Earlier)
	for i, row := range inverse {
		dense.Axpy(a.Earlier, row[0]+row[1]+row[2], a.Multipliers[i*s.Unknowns:][:s.Unknowns])
	}
	s.multiplyByMass(a.Earlier, true)
}

func squares(v []float64) float64 { return dense.Dot(v, v) }
