package stepper

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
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
	// leftDomain says that a residual has been undefined.
	leftDomain bool
	band       *sparse.Band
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
	const batches, vectors = 5, 6
	bytes := band.Bytes() + 8*int64((batches*lanes.Narrow+vectors)*s.unknowns+2*len(s.pattern.Column))
	if w.claim != nil && !w.claim(bytes) {
		return nil, &fallbackMemoryError{bytes}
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

// solveLane solves lane l from its parent.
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
	if err := ls.solve(ctx); err != nil {
		return err
	}
	lanes.Scatter(w.z[l:], ls.z, w.width)
	return nil
}

// solve sets z to a root: by continuation, where that ends at a fold by damped Newton steps, and
// where an infinite slope defeats both from inside the rate's domain.
func (ls *laneSolver) solve(ctx context.Context) error {
	var err error
	continued := ls.continuation(ctx)
	ls.share = 1
	if !continued {
		err = ls.dampedNewton(ctx)
	}
	if err == nil && dense.Finite(ls.evaluate(ls.z)) && !ls.stuck() {
		return nil
	}
	copy(ls.reached, ls.z)
	if ls.interiorNewton(ctx) {
		return nil
	}
	// The residual of a very stiff equation may be large at its root.
	copy(ls.z, ls.reached)
	return err
}

func (ls *laneSolver) load(w *worker, at *stage, l int) {
	ls.at = at
	ls.leftDomain = false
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
	norm := floats.Norm(ls.residual, 2)
	ls.leftDomain = ls.leftDomain || math.IsNaN(norm)
	return norm
}

// newtonStep sets step to Newton's at the point that was last evaluated.
// Slopes that are not finite, as of a square root at 0, are left out.
func (ls *laneSolver) newtonStep() error {
	lanes.Gather(ls.matrix, ls.batch.matrix.Run(ls.at.matrix, ls.batch.z), lanes.Narrow)
	for k, v := range ls.matrix {
		ls.matrix[k] = ls.mass[k]
		if dense.Finite(v) {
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
			return true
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
		if !dense.Finite(ls.evaluate(ls.z)) || ls.newtonStep() != nil {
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

// stuck reports whether z, which was last evaluated, only seems to be a root.
func (ls *laneSolver) stuck() bool { return stuckAtZero(ls.z, ls.residual, 1, ls.allowed()) }

// dampedNewton sets z to a root, by Newton steps from the parent that are shortened until the residual falls.
func (ls *laneSolver) dampedNewton(ctx context.Context) error {
	copy(ls.z, ls.parent)
	norm := ls.evaluate(ls.z)
	if !dense.Finite(norm) {
		return errNotFinite
	}
	for range ls.iterations {
		if err := ctx.Err(); err != nil || norm == 0 {
			return err
		}
		if err := ls.newtonStep(); err != nil {
			return fmt.Errorf("%w: %w", errNoRoot, err)
		}
		size := floats.Norm(ls.step, 2)
		if size*size <= ls.allowed() {
			floats.Add(ls.z, ls.step)
			return nil
		}
		if !ls.lineSearch(norm) {
			// A tiny step that gains nothing is the rounding error of the rate.
			if size <= 1e-13+1e-10*floats.Norm(ls.z, 2) {
				return nil
			}
			break
		}
		norm = floats.Norm(ls.residual, 2)
	}
	return errNoRoot
}

// lineSearch moves z along the step, which it halves until the norm of the residual falls by Armijo's rule.
func (ls *laneSolver) lineSearch(norm float64) bool {
	length := 1.0
	for range ls.halvings {
		if ls.evaluate(floats.AddScaledTo(ls.trial, ls.z, length, ls.step)) < (1-sufficientDecrease*length)*norm {
			copy(ls.z, ls.trial)
			return true
		}
		length /= 2
	}
	return false
}

// nearZero reports whether an element of the parent is 0 within the tolerance of the step that made it, or beside the given size.
func (ls *laneSolver) nearZero(i int, size float64) bool {
	return math.Abs(ls.parent[i]) <= max(relativeError*math.Sqrt(ls.parentSquare), towardsZero*size)
}

// interiorNewton is for a rate, such as a square root, whose domain ends at 0 with an infinite slope. It starts the
// elements that are near 0 well inside the domain, and takes whole Newton steps that keep them there. It reports whether z is a root.
func (ls *laneSolver) interiorNewton(ctx context.Context) bool {
	for i, v := range ls.parent {
		ls.z[i] = v
		if v < 0 && ls.nearZero(i, 0) {
			ls.z[i] = 0
		}
	}
	norm := ls.evaluate(ls.z)
	lifted := false
	for i := range ls.z {
		if ls.nearZero(i, norm) {
			ls.z[i] = max(ls.z[i], towardsZero*norm)
			lifted = true
		}
	}
	if !dense.Finite(norm) || !lifted && !ls.leftDomain {
		return false
	}
	ls.evaluate(ls.z)
	for range ls.iterations {
		if ctx.Err() != nil || ls.newtonStep() != nil {
			return false
		}
		if floats.Dot(ls.step, ls.step) <= ls.allowed() && !ls.stuck() {
			return true
		}
		if !ls.stepWithinDomain() {
			return false
		}
	}
	return false
}

// stepWithinDomain adds the step to z. If the residual is undefined there, the elements that
// became negative only shrink. It reports whether the residual is then defined.
func (ls *laneSolver) stepWithinDomain() bool {
	copy(ls.trial, ls.z)
	floats.Add(ls.z, ls.step)
	if dense.Finite(ls.evaluate(ls.z)) {
		return true
	}
	for i, before := range ls.trial {
		if before >= 0 && ls.z[i] < 0 {
			ls.z[i] = towardsZero * before
		}
	}
	return dense.Finite(ls.evaluate(ls.z))
}
