package refine

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Estimate tells where an optimised trajectory's errors come from.
type Estimate struct {
	// Gaps has one for each interval, and Steps one for each step.
	Gaps     []Gap
	Steps    []StepError
	adjoints []radau.Adjoint
}

// StepError is what changes if a step is taken as two halves.
type StepError struct {
	// Cost is the change of the whole cost: the step's own, plus the costate times the change of its end
	// (the dual-weighted residual of Becker and Rannacher, Acta Numerica, 2001).
	Cost float64
	// State is the distance between the two ends, and Excess by how much more the halves violate a path constraint.
	State, Excess float64
}

// Estimate measures the errors of a trajectory that Optimise returned.
func (s *Surrogate) Estimate(ctx context.Context, t *Trajectory) (*Estimate, error) {
	adjoints, err := s.adjoin(ctx, t)
	if err != nil {
		return nil, err
	}
	e := &Estimate{Gaps: s.gaps(t, adjoints, nil), adjoints: adjoints}
	for k := range t.Steps {
		e.Steps = append(e.Steps, s.stepError(&t.Steps[k]))
	}
	return e, ctx.Err()
}

func (s *Surrogate) stepError(step *Step) StepError {
	first, second := step.halves()
	parts, ok := appendTaken(nil, first, s.equations, s.fixed, 2)
	if ok {
		second.startAt(parts[len(parts)-1].To())
		parts, ok = appendTaken(parts, second, s.equations, s.fixed, 2)
	}
	if !ok {
		return StepError{State: math.Inf(1)}
	}
	change := slices.Clone(parts[len(parts)-1].To())
	dense.Axpy(change, -1, step.To())
	e := StepError{Cost: dense.Dot(step.Costate, change) - step.Cost, State: floats.Norm(change, 2) / (1 + floats.Norm(step.To(), 2))}
	for _, part := range parts {
		e.Cost += part.Cost
		for row := range s.rows {
			e.Excess = max(e.Excess, peak(part.Watched, row, false)-max(0, peak(step.Watched, row, false)))
		}
	}
	return e
}

// Totals returns the sums of the gaps' two parts.
func (e *Estimate) Totals() (regular, singular float64) {
	sum := total(e.Gaps)
	return sum.Regular, sum.Singular
}

// Integration returns the sum of the steps' errors in the cost, and that of their sizes.
func (e *Estimate) Integration() (signed, size float64) {
	for _, step := range e.Steps {
		signed += step.Cost
		size += math.Abs(step.Cost)
	}
	return signed, size
}
