package stochastic

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// value is the value function at one time: with d = z - mean and s = axes d, a quadratic and some Gaussian bumps,
//
//	V(z) = level + slope . d + d' curvature d / 2 + sum over j of heights[j] exp(-sharpness[j] |s - centres[j]|^2).
//
// So it is exact for a linear-quadratic problem, and stays quadratic far from the states that it was fitted to.
type value struct {
	*basis
	level     float64
	slope     []float64
	curvature dense.Matrix
	heights   []float64
	// least is -Inf for a quadratic, and else the least value that was fitted. A backup takes no lower one, so no
	// control is drawn to where the fit has dipped between or beyond its points.
	least float64
}

// evaluator evaluates values without allocating. It serves one goroutine.
type evaluator struct {
	offset []float64
	// bumps holds each bump at the last point, and after value, times its height and its sharpness.
	bumps          []float64
	apart, weighed []float64
	inner, half    []float64
}

func newEvaluator(rank int) *evaluator {
	return &evaluator{
		offset: make([]float64, rank),
		inner:  make([]float64, maxCurved*maxCurved), half: make([]float64, maxCurved*rank),
	}
}

// locate sets offset to d, row i of apart to s[i] - centres[i], and bumps to the Gaussians.
func (e *evaluator) locate(b *basis, z []float64) {
	for i, mean := range b.mean {
		e.offset[i] = z[i] - mean
	}
	count := len(b.sharpness)
	e.bumps = slices.Grow(e.bumps[:0], count)[:count]
	if count == 0 {
		return
	}
	curved := b.axes.Rows
	e.apart = slices.Grow(e.apart[:0], curved*count)[:curved*count]
	e.weighed = slices.Grow(e.weighed[:0], count)[:count]
	clear(e.bumps)
	for i := range curved {
		apart := e.apart[i*count:][:count]
		lanes.Affine(apart, -1, b.centres.Row(i), dense.Dot(b.axes.Row(i), e.offset))
		lanes.Mul(e.weighed, apart, apart)
		lanes.Sub(e.bumps, e.bumps, e.weighed)
	}
	lanes.Mul(e.bumps, e.bumps, b.sharpness)
	for j, exponent := range e.bumps {
		if exponent < leastExponent {
			e.bumps[j] = leastExponent
		}
	}
	lanes.Exp(e.bumps, e.bumps)
}

// leastExponent keeps the products of far bumps from the slow subnormal numbers.
const leastExponent = -100

// value returns V(z), and sets its gradient.
func (e *evaluator) value(v *value, z, gradient []float64) float64 {
	e.locate(v.basis, z)
	copy(gradient, v.slope)
	dense.MulVecAdd(gradient, 1, v.curvature, e.offset)
	sum := v.level + (dense.Dot(v.slope, e.offset)+dense.Dot(gradient, e.offset))/2
	count := len(e.bumps)
	if count == 0 {
		return sum
	}
	sum += dense.Dot(e.bumps, v.heights)
	lanes.Mul(e.bumps, e.bumps, v.heights)
	lanes.Mul(e.bumps, e.bumps, v.sharpness)
	for i := range v.axes.Rows {
		dense.Axpy(gradient, -2*dense.Dot(e.bumps, e.apart[i*count:][:count]), v.axes.Row(i))
	}
	return sum
}

// hessian sets h to V” at the point of the last call of value.
func (e *evaluator) hessian(v *value, h dense.Matrix) {
	h.CopyFrom(v.curvature)
	count := len(e.bumps)
	if count == 0 {
		return
	}
	curved := v.axes.Rows
	total := 0.0
	for _, bump := range e.bumps {
		total += bump
	}
	inner := dense.Wrap(curved, curved, e.inner)
	for i := range curved {
		lanes.Mul(e.weighed, e.bumps, v.sharpness)
		lanes.Mul(e.weighed, e.weighed, e.apart[i*count:][:count])
		for j := range i + 1 {
			entry := 4 * dense.Dot(e.weighed, e.apart[j*count:][:count])
			inner.Set(i, j, entry)
			inner.Set(j, i, entry)
		}
		inner.Add(i, i, -2*total)
	}
	half := dense.Wrap(curved, h.Cols, e.half)
	half.Zero()
	dense.MulAdd(half, 1, inner, v.axes)
	dense.TransMulAdd(h, 1, v.axes, half)
}
