// Package descent minimises a smooth function within a box, by a limited-memory BFGS method
// with projection. Gonum's optimisers take no bounds. The package imports nothing of hjbdb.
package descent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	memory, maxIterations, maxHalvings = 20, 1000, 20
	// The method stops after maxStalls steps in a row that each gain less than stall times the value.
	stall, maxStalls = 2e-9, 3
)

// Problem is a function on the box from Low to High.
type Problem struct {
	Low, High []float64
	// Value may be +Inf where the function is not defined.
	Value func(x []float64) (float64, error)
	// Gradient is only called at the point of the last call of Value.
	Gradient func(x []float64) ([]float64, error)
}

// Result is a local minimum, whose Value is never above that at the start.
type Result struct {
	X          []float64
	Value      float64
	Iterations int
}

// pair is a step and the change of the gradient along it.
type pair struct{ step, change []float64 }

// Minimise descends from a point of the box.
func Minimise(p Problem, start []float64) (r Result, err error) {
	r.X = slices.Clone(start)
	if r.Value, err = p.Value(r.X); err != nil || math.IsInf(r.Value, 1) {
		return r, err
	}
	gradient, err := p.gradient(r.X)
	var history []pair
	for stalls := 0; err == nil && stalls < maxStalls && r.Iterations < maxIterations; {
		x, value, searchErr := p.search(r, gradient, p.direction(r.X, gradient, history))
		if searchErr != nil || x == nil && history == nil {
			return r, searchErr
		}
		if x == nil {
			history = nil // try again along the gradient
			continue
		}
		if stalls++; r.Value-value > stall*math.Abs(value) {
			stalls = 0
		}
		step, before := floats.SubTo(make([]float64, len(x)), x, r.X), gradient
		r = Result{x, value, r.Iterations + 1}
		if gradient, err = p.gradient(x); err == nil {
			history = append(history[max(0, len(history)+1-memory):], pair{step, floats.SubTo(before, gradient, before)})
		}
	}
	return r, err
}

// gradient is Gradient, with no move along a variable that has no slope, as a root has at 0.
func (p Problem) gradient(x []float64) ([]float64, error) {
	gradient, err := p.Gradient(x)
	for i, v := range gradient {
		if math.IsNaN(v) || math.IsInf(v, 0) {
			gradient[i] = 0
		}
	}
	return gradient, err
}

// direction returns the quasi-Newton step in the variables that no bound holds, by the two-loop
// recursion. The first guess at the inverse Hessian is a multiple of the squares of the box's sides.
func (p Problem) direction(x, gradient []float64, history []pair) []float64 {
	free, metric := make([]float64, len(x)), make([]float64, len(x))
	for i, g := range gradient {
		if g > 0 && x[i] > p.Low[i] || g <= 0 && x[i] < p.High[i] {
			free[i], metric[i] = 1, (p.High[i]-p.Low[i])*(p.High[i]-p.Low[i])
		}
	}
	times := func(a, b []float64) []float64 { return floats.MulTo(make([]float64, len(a)), a, b) }
	var usable []pair
	for _, h := range history {
		if h = (pair{times(free, h.step), times(free, h.change)}); floats.Dot(h.step, h.change) > 1e-8*floats.Norm(times(h.step, h.change), 1) {
			usable = append(usable, h)
		}
	}
	d, shares := times(free, gradient), make([]float64, len(usable))
	for k, h := range slices.Backward(usable) {
		shares[k] = floats.Dot(h.step, d) / floats.Dot(h.step, h.change)
		floats.AddScaled(d, -shares[k], h.change)
	}
	// Without a history, the steepest variable moves by a quarter of its side.
	steepest := 0.0
	for i, v := range d {
		steepest = max(steepest, math.Abs(v)*math.Sqrt(metric[i]))
	}
	scale := 0.25 / max(steepest, math.SmallestNonzeroFloat64*1e20)
	if len(usable) > 0 {
		h := usable[len(usable)-1]
		scale = floats.Dot(h.step, h.change) / floats.Dot(h.change, times(metric, h.change))
	}
	floats.Mul(d, metric)
	floats.Scale(scale, d)
	for k, h := range usable {
		floats.AddScaled(d, shares[k]-floats.Dot(h.change, d)/floats.Dot(h.step, h.change), h.step)
	}
	floats.Scale(-1, d)
	return d
}

// search halves the step, bent into the box, until the value falls by a share of what the gradient promises.
// It returns nil if none does.
func (p Problem) search(from Result, gradient, direction []float64) (x []float64, value float64, err error) {
	x = make([]float64, len(direction))
	for halvings := range maxHalvings {
		promised := 0.0
		for i, d := range direction {
			x[i] = min(max(from.X[i]+math.Ldexp(d, -halvings), p.Low[i]), p.High[i])
			promised += gradient[i] * (x[i] - from.X[i])
		}
		if !(promised < 0) {
			continue
		}
		if value, err = p.Value(x); err != nil || value <= from.Value+1e-4*promised {
			return x, value, err
		}
	}
	return nil, 0, nil
}
