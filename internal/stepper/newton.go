package stepper

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/lanes"
)

const (
	// A child's Euclidean error is kept below both of these, as far as rounding allows.
	absoluteError = 5e-7
	relativeError = 2e-8
	rounding      = 2e-15

	maxIterations = 16
	// slow is the ratio of successive steps above which the matrix is factored anew.
	slow = 0.05
)

// solver solves the linear systems of all the lanes at once.
type solver interface {
	// factor takes the matrices' values, which stay unchanged until the last solve.
	factor(values []float64)
	// solve replaces b by the solutions. A lane that fails is not finite.
	solve(b []float64)
}

// dense solves by LU factors without pivoting.
type dense struct {
	n  int
	lu []float64
}

func (d *dense) factor(values []float64) {
	copy(d.lu, values)
	lanes.Factor(d.lu, d.n, denseLanes)
}

func (d *dense) solve(b []float64) { lanes.Solve(d.lu, b, d.n, denseLanes) }

// tolerance returns the error allowed in a child of norm z whose parent has norm x,
// and the part of it that is due to rounding.
func tolerance(x, z float64) (allowed, noise float64) {
	noise = rounding * (x + z)
	return max(noise, min(absoluteError, relativeError*z)), noise
}

// residual sets step to Mass (x - z) + dt Rate.
func (w *worker) residual(at *stage) {
	if mass := w.s.system.Mass; mass != nil {
		lanes.Sub(w.change, w.x, w.z)
		lanes.Sparse(w.step, mass, w.change, w.s.width, false)
	} else {
		lanes.Sub(w.step, w.x, w.z)
	}
	state := w.x
	if w.s.implicit {
		state = w.z
	}
	lanes.Axpby(w.step, 1, w.step, w.s.dt, w.rate.Run(at.rate, state))
}

// newton improves z, keeping the factors while they serve, and reports which lanes converged.
func (w *worker) newton(at *stage, count int) (solved [denseLanes]bool) {
	width := w.s.width
	var last perLane
	var lost [denseLanes]bool
	for iteration := range maxIterations {
		fresh := !w.factored
		if fresh {
			values := w.matrix.Run(at.matrix, w.z)
			lanes.Dot(w.aa[:width], values, values, width)
			w.solver.factor(values)
			w.factored = true
		}
		w.residual(at)
		w.solver.solve(w.step)
		lanes.Add(w.z, w.z, w.step)
		lanes.Dot(w.ss[:width], w.step, w.step, width)
		lanes.Dot(w.zz[:width], w.z, w.z, width)
		busy := false
		for l := range count {
			// An infinite slope gives a zero step, which must not pass for convergence.
			if lost[l] || !finite(w.ss[l]+w.zz[l]+w.aa[l]) {
				lost[l], solved[l] = true, false
				continue
			}
			size := math.Sqrt(w.ss[l])
			allowed, noise := tolerance(math.Sqrt(w.xx[l]), math.Sqrt(w.zz[l]))
			ratio := size / last[l]
			last[l] = size
			switch {
			case size <= noise, size <= allowed && (solved[l] || !w.s.curved):
				solved[l] = true
			case iteration == 0:
				solved[l], busy = false, true
			case ratio < 0.5 && size*max(4*ratio, slow) <= allowed:
				// The steps to come sum to size*ratio/(1-ratio) if the ratio holds.
				solved[l] = true
			case ratio > 2 && fresh:
				lost[l], solved[l] = true, false
			default:
				solved[l], busy = false, true
				if ratio > slow && w.s.curved {
					w.factored = false
				}
			}
		}
		if !busy {
			break
		}
	}
	return solved
}
