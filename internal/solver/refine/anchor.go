package refine

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/newton"
)

// Anchor is what an optimal trajectory tells of the feedback law near one of its states.
type Anchor struct {
	Time  float64
	Point []float64
	// Value is the cost to go, discounted to Time. Slope is its gradient, and Curvature its Hessian, which may be empty.
	Value     float64
	Slope     []float64
	Curvature dense.Matrix
	// Held is for a control that is held until the next anchor.
	Held Feedback
	// Instant is for one that may change at any time, and Before is its limit from earlier times.
	// They are nil unless the Hamiltonian is strictly convex in the controls.
	Instant, Before *Feedback
	// Rate is about that at which the Instant gain damps a deviation.
	Rate float64
}

// ValueAt returns the value's Taylor polynomial at a state.
func (a *Anchor) ValueAt(z []float64) float64 {
	offset := slices.Clone(z)
	dense.Axpy(offset, -1, a.Point)
	value := a.Value + dense.Dot(a.Slope, offset)
	for i := range a.Curvature.Rows {
		value += offset[i] * dense.Dot(a.Curvature.Row(i), offset) / 2
	}
	return value
}

// Feedback is the control clip(Control + Gain (z - Point)). A control on its bound is given the value and the gain that
// it would have without that bound, which tell when it comes off.
type Feedback struct {
	Control []float64
	Gain    dense.Matrix
	// Curvatures is nil unless the control is yet to be projected on the Limits, in this diagonal metric.
	Curvatures []float64
}

// Anchors returns one for the start of each interval of an optimised trajectory, and one for its end.
// Without the optimiser's expansions, they have only the steps' gains and costates.
func (s *Surrogate) Anchors(t *Trajectory, expansions []newton.Expansion) []Anchor {
	c := s.transcribe(t)
	var anchors []Anchor
	var controls [][]float64
	toGo := t.Cost
	slope := t.Steps[0].Costate
	for k, stage := range c.stages {
		var a Anchor
		switch stage := stage.(type) {
		case *flow:
			toGo -= stage.step.Cost
			slope = stage.step.Costate
			continue
		case *decision:
			step := stage.step
			if !step.Opens {
				continue
			}
			a = Anchor{Time: step.Begin, Point: step.From, Value: toGo, Held: Feedback{Control: step.Control, Gain: step.Gain}}
			if expansions != nil {
				a.Held = stage.released(&expansions[k])
			}
			toGo -= stage.price * math.Exp(-s.Discount*step.Begin)
			controls = append(controls, step.Control)
		case *ending:
			last := &t.Steps[len(t.Steps)-1]
			a = Anchor{Time: last.End, Point: last.To(), Value: t.Ending[0], Held: anchors[len(anchors)-1].Held}
			controls = append(controls, last.Control)
		}
		a.Slope = slices.Clone(slope)
		if expansions != nil {
			a.Slope = expansions[k].Gradient[:c.n]
			a.Curvature = expansions[k].Hessian.Slice(0, c.n, 0, c.n).Clone()
		}
		anchors = append(anchors, a)
	}
	if expansions != nil && s.instantaneous(t) {
		s.addInstants(anchors, controls)
	}
	for k := range anchors {
		anchors[k].scaleValue(math.Exp(s.Discount * anchors[k].Time))
	}
	return anchors
}

func (a *Anchor) scaleValue(factor float64) {
	a.Value *= factor
	for _, numbers := range [][]float64{a.Slope, a.Curvature.Data} {
		for i := range numbers {
			numbers[i] *= factor
		}
	}
}

// released returns a decision's feedback.
func (d *decision) released(e *newton.Expansion) Feedback {
	f := Feedback{Control: slices.Clone(d.step.Control), Gain: dense.New(d.m, d.n)}
	for input, j := range d.controlled {
		curvature := e.Rows.Slice(0, e.Rows.Rows, d.size, e.Rows.Cols)
		shift, ok := release(f.Gain.Row(j), input, e.Slopes, curvature, e.Rows.Slice(0, e.Rows.Rows, 0, d.n), e.Barriers)
		if !ok {
			copy(f.Gain.Row(j), d.step.Gain.Row(j))
		}
		f.Control[j] += shift
	}
	return f
}

// release minimises slopes_j v_j + v' (curvature + barriers) v / 2 + v' coupling z without the barrier of input j.
// It returns v_j at z = 0, and adds its derivative by z to gain. It reports false if there is no minimum.
func release(gain []float64, j int, slopes []float64, curvature, coupling dense.Matrix, barriers []float64) (shift float64, ok bool) {
	factor := curvature.Clone()
	for i, barrier := range barriers {
		if i != j {
			factor.Add(i, i, barrier)
		}
	}
	// Where the cost is all but linear in the input, only the sign of the result matters.
	const farthest = 1e4
	if own := factor.At(j, j); own > -math.Abs(slopes[j]) {
		factor.Set(j, j, max(own, math.Abs(slopes[j])/farthest))
	}
	if !dense.Cholesky(factor) {
		return 0, false
	}
	column := dense.New(len(slopes), 1)
	column.Set(j, 0, 1)
	dense.CholeskySolve(factor, column)
	dense.TransMulVecAdd(gain, -1, coupling, column.Data)
	return -column.At(j, 0) * slopes[j], true
}

// instantaneous reports whether nothing but the Hamiltonian and the Limits decide the control at each instant of a trajectory.
func (s *Surrogate) instantaneous(t *Trajectory) bool {
	for _, c := range s.Controls {
		if c.MaxRate > 0 || c.Values != nil {
			return false
		}
	}
	if len(s.Path)+len(s.Terminal) > 0 {
		limits := s.NewLimits()
		if limits == nil || !limits.Complete {
			return false
		}
	}
	return s.SamplingTime == 0 && !s.algebraic() && t.Steps[len(t.Steps)-1].Knot != Movable
}

// addInstants gives the anchors, whose values count at time 0, their Instant feedback: all of them, or none.
func (s *Surrogate) addInstants(anchors []Anchor, controls [][]float64) {
	h := s.newPontryagin()
	if h == nil {
		return
	}
	margin := 2 * s.equations.Margin
	for k := range anchors {
		a := &anchors[k]
		time := a.Time + margin
		if k == len(anchors)-1 {
			time = a.Time - margin
		}
		a.Instant = h.feedback(a, time, controls[k])
		a.Before = a.Instant
		if _, onBreak := slices.BinarySearch(s.Breaks, a.Time); onBreak && k > 0 {
			a.Before = h.feedback(a, a.Time-margin, controls[k-1])
		}
		if a.Instant == nil || a.Before == nil {
			for i := range anchors {
				anchors[i].Instant = nil
				anchors[i].Before = nil
			}
			return
		}
	}
}

// pontryagin differentiates H = running + slope . Mass^-1 rate by the state and the controls.
type pontryagin struct {
	*Problem
	tape *graph.Tape
	// mass is nil for the identity.
	mass *dense.LU
	// gradient and hessian are those of H, and flow is the Jacobian of Mass^-1 rate.
	gradient      []float64
	hessian, flow dense.Matrix
}

// newPontryagin returns nil if the mass matrix is singular.
func (s *Surrogate) newPontryagin() *pontryagin {
	n, m := len(s.Initial), len(s.Controls)
	h := &pontryagin{
		Problem: s.Problem, tape: graph.NewTape(s.equations.Outputs, n, m, graph.UsesState|graph.UsesControl),
		gradient: make([]float64, n+m), hessian: dense.New(n+m, n+m), flow: dense.New(n, n+m),
	}
	if s.Mass == nil {
		return h
	}
	h.mass = dense.NewLU(n)
	h.mass.Matrix().Zero()
	for _, e := range s.Mass.Entries() {
		h.mass.Matrix().Set(int(e.Row), int(e.Col), e.Value)
	}
	if !h.mass.Factor() {
		return nil
	}
	return h
}

// at differentiates H, and returns Mass^-1 rate and the running cost.
func (h *pontryagin) at(z []float64, time float64, u, slope []float64) (velocity []float64, running float64) {
	n := len(z)
	outputs := slices.Clone(h.tape.Value(z, time, u))
	h.flow.CopyFrom(h.tape.Jacobian().Slice(0, n, 0, h.flow.Cols))
	seed := make([]float64, len(outputs))
	copy(seed, slope)
	seed[n] = 1
	if h.mass != nil {
		h.mass.SolveVec(outputs[:n])
		h.mass.Solve(h.flow)
		h.mass.SolveTransVec(seed[:n])
	}
	h.tape.Pull(seed, h.gradient)
	h.hessian.Zero()
	h.tape.AddHessian(h.hessian)
	return outputs[:n], outputs[n]
}

// pinned is the curvature, relative to its own, that holds a control on its bound.
const pinned = 1e12

// feedback minimises H from a control by Newton's method, one control after another. With B the derivative of the
// state's velocity by the controls, the gain is -H_uu^-1 (H_uz + B' Curvature). It returns nil unless H_uu is positive.
func (h *pontryagin) feedback(a *Anchor, time float64, guess []float64) *Feedback {
	const maxIterations, settled, farthest = 30, 1e-6, 1e3
	n, m := len(a.Point), len(guess)
	u := slices.Clone(guess)
	curvature := h.hessian.Slice(n, n+m, n, n+m)
	slopes := h.gradient[n:]
	for moved, iteration := 1.0, 0; moved > settled; iteration++ {
		h.at(a.Point, time, u, a.Slope)
		moved = 0
		for j, c := range h.Controls {
			if !isFree(c) {
				continue
			}
			if iteration == maxIterations || !(curvature.At(j, j)*farthest > math.Abs(slopes[j])) {
				return nil
			}
			step := min(max(u[j]-slopes[j]/curvature.At(j, j), c.Low), c.High) - u[j]
			u[j] += step
			dense.Axpy(slopes, step, curvature.Row(j))
			moved = max(moved, math.Abs(step))
		}
	}
	inputs := h.flow.Slice(0, n, n, n+m)
	coupling := h.hessian.Slice(n, n+m, 0, n).Clone()
	dense.TransMulAdd(coupling, 1, inputs, a.Curvature)
	barriers := make([]float64, m)
	for j, c := range h.Controls {
		if u[j] <= c.Low+settled || u[j] >= c.High-settled {
			barriers[j] = pinned * max(math.Abs(curvature.At(j, j)), 1e-100)
		}
	}
	f := &Feedback{Control: u, Gain: dense.New(m, n)}
	if len(h.Path) > 0 {
		f.Curvatures = diagonal(curvature)
		if f.Curvatures == nil {
			return nil
		}
	}
	a.Rate = 0
	for j, c := range h.Controls {
		if !isFree(c) {
			continue
		}
		shift, ok := release(f.Gain.Row(j), j, slopes, curvature, coupling, barriers)
		if !ok {
			return nil
		}
		u[j] += shift
		rate := 0.0
		for i, gain := range f.Gain.Row(j) {
			rate += gain * inputs.At(i, j)
		}
		if barriers[j] == 0 {
			a.Rate = max(a.Rate, math.Abs(rate))
		}
	}
	return f
}

// diagonal returns that of a matrix, or nil unless it is positive and the rest is negligible. Only then is the least
// H under constraints the projection of what each control would be without its bounds.
func diagonal(a dense.Matrix) (elements []float64) {
	const negligible = 1e-6
	for i := range a.Rows {
		elements = append(elements, a.At(i, i))
		for j := range a.Cols {
			if !(a.At(i, i) > 0) || j != i && math.Abs(a.At(i, j)) > negligible*a.At(i, i) {
				return nil
			}
		}
	}
	return elements
}
