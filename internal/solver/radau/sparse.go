package radau

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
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
	jacobian *graph.Tape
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
	return &Sparse{
		stages:   newStages(e, graph.UsesState|graph.UsesControl),
		jacobian: graph.NewTape(entries, n, e.Controls, 0), constant: constant,
		family: shifted.New(e.Mass, pattern), mixer: newAnderson(Stages * n),
		update: make([]float64, Stages*n), second: make([]float64, Stages*n), best: make([]float64, Stages*n),
	}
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
	entries := slices.Clone(s.jacobian.Value(step.Stage(1), s.Time(step, 1), step.Control))
	for k, entry := range entries {
		if !finite(entry) {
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
	clear(s.second)
	for i := range Stages {
		s.addMassTimes(second[i], first[i], transposed)
	}
	r.Precondition(second[:], transposed)
	g := r.shift / step.Length()
	for i := range Stages {
		for k := range first[i] {
			first[i][k] = g * (first[i][k] - second[i][k])
		}
		for j := range Stages {
			weight := matrix[i][j]
			if transposed {
				weight = matrix[j][i]
			}
			dense.Axpy(first[i], weight, second[j])
		}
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
	copy(best, it.unknowns)
	for count := 1; count <= maxIterations && count-bestCount <= patience && it.residual(); count++ {
		s.precondition(r, step, it.transposed)
		size := it.size()
		if size <= 1 {
			dense.Axpy(it.unknowns, 1, s.update)
			r.fewest = min(r.fewest, max(count, patience))
			r.wasted += max(count-r.fewest, 0)
			return true, true
		}
		if length := squares(s.update); length < least/2 {
			least, bestCount = length, count
			copy(best, it.unknowns)
		}
		s.mixer.mix(it.unknowns, s.update)
	}
	copy(it.unknowns, best)
	return false, bestCount > 1
}

// Take is that of an Integrator.
func (s *Sparse) Take(step *Step) bool {
	return s.solve(step, iteration{
		unknowns: step.Stages,
		residual: func() bool { return s.residual(s.update, step) },
		size:     func() float64 { return s.size(s.update, step) },
	}) && s.finish(step)
}

// adjointTolerance is the factor by which multipliers may err more than stages, since their error counts only by its square.
const adjointTolerance = 10

// Adjoin is that of an Integrator. It starts from the multipliers that it is given.
func (s *Sparse) Adjoin(step *Step, a *Adjoint) bool {
	s.evaluate(step)
	solved := s.solve(step, iteration{
		unknowns: a.Multipliers, transposed: true,
		residual: func() bool {
			s.adjointResidual(s.update, step, a)
			return finite(squares(s.update))
		},
		size: func() float64 {
			return math.Sqrt(squares(s.update)/(squares(a.Multipliers)+math.SmallestNonzeroFloat64)) / (adjointTolerance * s.Tolerance)
		},
	})
	s.adjointResidual(s.update, step, a)
	return solved
}
