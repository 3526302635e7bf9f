package stepper

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// effort bounds the work on one lane.
type effort struct {
	// A continuation tries at most increments, none of them below leastIncrement of the time step.
	increments     int
	leastIncrement float64
	// Damped Newton takes at most iterations, and halves each step at most so often.
	iterations, halvings int
}

var (
	fullEffort = effort{increments: 400, leastIncrement: 1e-9, iterations: 100, halvings: 40}
	// Once failuresAtFullEffort steps of a call have failed, the others get lowEffort: where some branches run away,
	// many do, and each would take as long as thousands of ordinary steps.
	lowEffort = effort{increments: 12, leastIncrement: 1.0 / 32, iterations: 20, halvings: 6}
)

const (
	failuresAtFullEffort = 1
	// correctorIterations bounds Newton's steps for one increment of a continuation.
	correctorIterations = 8
	// sufficientDecrease is the constant of Armijo's rule.
	sufficientDecrease = 1e-4
	// An element that a step would make negative, and so take out of the rate's domain, shrinks by this factor instead.
	towardsZero = 1e-4
	// maxEscapes bounds the steps that are taken away from an infinite slope. Each doubles or halves an element's exponent.
	maxEscapes = 20
)

// laneSolver solves one lane's equation with a pivoting solver, after its batch has failed to.
// It copies the lane to every lane of a narrow batch of its own.
type laneSolver struct {
	batch equation
	at    *stage
	effort
	// share is the part of the time step that is being taken.
	share        float64
	parentSquare float64
	band         *sparse.Band
	// mass and matrix are values on the pattern.
	mass, matrix []float64
	// residual is that of the last call of evaluate, and reached is the last root of a continuation.
	parent, z, step, trial, residual, reached []float64
}

func newLaneSolver(w *worker) (*laneSolver, error) {
	s := w.s
	band, err := sparse.NewBand(s.pattern)
	if err != nil {
		return nil, err
	}
	batch := func() []float64 { return lanes.Make(s.unknowns * lanes.Narrow) }
	vector := func() []float64 { return make([]float64, s.unknowns) }
	ls := &laneSolver{
		batch:    equation{s: s, width: lanes.Narrow, rate: w.rate, matrix: w.matrix, x: batch(), z: batch(), known: batch(), step: batch(), change: batch()},
		band:     band,
		mass:     s.massOn(s.pattern),
		matrix:   make([]float64, len(s.pattern.Column)),
		parent:   vector(),
		z:        vector(),
		step:     vector(),
		trial:    vector(),
		residual: vector(),
		reached:  vector(),
	}
	if w.width != lanes.Narrow {
		ls.batch.rate = s.rate.Machine(lanes.Narrow)
		ls.batch.matrix = s.matrix.Machine(lanes.Narrow)
	}
	return ls, nil
}

// solveLane solves lane l from its parent: by continuation, and where that ends at a fold by damped Newton steps.
func (w *worker) solveLane(ctx context.Context, at *stage, l int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if w.fallback == nil {
		ls, err := newLaneSolver(w)
		if err != nil {
			return fmt.Errorf("%w, and %w", errNoRoot, err)
		}
		w.fallback = ls
	}
	w.solver.forget()
	ls := w.fallback
	ls.load(w, at, l)
	if !ls.continuation(ctx) {
		if err := ls.dampedNewton(ctx); err != nil {
			return err
		}
	}
	lanes.Scatter(w.z[l:], ls.z, w.width)
	return nil
}

func (ls *laneSolver) load(w *worker, at *stage, l int) {
	ls.at = at
	ls.parentSquare = w.parentSquares[l]
	ls.effort = fullEffort
	if w.drops.failures >= failuresAtFullEffort {
		ls.effort = lowEffort
	}
	lanes.Gather(ls.parent, w.x[l:], w.width)
	lanes.Broadcast(ls.batch.x, ls.parent, lanes.Narrow)
	clear(ls.trial)
	if w.known != nil {
		lanes.Gather(ls.trial, w.known[l:], w.width)
	}
	lanes.Broadcast(ls.batch.known, ls.trial, lanes.Narrow)
}

// evaluate sets residual to that at z, and returns its norm.
func (ls *laneSolver) evaluate(z []float64) float64 {
	lanes.Broadcast(ls.batch.z, z, lanes.Narrow)
	ls.batch.residual(ls.at, ls.share)
	lanes.Gather(ls.residual, ls.batch.step, lanes.Narrow)
	return floats.Norm(ls.residual, 2)
}

// newtonStep sets step to Newton's at the point that was last evaluated.
// Slopes that are not finite, as of a square root at 0, are left out.
func (ls *laneSolver) newtonStep() error {
	lanes.Gather(ls.matrix, ls.batch.matrix.Run(ls.at.matrix, ls.batch.z), lanes.Narrow)
	for k, v := range ls.matrix {
		ls.matrix[k] = ls.mass[k]
		if finite(v) {
			ls.matrix[k] += ls.share * (v - ls.mass[k])
		}
	}
	copy(ls.step, ls.residual)
	return ls.band.Solve(ls.matrix, ls.step)
}

// allowed returns the squared tolerance at z.
func (ls *laneSolver) allowed() float64 {
	allowed, _ := squaredTolerance(ls.parentSquare, floats.Dot(ls.z, ls.z))
	return allowed
}

// continuation lengthens the time step from 0 to dt, in increments so short that Newton's method contracts on
// each (Deuflhard, Newton Methods for Nonlinear Problems, chapter 5). Of several roots it so finds the one that
// continues the parent. It reports whether z is that root.
func (ls *laneSolver) continuation(ctx context.Context) bool {
	copy(ls.reached, ls.parent)
	done := 0.0
	increment := 0.25
	for tried := 0; tried < ls.increments && increment > ls.leastIncrement && ctx.Err() == nil; tried++ {
		copy(ls.z, ls.reached)
		ls.share = min(1, done+increment)
		if !ls.correct() {
			increment /= 4
			continue
		}
		if ls.share == 1 {
			return finite(ls.evaluate(ls.z)) && !stuckAtZero(ls.z, ls.residual, 1, ls.allowed())
		}
		done = ls.share
		increment *= 2
		copy(ls.reached, ls.z)
	}
	return false
}

// correct takes Newton steps from z, and reports whether they reached a root with each under half the one before.
func (ls *laneSolver) correct() bool {
	last := math.Inf(1)
	for range correctorIterations {
		if !finite(ls.evaluate(ls.z)) || ls.newtonStep() != nil {
			return false
		}
		floats.Add(ls.z, ls.step)
		size := floats.Norm(ls.step, 2)
		if size*size <= ls.allowed() {
			return true
		}
		if !(size < last/2) {
			return false
		}
		last = size
	}
	return false
}

// dampedNewton sets z to a root, by Newton steps from the parent that are shortened until the residual falls.
func (ls *laneSolver) dampedNewton(ctx context.Context) error {
	ls.share = 1
	norm := ls.start()
	if !finite(norm) {
		return errNotFinite
	}
	escapes := 0
	for range ls.iterations {
		if err := ctx.Err(); err != nil || norm == 0 {
			return err
		}
		if err := ls.newtonStep(); err != nil {
			return fmt.Errorf("%w: %w", errNoRoot, err)
		}
		size := floats.Norm(ls.step, 2)
		// The floor lets a tiny state count as zero beside its residual.
		stuck := escapes < maxEscapes && stuckAtZero(ls.z, ls.residual, 1, max(ls.allowed(), 1e-16*norm*norm))
		switch {
		case stuck && ls.fullStep():
			escapes++
		case size*size <= ls.allowed():
			ls.fullStep()
			return nil
		case !ls.lineSearch(norm):
			// A tiny step that gains nothing is the rounding error of the rate.
			if size <= 1e-13+1e-10*floats.Norm(ls.z, 2) {
				return nil
			}
			return errNoRoot
		}
		norm = floats.Norm(ls.residual, 2)
	}
	return errNoRoot
}

// start sets z to the parent, and returns the norm of its residual. If that is undefined, the elements
// that are negative by no more than the tolerance of the step before become 0.
func (ls *laneSolver) start() float64 {
	copy(ls.z, ls.parent)
	norm := ls.evaluate(ls.z)
	if finite(norm) {
		return norm
	}
	allowed := ls.allowed()
	for i, v := range ls.z {
		if v < 0 && v*v <= allowed {
			ls.z[i] = 0
		}
	}
	return ls.evaluate(ls.z)
}

// try sets trial to z plus a multiple of the step, and returns the norm of its residual. If that is
// undefined, it keeps the elements that were not negative from becoming so.
func (ls *laneSolver) try(length float64) float64 {
	norm := ls.evaluate(floats.AddScaledTo(ls.trial, ls.z, length, ls.step))
	if finite(norm) {
		return norm
	}
	clipped := false
	for i, v := range ls.z {
		if v >= 0 && ls.trial[i] < 0 {
			ls.trial[i] = towardsZero * v
			clipped = true
		}
	}
	if !clipped {
		return norm
	}
	return ls.evaluate(ls.trial)
}

// fullStep moves z by the whole step, and reports whether it could: the residual must be defined there.
func (ls *laneSolver) fullStep() bool {
	if !finite(ls.try(1)) {
		return false
	}
	copy(ls.z, ls.trial)
	return true
}

// lineSearch moves z along the step, which it halves until the norm of the residual falls by Armijo's rule.
func (ls *laneSolver) lineSearch(norm float64) bool {
	length := 1.0
	for range ls.halvings {
		if ls.try(length) < (1-sufficientDecrease*length)*norm {
			copy(ls.z, ls.trial)
			return true
		}
		length /= 2
	}
	return false
}
