package stepper

import "github.com/hjbdb/hjbdb/internal/numeric/lanes"

const (
	// A child's Euclidean error is kept below both of these, as far as rounding allows.
	absoluteError = 5e-7
	relativeError = 2e-8
	rounding      = 3e-15
	// fast is the least ratio of successive steps that is relied on to hold for the next one.
	fast = 0.05
)

type status uint8

const (
	open status = iota
	solved
	// lost lanes are left to rescue.
	lost
)

// convergence follows the lanes of a batch through an iteration.
type convergence struct {
	status [lanes.Wide]status
	// Squared norms of the parents, the children, the step and the step before.
	xx, zz, ss, last lanes.PerLane
}

// squaredTolerance returns the square of the error allowed in a child, and of the part that is due to rounding.
func squaredTolerance(xx, zz float64) (allowed, noise float64) {
	allowed, noise = relativeError*relativeError*zz, rounding*rounding*(xx+zz)
	if allowed > absoluteError*absoluteError {
		allowed = absoluteError * absoluteError
	}
	if allowed < noise {
		allowed = noise
	}
	return allowed, noise
}

// verdict says how an iteration goes in its slowest open lane.
type verdict struct {
	// lane is -1 if none is open. ratio is its step over the one before, squared, or 0 after the first step.
	lane  int
	ratio float64
}

// judge updates the status of the lanes after a step, given ss and zz. exact says that the step
// solved a linear equation, first that there is no step before to compare it with, and newton that it
// had the lane's own fresh Jacobian.
func (c *convergence) judge(count int, first, exact, newton bool) verdict {
	worst := verdict{lane: -1}
	for l := range count {
		size, last := c.ss[l], c.last[l]
		c.last[l] = size
		if !finite(size + c.zz[l]) {
			c.status[l] = lost
		}
		if c.status[l] == lost {
			continue
		}
		allowed, noise := squaredTolerance(c.xx[l], c.zz[l])
		switch {
		case size <= noise, size <= allowed && (exact || c.status[l] == solved):
			c.status[l] = solved
		case !first && size <= 1e-6*allowed,
			// The steps to come sum to less than the step times 3 ratio, if a ratio below a half holds.
			!first && 4*size < last && size*fast*fast <= allowed && 9*size*size <= allowed*last:
			c.status[l] = solved
		case !first && size > last && newton:
			// Newton's method is wandering, and might end at a root that has nothing to do with the parent.
			c.status[l] = lost
		case first:
			c.status[l], worst.lane = open, l
		default:
			if c.status[l] = open; size >= worst.ratio*last {
				worst = verdict{l, size / last}
			}
		}
	}
	return worst
}

// quickly is judge for the two usual cases, at a fraction of its cost: every lane is solved by a step far
// smaller than the one before, or the first that is not is well on its way. It reports whether one of them holds.
func (c *convergence) quickly(count int) bool {
	for l, size := range c.ss[:count] {
		error2, last := size*fast*fast, c.last[l]
		if c.status[l] != open || !(size <= last*fast*fast) {
			return false
		}
		if 9*size > last*fast*fast {
			error2 = 9 * size * size / last
		}
		if !(error2 <= absoluteError*absoluteError && error2 <= relativeError*relativeError*c.zz[l]) {
			c.last = c.ss
			return true
		}
	}
	for l := range c.status {
		c.status[l] = solved
	}
	return true
}
