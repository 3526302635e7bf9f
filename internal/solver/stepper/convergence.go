package stepper

import (
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	// A child's Euclidean error is kept below both of these, as far as rounding allows.
	absoluteError = 5e-7
	relativeError = 2e-8
	rounding      = 3e-15
	// fastContraction is the least ratio of successive steps that is relied on to hold for the next one.
	fastContraction = 0.05
)

type status uint8

const (
	open status = iota
	solved
	// diverged lanes are left to the fallback.
	diverged
)

// convergence follows the lanes of a batch through an iteration.
type convergence struct {
	status [lanes.Wide]status
	// These are squared Euclidean norms.
	parentSquares, childSquares, stepSquares, lastStepSquares lanes.PerLane
}

// squaredTolerance returns the square of the error allowed in a child, and of the part that is due to rounding.
func squaredTolerance(parentSquare, childSquare float64) (allowed, noise float64) {
	allowed = relativeError * relativeError * childSquare
	noise = rounding * rounding * (parentSquare + childSquare)
	if allowed > absoluteError*absoluteError {
		allowed = absoluteError * absoluteError
	}
	if allowed < noise {
		allowed = noise
	}
	return allowed, noise
}

// stuckAtZero reports whether the residual of an element of z is beyond the squared tolerance, and larger than
// the element itself. Next to an infinite slope, as of a square root at 0, Newton's steps are short however far
// away the root is. The elements lie stride apart.
func stuckAtZero(z, residual []float64, stride int, allowed float64) bool {
	for i := 0; i < len(z); i += stride {
		if !(residual[i]*residual[i] <= max(allowed, z[i]*z[i])) {
			return true
		}
	}
	return false
}

// iterationKind describes the step that was just taken.
type iterationKind struct {
	// first says that there is no step before to compare it with, exact that it solved a
	// linear equation, and fullNewton that it had the lane's own fresh Jacobian.
	first, exact, fullNewton bool
}

// slowestLane says how an iteration goes in its slowest open lane.
type slowestLane struct {
	// lane is -1 if none is open.
	lane int
	// contraction is its step over the one before, squared, or 0 after the first step.
	contraction float64
}

// update sets the status of the lanes after a step, from the squares of the step and the children.
func (c *convergence) update(count int, kind iterationKind) slowestLane {
	slowest := slowestLane{lane: -1}
	for l := range count {
		size := c.stepSquares[l]
		last := c.lastStepSquares[l]
		c.lastStepSquares[l] = size
		if !dense.Finite(size + c.childSquares[l]) {
			c.status[l] = diverged
		}
		if c.status[l] == diverged {
			continue
		}
		allowed, noise := squaredTolerance(c.parentSquares[l], c.childSquares[l])
		switch {
		case size <= noise, size <= allowed && (kind.exact || c.status[l] == solved):
			c.status[l] = solved
		case kind.first:
			c.status[l] = open
			slowest.lane = l
		case size <= 1e-6*allowed,
			// The steps to come sum to less than the step times 3 ratio, if a ratio below a half holds.
			4*size < last && size*fastContraction*fastContraction <= allowed && 9*size*size <= allowed*last:
			c.status[l] = solved
		case size > last && kind.fullNewton:
			// Newton's method is wandering, and might end at a root that has nothing to do with the parent.
			c.status[l] = diverged
		default:
			c.status[l] = open
			if size >= slowest.contraction*last {
				slowest = slowestLane{lane: l, contraction: size / last}
			}
		}
	}
	return slowest
}

// updateIfFast is update for the two usual cases, at a fraction of its cost: every lane is solved by a step far
// smaller than the one before, or the first that is not is well on its way. It reports whether one of them holds.
func (c *convergence) updateIfFast(count int) bool {
	for l, size := range c.stepSquares[:count] {
		last := c.lastStepSquares[l]
		if c.status[l] != open || !(size <= last*fastContraction*fastContraction) {
			return false
		}
		squaredError := size * fastContraction * fastContraction
		if 9*size > last*fastContraction*fastContraction {
			squaredError = 9 * size * size / last
		}
		if !(squaredError <= absoluteError*absoluteError && squaredError <= relativeError*relativeError*c.childSquares[l]) {
			c.lastStepSquares = c.stepSquares
			return true
		}
	}
	for l := range c.status {
		c.status[l] = solved
	}
	return true
}
