package stepper

import (
	"context"
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/lanes"
	"github.com/hjbdb/hjbdb/internal/sparse"
)

var (
	errNotFinite = errors.New("the next state is not finite")
	errNoRoot    = errors.New("the implicit step did not converge")
)

const (
	maxDampedIterations = 100
	maxHalvings         = 40
)

// careful is the working memory of rescue.
type careful struct {
	band                   *sparse.Band
	values, z, step, trial []float64
}

// rescue solves lane l from its parent, by damped Newton steps with a pivoting solver.
func (w *worker) rescue(ctx context.Context, at *stage, l int) error {
	n, width := w.s.Dimension(), w.s.width
	if err := ctx.Err(); err != nil {
		return err
	}
	if w.careful == nil {
		band, err := sparse.NewBand(w.s.pattern)
		if err != nil {
			return fmt.Errorf("%w, and %w", errNoRoot, err)
		}
		w.careful = &careful{band, make([]float64, len(w.s.pattern.Column)), make([]float64, n), make([]float64, n), make([]float64, n)}
	}
	c := w.careful
	w.method.forget()
	lanes.Gather(c.z, w.x[l:], width)
	parent, misfit := floats.Norm(c.z, 2), w.misfit(at, l, c.z)
	if !finite(misfit) {
		return errNotFinite
	}
	for range maxDampedIterations {
		if misfit == 0 {
			return nil
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := w.direction(at, l); err != nil {
			return fmt.Errorf("%w: %w", errNoRoot, err)
		}
		size, norm := floats.Norm(c.step, 2), floats.Norm(c.z, 2)
		if allowed, _ := squaredTolerance(parent*parent, norm*norm); size*size <= allowed {
			lanes.Scatter(w.z[l:], floats.AddTo(c.trial, c.z, c.step), width)
			return nil
		}
		smaller, ok := w.search(at, l, misfit)
		if !ok {
			// A tiny step that gains nothing is the rounding error of the rate.
			if size <= 1e-13+1e-10*norm {
				lanes.Scatter(w.z[l:], c.z, width)
				return nil
			}
			break
		}
		misfit = smaller
	}
	return errNoRoot
}

// misfit puts z in lane l and returns the norm of its residual, which it leaves in careful.trial.
func (w *worker) misfit(at *stage, l int, z []float64) float64 {
	lanes.Scatter(w.z[l:], z, w.s.width)
	w.residual(at)
	lanes.Gather(w.careful.trial, w.step[l:], w.s.width)
	return floats.Norm(w.careful.trial, 2)
}

// direction sets careful.step to the Newton step for the residual in careful.trial.
// Slopes that are not finite, as of a square root at 0, are taken from the identity.
func (w *worker) direction(at *stage, l int) error {
	c, pattern := w.careful, w.s.pattern
	lanes.Gather(c.values, w.matrix.Run(at.matrix, w.z)[l:], w.s.width)
	for i := range int32(pattern.Rows) {
		for k := pattern.Start[i]; k < pattern.Start[i+1]; k++ {
			if !finite(c.values[k]) {
				c.values[k] = 0
				if pattern.Column[k] == i {
					c.values[k] = 1
				}
			}
		}
	}
	copy(c.step, c.trial)
	return c.band.Solve(c.values, c.step)
}

// search moves careful.z along the step, which it halves until the misfit falls.
func (w *worker) search(at *stage, l int, misfit float64) (smaller float64, ok bool) {
	c, length := w.careful, 1.0
	for range maxHalvings {
		smaller = w.misfit(at, l, floats.AddScaledTo(c.trial, c.z, length, c.step))
		if smaller < (1-1e-4*length)*misfit {
			lanes.Gather(c.z, w.z[l:], w.s.width)
			return smaller, true
		}
		length /= 2
	}
	return 0, false
}
