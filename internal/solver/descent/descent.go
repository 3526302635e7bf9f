// Package descent minimises a smooth function within a box, by the limited-memory BFGS method (Nocedal and Wright,
// Numerical Optimization, section 7.2) with steps projected on the box. Each step s and change y of the gradient update
// the inverse Hessian by
//
//	H = (I - s y' / y's) H (I - y s' / y's) + s s' / y's.
//
// Gonum's optimisers take no bounds. The package imports nothing of hjbdb.
package descent

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	historyLength = 20
	maxIterations = 1000
	maxHalvings   = 20
	// The method stops after maxStalls steps in a row that each gain less than stall times the value.
	stall     = 2e-9
	maxStalls = 3
	// sufficientDecrease is the constant of Armijo's rule.
	sufficientDecrease = 1e-4
	// A point that no step improves is a minimum if a move across the whole box promises less than this share of the value.
	stationary = 1e-3
)

// Problem is a function on the box from Low to High.
type Problem struct {
	Low, High []float64
	// Value may be +Inf where the function is not defined.
	Value func(x []float64) (float64, error)
	// Gradient is only called at the point of the last call of Value.
	Gradient func(x []float64) ([]float64, error)
}

// Result is the best point found, whose Value is never above that at the start.
type Result struct {
	X          []float64
	Value      float64
	Iterations int
	// Converged is false if the iterations ran out, or if no step gained though the gradient promised one.
	Converged bool
}

// pair is a step and the change of the gradient along it.
type pair struct{ step, change []float64 }

// Minimise descends from a point of the box.
func Minimise(p Problem, start []float64) (r Result, err error) {
	r.X = slices.Clone(start)
	r.Value, err = p.Value(r.X)
	if err != nil || math.IsInf(r.Value, 1) {
		return r, err
	}
	gradient, err := p.gradient(r.X)
	if err != nil {
		return r, err
	}
	startValue := r.Value
	var history []pair
	stalls := 0
	for stalls < maxStalls && r.Iterations < maxIterations {
		x, value, err := p.lineSearch(r, gradient, p.direction(r.X, gradient, history))
		switch {
		case err != nil:
			return r, err
		case x == nil && history == nil:
			r.Converged = p.promise(r.X, gradient) <= stationary*max(math.Abs(r.Value), startValue-r.Value)
			return r, nil
		case x == nil:
			history = nil // try again along the gradient
			continue
		}
		stalls++
		if r.Value-value > stall*math.Abs(value) {
			stalls = 0
		}
		step := floats.SubTo(make([]float64, len(x)), x, r.X)
		r = Result{X: x, Value: value, Iterations: r.Iterations + 1}
		next, err := p.gradient(x)
		if err != nil {
			return r, err
		}
		change := floats.SubTo(gradient, next, gradient)
		history = append(history[max(0, len(history)+1-historyLength):], pair{step, change})
		gradient = next
	}
	r.Converged = stalls == maxStalls
	return r, nil
}

// promise returns the most that the function would fall within the box, if it were linear.
func (p Problem) promise(x, gradient []float64) float64 {
	sum := 0.0
	for i, g := range gradient {
		sum += max(g*(x[i]-p.Low[i]), g*(x[i]-p.High[i]))
	}
	return sum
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
	free := make([]float64, len(x))
	metric := make([]float64, len(x))
	for i, g := range gradient {
		if g > 0 && x[i] > p.Low[i] || g <= 0 && x[i] < p.High[i] {
			free[i] = 1
			metric[i] = (p.High[i] - p.Low[i]) * (p.High[i] - p.Low[i])
		}
	}
	times := func(a, b []float64) []float64 { return floats.MulTo(make([]float64, len(a)), a, b) }
	var usable []pair
	for _, h := range history {
		h = pair{times(free, h.step), times(free, h.change)}
		if floats.Dot(h.step, h.change) > 1e-8*floats.Norm(times(h.step, h.change), 1) {
			usable = append(usable, h)
		}
	}
	d := times(free, gradient)
	shares := make([]float64, len(usable))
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

// lineSearch halves the step, projected on the box, until the value falls by a share of what the gradient promises.
// It returns nil if none does.
func (p Problem) lineSearch(from Result, gradient, direction []float64) (x []float64, value float64, err error) {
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
		value, err = p.Value(x)
		if err != nil || value <= from.Value+sufficientDecrease*promised {
			return x, value, err
		}
	}
	return nil, 0, nil
}
