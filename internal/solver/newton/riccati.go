package newton

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// differentiate takes every stage's derivatives, from the last to the first. The costate that weighs the
// dynamics' curvature is the closed loop's, gradient_z + gain' gradient_v, which stays bounded where the
// open loop's would not. With curved false it is 0, which gives a Gauss-Newton model.
func (s *solver) differentiate(curved bool) bool {
	costate := make([]float64, s.states)
	for k := len(s.stages) - 1; k >= 0; k-- {
		if !s.differentiateStage(k, costate) {
			return false
		}
		if curved {
			s.carry(k, costate)
		}
	}
	return true
}

// differentiateAndSweep is differentiate where there are no gains yet: each stage is swept as soon as it has its
// derivatives. It also reports false if the model has no minimum.
func (s *solver) differentiateAndSweep() bool {
	costate := make([]float64, s.states)
	s.clearValue()
	for k := len(s.stages) - 1; k >= 0; k-- {
		if !s.differentiateStage(k, costate) {
			return false
		}
		s.expand(k)
		if !s.sweepStage(k) {
			return false
		}
		s.carry(k, costate)
	}
	return true
}

func (s *solver) differentiateStage(k int, costate []float64) bool {
	at := &s.stages[k]
	at.zero()
	return s.problem.Differentiate(k, &s.points[k], costate, at.multipliers, &at.Derivatives)
}

// carry keeps the costate after stage k, and replaces it by the one before.
func (s *solver) carry(k int, costate []float64) {
	at := &s.stages[k]
	copy(at.costate, costate)
	gradient := s.gradient[:s.states+len(at.Low)]
	passed := at.Passed
	copy(gradient, costate[:passed])
	own := gradient[passed:]
	copy(own, at.Cost)
	dense.TransMulVecAdd(own, 1, at.Next, costate[passed:])
	dense.TransMulVecAdd(own, 1, at.Excess, at.multipliers)
	for _, b := range at.bounds {
		gradient[s.states+b.input] += b.side * b.multiplier
	}
	copy(costate, gradient)
	dense.TransMulVecAdd(costate, 1, at.gain, gradient[s.states:])
}

// expand sets a stage's quadratic model of the merit function.
func (s *solver) expand(k int) {
	at := &s.stages[k]
	point := &s.points[k]
	own := at.meritGradient[at.Passed:]
	copy(own, at.Cost)
	for i, excess := range point.Excess {
		at.models[i] = s.penalty(at, i).model(excess, at.multipliers[i])
		dense.Axpy(own, at.models[i].slope, at.Excess.Row(i))
	}
	for i := range at.bounds {
		b := &at.bounds[i]
		at.boundModels[i] = b.model(point.Variables[s.states:], s.barrier*at.Share)
		at.meritGradient[s.states+b.input] += b.side * at.boundModels[i].slope
	}
}

// sweep solves the quadratic model backwards for the feedback law dv = feedforward + gain dz. With the later
// stages' cost to go dz' P dz / 2 + p . dz, the Jacobian F of next and the defect d,
//
//	Q = Hessian + F' P F,   q = gradient + F' (p + P d),
//	gain = -Q_vv^-1 Q_vz,   feedforward = -Q_vv^-1 q_v,
//	P = Q_zz + Q_zv gain,   p = q_z + Q_zv feedforward.
//
// It reports whether every Q_vv was positive definite, which says that the model has a minimum.
func (s *solver) sweep() bool {
	s.clearValue()
	for k := len(s.stages) - 1; k >= 0; k-- {
		if !s.sweepStage(k) {
			return false
		}
	}
	return true
}

func (s *solver) clearValue() {
	s.valueHessian.Zero()
	clear(s.valueGradient)
}

// sweepStage takes P and p back over stage k.
func (s *solver) sweepStage(k int) bool {
	n := s.states
	at := &s.stages[k]
	hessian, gradient := s.stageModel(at)
	s.addLaterCost(at, hessian, gradient)
	s.valueHessian.CopyFrom(hessian.Slice(0, n, 0, n))
	copy(s.valueGradient, gradient)
	s.keepInputs(k, hessian, gradient)
	if len(at.Low) > 0 && !s.eliminateInputs(at, hessian, gradient) {
		return false
	}
	if at.Passed == 0 { // else rounding has hardly touched the symmetry
		symmetrise(s.valueHessian)
	}
	s.keepValue(k)
	return true
}

// stageModel returns one stage's own part of Q and q, in scratch memory.
func (s *solver) stageModel(at *stage) (hessian dense.Matrix, gradient []float64) {
	size := len(at.meritGradient)
	hessian = dense.Wrap(size, size, s.hessian[:size*size])
	if at.Passed > 0 {
		hessian.Zero()
	}
	own := hessian.Slice(at.Passed, size, at.Passed, size)
	own.CopyFrom(at.Hessian)
	weighted := dense.Wrap(at.Constraints, own.Cols, s.weighted[:at.Constraints*own.Cols])
	weighted.Zero()
	for i, model := range at.models {
		dense.Axpy(weighted.Row(i), model.curvature, at.Excess.Row(i))
	}
	dense.TransMulAdd(own, 1, at.Excess, weighted)
	for i, b := range at.bounds {
		hessian.Add(s.states+b.input, s.states+b.input, at.boundModels[i].curvature)
	}
	for i := range size {
		hessian.Add(i, i, s.damping*at.Share)
	}
	gradient = s.gradient[:size]
	copy(gradient, at.meritGradient)
	return hessian, gradient
}

// addLaterCost adds F' P F to Q, and F' (p + P d) to q. F is the identity on the elements that the stage passes on.
func (s *solver) addLaterCost(at *stage, hessian dense.Matrix, gradient []float64) {
	n := s.states
	passed := at.Passed
	size := len(gradient)
	if s.open {
		dense.MulVecAdd(s.valueGradient, 1, s.valueHessian, at.defect)
	}
	dense.Axpy(gradient[:passed], 1, s.valueGradient[:passed])
	dense.TransMulVecAdd(gradient[passed:], 1, at.Next, s.valueGradient[passed:])

	product := dense.Wrap(n, size, s.product[:n*size])
	product.Zero()
	product.Slice(0, n, 0, passed).CopyFrom(s.valueHessian.Slice(0, n, 0, passed))
	dense.MulAdd(product.Slice(0, n, passed, size), 1, s.valueHessian.Slice(0, n, passed, n), at.Next)
	dense.Axpy(hessian.Data[:passed*size], 1, product.Data[:passed*size])
	dense.TransMulAdd(hessian.Slice(passed, size, 0, size), 1, at.Next, product.Slice(passed, n, 0, size))
}

func (s *solver) eliminateInputs(at *stage, hessian dense.Matrix, gradient []float64) bool {
	n := s.states
	size := len(gradient)
	factor := hessian.Slice(n, size, n, size)
	if !dense.Cholesky(factor) {
		return false
	}
	coupling := hessian.Slice(n, size, 0, n)
	at.gain.Zero()
	at.gain.AddScaled(-1, coupling)
	dense.CholeskySolve(factor, at.gain)
	for i, slope := range gradient[n:] {
		at.feedforward[i] = -slope
	}
	dense.CholeskySolve(factor, dense.Wrap(size-n, 1, at.feedforward))
	dense.TransMulAdd(s.valueHessian, 1, coupling, at.gain)
	dense.TransMulVecAdd(s.valueGradient, 1, coupling, at.feedforward)
	return true
}

func symmetrise(a dense.Matrix) {
	for i := range a.Rows {
		row := a.Row(i)
		for j := range i {
			mean := (row[j] + a.At(j, i)) / 2
			row[j] = mean
			a.Set(j, i, mean)
		}
	}
}

// direction describes the Newton step.
type direction struct {
	// slope and curvature are the first two derivatives of the merit function's model along the step.
	slope, curvature float64
	// longest is the share of the step, at most 1, that the barriers allow.
	longest float64
}

// predict follows the feedback law through the linearised stages, and notes the multipliers that it leads to.
func (s *solver) predict() direction {
	d := direction{longest: 1}
	change := make([]float64, s.states)
	// follow returns the multiplier after a constraint's excess has risen by so much.
	follow := func(model quadratic, rise float64) float64 {
		d.curvature += model.curvature * rise * rise
		if rise*d.longest > toBoundary*model.room {
			d.longest = toBoundary * model.room / rise
		}
		return model.slope + model.curvature*rise
	}
	for k := range s.stages {
		at := &s.stages[k]
		step := s.gradient[:len(at.meritGradient)]
		copy(step, change)
		copy(step[s.states:], at.feedforward)
		dense.MulVecAdd(step[s.states:], 1, at.gain, change)
		own := step[at.Passed:]
		bent := s.product[:len(own)]
		clear(bent)
		dense.MulVecAdd(bent, 1, at.Hessian, own)
		d.slope += dense.Dot(at.meritGradient, step)
		d.curvature += dense.Dot(own, bent) + s.damping*at.Share*dense.Dot(step, step)
		for i, model := range at.models {
			at.predicted[i] = follow(model, dense.Dot(at.Excess.Row(i), own))
		}
		for i, b := range at.bounds {
			at.predictedBounds[i] = follow(at.boundModels[i], b.side*step[s.states+b.input])
		}
		copy(change, at.defect)
		dense.Axpy(change[:at.Passed], 1, step[:at.Passed])
		dense.MulVecAdd(change[at.Passed:], 1, at.Next, own)
	}
	return d
}

// direct finds the Newton step, with the least damping that gives the model a minimum.
func (s *solver) direct() (d direction, ok bool) {
	for k := range s.stages {
		s.expand(k)
	}
	for s.damping <= maxDamping*s.unit() {
		if s.sweep() {
			if d = s.predict(); !math.IsNaN(d.slope + d.curvature) {
				return d, true
			}
		}
		s.raiseDamping()
	}
	return d, false
}

// Damping adds a multiple of the squared step to the model, as in Levenberg and Marquardt's method.
// Its limits are relative to the cost.
const (
	minDamping    = 1e-10
	maxDamping    = 1e16
	dampingFactor = 5
)

func (s *solver) raiseDamping() {
	s.damping = max(s.damping*dampingFactor, minDamping*s.unit(), s.lastDamping/dampingFactor)
	s.lastDamping = s.damping
}

func (s *solver) lowerDamping() {
	s.damping /= dampingFactor
	s.lastDamping = s.damping
	if s.damping < minDamping*s.unit() {
		s.damping = 0
	}
}
