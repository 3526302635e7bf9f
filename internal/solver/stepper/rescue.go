package stepper

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

var (
	// ErrStep is matched by the error of a time step that has no usable result.
	ErrStep      = errors.New("a time step failed")
	errNotFinite = errors.New("the next state is not finite")
	errNoRoot    = errors.New("the implicit step did not converge")
)

const (
	maxDampedIterations, maxHalvings = 100, 40
	// Continuation takes at most maxLegs, of at most legIterations each, and none shorter than leastLeg.
	maxLegs, legIterations, leastLeg = 400, 8, 1e-9
)

// careful solves one lane's equation with a pivoting solver, after its batch has failed to.
type careful struct {
	*worker
	at   *stage
	lane int
	// share is the part of the time step that is being taken.
	share float64
	// parent is the squared norm of the lane's parent.
	parent                                float64
	band                                  *sparse.Band
	mass, values, z, step, trial, reached []float64
}

// rescue solves lane l from its parent: by continuation, and where that ends at a fold by damped Newton steps.
func (w *worker) rescue(ctx context.Context, at *stage, l int) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	if w.careful == nil {
		band, err := sparse.NewBand(w.s.pattern)
		if err != nil {
			return fmt.Errorf("%w, and %w", errNoRoot, err)
		}
		vector := func() []float64 { return make([]float64, w.s.Dimension()) }
		w.careful = &careful{worker: w, band: band, mass: w.s.massOn(w.s.pattern), values: make([]float64, len(w.s.pattern.Column)), z: vector(), step: vector(), trial: vector(), reached: vector()}
	}
	c := w.careful
	c.at, c.lane, c.parent = at, l, w.xx[l]
	w.method.forget()
	if c.continuation(ctx) {
		return nil
	}
	return c.damped(ctx)
}

// continuation lengthens the time step from 0 to dt, in legs so short that Newton's method contracts
// on each. Of several roots it so finds the one that continues the parent.
func (c *careful) continuation(ctx context.Context) bool {
	lanes.Gather(c.reached, c.x[c.lane:], c.s.width)
	for legs, done, length := 0, 0.0, 0.25; legs < maxLegs && length > leastLeg && ctx.Err() == nil; legs++ {
		copy(c.z, c.reached)
		if c.share = min(1, done+length); !c.contracts() {
			length /= 4
			continue
		}
		if done, length = c.share, 2*length; done == 1 {
			lanes.Scatter(c.worker.z[c.lane:], c.z, c.s.width)
			return true
		}
		copy(c.reached, c.z)
	}
	return false
}

// contracts takes Newton steps from z, and reports whether they reached a root with each under half the one before.
func (c *careful) contracts() bool {
	last := math.Inf(1)
	for range legIterations {
		if !finite(c.misfit(c.z)) || c.direction() != nil {
			return false
		}
		floats.Add(c.z, c.step)
		size := floats.Norm(c.step, 2)
		if c.within(size) {
			return true
		}
		if !(size < last/2) {
			return false
		}
		last = size
	}
	return false
}

// within reports whether a step of this size, at z, is within the tolerance.
func (c *careful) within(size float64) bool {
	allowed, _ := squaredTolerance(c.parent, floats.Dot(c.z, c.z))
	return size*size <= allowed
}

func (c *careful) damped(ctx context.Context) error {
	c.share = 1
	lanes.Gather(c.z, c.x[c.lane:], c.s.width)
	misfit := c.misfit(c.z)
	if !finite(misfit) {
		return errNotFinite
	}
	for range maxDampedIterations {
		if err := ctx.Err(); err != nil || misfit == 0 {
			return err
		}
		if err := c.direction(); err != nil {
			return fmt.Errorf("%w: %w", errNoRoot, err)
		}
		size := floats.Norm(c.step, 2)
		if c.within(size) {
			lanes.Scatter(c.worker.z[c.lane:], floats.AddTo(c.trial, c.z, c.step), c.s.width)
			return nil
		}
		smaller, ok := c.search(misfit)
		if !ok {
			// A tiny step that gains nothing is the rounding error of the rate.
			if size <= 1e-13+1e-10*floats.Norm(c.z, 2) {
				lanes.Scatter(c.worker.z[c.lane:], c.z, c.s.width)
				return nil
			}
			break
		}
		misfit = smaller
	}
	return errNoRoot
}

// misfit puts z in the lane and returns the norm of its residual, which it leaves in trial.
func (c *careful) misfit(z []float64) float64 {
	lanes.Scatter(c.worker.z[c.lane:], z, c.s.width)
	c.residual(c.at, c.share)
	lanes.Gather(c.trial, c.worker.step[c.lane:], c.s.width)
	return floats.Norm(c.trial, 2)
}

// direction sets step to the Newton step for the residual in trial.
// Slopes that are not finite, as of a square root at 0, are left out.
func (c *careful) direction() error {
	lanes.Gather(c.values, c.matrix.Run(c.at.matrix, c.worker.z)[c.lane:], c.s.width)
	for k, v := range c.values {
		if c.values[k] = c.mass[k]; finite(v) {
			c.values[k] += c.share * (v - c.mass[k])
		}
	}
	copy(c.step, c.trial)
	return c.band.Solve(c.values, c.step)
}

// search moves z along the step, which it halves until the misfit falls.
func (c *careful) search(misfit float64) (smaller float64, ok bool) {
	length := 1.0
	for range maxHalvings {
		smaller = c.misfit(floats.AddScaledTo(c.trial, c.z, length, c.step))
		if smaller < (1-1e-4*length)*misfit {
			lanes.Gather(c.z, c.worker.z[c.lane:], c.s.width)
			return smaller, true
		}
		length /= 2
	}
	return 0, false
}
