package radau

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/shifted"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// Sparse solves the stage equations of a large system with one real matrix, Mass - g h Jacobian, for all stages.
// With R its inverse, it takes
//
//	Q = g R + (A - g I) R Mass R
//
// for the inverse of the Newton matrix. That is exact for very slow and very fast modes whatever g is, and errs by
// about a fifth between them (L. Jay, "Inexact simplified Newton iterations for implicit Runge-Kutta methods", 2000).
// So one matrix serves steps of similar lengths, and Anderson's mixing makes up the difference.
type Sparse struct {
	stages
	// jacobian evaluates the entries of the rate's Jacobian, and rest the outputs after the rate.
	jacobian, rest *graph.Tape
	// constant says that the Jacobian never changes.
	constant bool
	family   *shifted.Family
	// inverses are those in use, the most recent last.
	inverses             []*shiftedInverse
	mixer                *anderson
	update, second, best []float64
}

type shiftedInverse struct {
	*shifted.Solver
	// shift is g h. fewest is the least number of iterations that a step has taken with it, and wasted sums the excess over that.
	shift          float64
	fewest, wasted int
}

const (
	// idealShift is the g at which the iteration is fastest: the modulus of A's complex eigenvalues.
	idealShift = 0.246
	// shiftRatio is the factor by which g may be off.
	shiftRatio = 2.1
	// The inverses that are kept may take so many bytes, and there may be so many.
	maxInverseBytes, maxInverses = 1 << 29, 8
	maxIterations                = 40
)

// NewSparse returns an integrator of a large system.
func NewSparse(e *Equations) *Sparse {
	n := e.Unknowns
	pattern, entries := graph.Jacobian(graph.Rows(e.Outputs, sparse.Range(n)), n)
	_, constant := entries.Constant()
	rest := graph.Rows(e.Outputs, sparse.Range(e.Outputs.Len())[n:])
	s := &Sparse{
		jacobian: graph.NewTape(entries, n, e.Controls, 0), rest: graph.NewTape(rest, n, e.Controls, 0),
		constant: constant, family: shifted.New(e.Mass, pattern),
	}
	s.allocate(e, graph.NewTape(e.Outputs, n, e.Controls, graph.UsesState|graph.UsesControl))
	return s
}

func (s *Sparse) allocate(e *Equations, outputs *graph.Tape) {
	size := Stages * e.Unknowns
	s.stages = newStages(e, outputs)
	s.mixer = newAnderson(size)
	s.update = lanes.Make(size)
	s.second = lanes.Make(size)
	s.best = lanes.Make(size)
}

// Fork is that of an Integrator. The fork starts with the same inverses.
func (s *Sparse) Fork() Integrator {
	fork := &Sparse{jacobian: s.jacobian.Fork(), rest: s.rest.Fork(), constant: s.constant, family: s.family}
	fork.allocate(s.Equations, s.tapes[0].Fork())
	for _, kept := range s.inverses {
		fork.inverses = append(fork.inverses, new(*kept))
	}
	return fork
}

// inverseFor returns a kept inverse that suits the step or, if there is none or renew is set, a new one. It is nil if that fails.
func (s *Sparse) inverseFor(step *Step, renew bool) *shiftedInverse {
	shift := idealShift * step.Length()
	at := slices.IndexFunc(s.inverses, func(r *shiftedInverse) bool { return r.shift < shiftRatio*shift && shift < shiftRatio*r.shift })
	if at >= 0 {
		kept := s.inverses[at]
		s.inverses = slices.Delete(s.inverses, at, at+1)
		if !renew && (s.constant || 2*float64(kept.wasted) < kept.Cost()) {
			s.inverses = append(s.inverses, kept)
			return kept
		}
	}
	entries := s.jacobian.Value(step.Stage(1), s.Time(step, 1), step.Control)
	if !dense.Finite(squares(entries)) {
		entries = slices.Clone(entries)
	}
	for k, entry := range entries {
		if !dense.Finite(entry) {
			entries[k] = 0
		}
	}
	solver, err := s.family.Factor(entries, shift)
	if err != nil {
		return nil
	}
	room := min(maxInverses, int(maxInverseBytes/max(solver.Bytes(), 1)))
	s.inverses = slices.Delete(s.inverses, 0, max(0, len(s.inverses)-room))
	s.inverses = append(s.inverses, &shiftedInverse{Solver: solver, shift: shift, fewest: math.MaxInt})
	return s.inverses[len(s.inverses)-1]
}

// precondition replaces the update by Q, or its transpose, times it.
func (s *Sparse) precondition(r *shiftedInverse, step *Step, transposed bool) {
	n := s.Unknowns
	var first, second [Stages][]float64
	for i := range Stages {
		first[i] = s.update[i*n:][:n]
		second[i] = s.second[i*n:][:n]
	}
	r.Precondition(first[:], transposed)
	copy(s.second, s.update)
	for i := range Stages {
		s.multiplyByMass(second[i], transposed)
	}
	r.Precondition(second[:], transposed)
	g := r.shift / step.Length()
	for i := range Stages {
		weights := matrix[i]
		if transposed {
			weights = [Stages]float64{matrix[0][i], matrix[1][i], matrix[2][i]}
		}
		weights[i] -= g
		lanes.Axpby(first[i], g, first[i], weights[0], second[0])
		dense.Axpy(first[i], weights[1], second[1])
		dense.Axpy(first[i], weights[2], second[2])
	}
}

// iteration is a fixed-point iteration on the unknowns.
type iteration struct {
	unknowns   []float64
	transposed bool
	// residual sets the update to the residual, and reports whether it is finite. size measures an update.
	residual func() bool
	size     func() float64
}

// solve runs the iteration with a kept inverse and, if that is too slow, with new ones at the best iterate.
func (s *Sparse) solve(step *Step, it iteration) bool {
	const attempts = 4
	for attempt := range attempts {
		r := s.inverseFor(step, attempt > 0)
		if r == nil {
			return false
		}
		converged, progressed := s.iterate(r, step, it)
		if converged {
			return true
		}
		if attempt > 0 && (!progressed || s.constant) {
			return false
		}
	}
	return false
}

// iterate leaves the unknowns at the best iterate, and reports whether that is the solution, or at least better than the first.
func (s *Sparse) iterate(r *shiftedInverse, step *Step, it iteration) (converged, progressed bool) {
	const patience = 4
	s.mixer.reset()
	best, least, bestCount := s.best, math.Inf(1), 0
	for count := 1; count <= maxIterations && count-bestCount <= patience && it.residual(); count++ {
		s.precondition(r, step, it.transposed)
		size := it.size()
		if size <= 1 {
			dense.Axpy(it.unknowns, 1, s.update)
			r.fewest = min(r.fewest, max(count, patience))
			r.wasted += max(count-r.fewest, 0)
			return true, true
		}
		length := squares(s.update)
		if !dense.Finite(length) {
			break
		}
		if length < least/2 {
			least, bestCount = length, count
			copy(best, it.unknowns)
		}
		s.mixer.mix(it.unknowns, s.update)
	}
	if bestCount > 0 {
		copy(it.unknowns, best)
	}
	return false, bestCount > 1
}

// Take is that of an Integrator.
func (s *Sparse) Take(step *Step) bool {
	return s.solve(step, iteration{
		unknowns: step.Stages,
		residual: func() bool { return s.residual(s.update, step) },
		size:     func() float64 { return s.size(s.update, step) },
	}) && s.finish(step, [Stages]*graph.Tape{s.rest, s.rest, s.rest})
}

// adjointTolerance is the factor by which multipliers may err more than stages, since their error counts only by its square.
const adjointTolerance = 10

// Adjoin is that of an Integrator. It starts from the multipliers that it is given.
// The Controls are those before the last update, which is within the tolerance.
func (s *Sparse) Adjoin(step *Step, a *Adjoint) bool {
	s.separate()
	s.evaluate(step)
	solved := s.solve(step, iteration{
		unknowns: a.Multipliers, transposed: true,
		residual: func() bool {
			s.adjointResidual(s.update, step, a)
			return dense.Finite(squares(s.update))
		},
		size: func() float64 {
			return math.Sqrt(squares(s.update)/(squares(a.Multipliers)+math.SmallestNonzeroFloat64)) / (adjointTolerance * s.Tolerance)
		},
	})
	s.setEarlier(a)
	return solved
}
