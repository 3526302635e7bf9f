package stochastic

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
)

// stage is one step of Bellman's equation,
//
//	V(z) = min over u of  weight Running(z, u) + discount E next(z + inverse (h Rate(z, u) + sqrt(h) Noise(z, u) xi)),
//
// whose expectation over the standard normal xi is taken by stepper.Quadrature.
type stage struct {
	time, length     float64
	weight, discount float64
	inverse          dense.Matrix
	next             *value
	// low and high bound the successors that next is trusted at.
	low, high []float64
}

// backup solves a stage at one state after another, by a projected Newton method (Bertsekas, 1982). It serves one goroutine.
type backup struct {
	*Problem
	*stage
	// Controls hides the system's.
	Controls  []model.Control
	tape      *graph.Tape
	evaluator *evaluator
	// The quadrature has its points at reach on each axis.
	reach         float64
	probabilities []float64

	z []float64
	// moves holds the step's drift, and then its move for a unit of each noise.
	// pulls holds the derivatives of the expectation in those.
	moves, pulls       dense.Matrix
	point, slope       []float64
	astray             float64
	seed, gradient     []float64
	curvature, hessian dense.Matrix
	response, curved   dense.Matrix
	factor             dense.Matrix
	step, trial        []float64
}

func newBackup(p *Problem, controls []model.Control) *backup {
	r := len(p.Initial)
	m := len(p.Controls)
	b := &backup{
		Problem: p, Controls: controls, tape: graph.NewTape(p.outputs, r, m, graph.UsesControl), evaluator: newEvaluator(r),
		moves: dense.New(1+len(p.Noise), r), pulls: dense.New(1+len(p.Noise), r),
		point: make([]float64, r), slope: make([]float64, r), seed: make([]float64, p.outputs.Len()), gradient: make([]float64, m),
		curvature: dense.New(r, r), hessian: dense.New(m, m), response: dense.New(r, m), curved: dense.New(r, m), factor: dense.New(m, m),
		step: make([]float64, m), trial: make([]float64, m),
	}
	var points [][]float64
	points, b.probabilities = stepper.Quadrature(len(p.Noise))
	if len(p.Noise) > 0 {
		b.reach = points[1][0]
	}
	return b
}

// factorOf returns what row i of the moves is in proportion to.
func (b *backup) factorOf(i int) float64 {
	if i == 0 {
		return b.length
	}
	return math.Sqrt(b.length)
}

// total returns what is to be minimised, or +Inf. It leaves the evaluator at the successor without noise.
func (b *backup) total(u []float64) float64 {
	outputs := b.tape.ValueFor(u)
	r := len(b.z)
	b.moves.Zero()
	b.pulls.Zero()
	for i := range b.moves.Rows {
		dense.MulVecAdd(b.moves.Row(i), b.factorOf(i), b.inverse, outputs[1+i*r:][:r])
	}
	expected := 0.0
	b.astray = 0
	for q, probability := range slices.Backward(b.probabilities) {
		noise := (q + 1) / 2
		shock := b.reach * float64(2*(q%2)-1)
		if q == 0 {
			shock = 0
		}
		drift := b.moves.Row(0)
		move := b.moves.Row(noise)
		for i, z := range b.z {
			z += drift[i] + shock*move[i]
			b.point[i] = z
			b.astray += max(z-b.high[i], b.low[i]-z, 0)
		}
		next := b.evaluator.value(b.next, b.point, b.slope)
		if next < b.next.least {
			next = b.next.least
			clear(b.slope)
		}
		expected += probability * next
		dense.Axpy(b.pulls.Row(0), probability, b.slope)
		dense.Axpy(b.pulls.Row(noise), probability*shock, b.slope)
	}
	total := b.weight*outputs[0] + b.discount*expected
	if !dense.Finite(total) {
		return math.Inf(1)
	}
	return total
}

// differentiate sets the gradient and the Hessian at the control of the last total.
func (b *backup) differentiate() {
	r := len(b.z)
	jacobian := b.tape.Jacobian()
	b.evaluator.hessian(b.next, b.curvature)
	b.hessian.Zero()
	clear(b.seed)
	b.seed[0] = b.weight
	for i := range b.moves.Rows {
		dense.TransMulVecAdd(b.seed[1+i*r:][:r], b.discount*b.factorOf(i), b.inverse, b.pulls.Row(i))
		if i > 0 && !b.Noise[i-1].Uses(graph.UsesControl) {
			continue
		}
		b.response.Zero()
		dense.MulAdd(b.response, b.factorOf(i), b.inverse, jacobian.Slice(1+i*r, 1+(i+1)*r, 0, len(b.step)))
		b.curved.Zero()
		dense.MulAdd(b.curved, 1, b.curvature, b.response)
		dense.TransMulAdd(b.hessian, b.discount, b.response, b.curved)
	}
	b.tape.Pull(b.seed, b.gradient)
	b.tape.AddHessian(b.hessian)
}

// pinned reports whether control j takes no part in a Newton step.
func (b *backup) pinned(j int, u []float64) bool {
	c := &b.Controls[j]
	g := b.gradient[j]
	return c.Values != nil || u[j] <= c.Low && g >= 0 || u[j] >= c.High && g <= 0 || !dense.Finite(g)
}

// findStep sets Newton's step in the free controls. Where the Hessian is not positive, it is damped to about an amplitude.
func (b *backup) findStep(u []float64) bool {
	const attempts = 12
	steepest := 0.0
	for j, g := range b.gradient {
		if !b.pinned(j, u) {
			steepest = max(steepest, math.Abs(g)*b.Amplitudes[j])
		}
	}
	damping := 0.0
	for range attempts {
		b.factor.CopyFrom(b.hessian)
		for j, g := range b.gradient {
			if !b.pinned(j, u) {
				b.step[j] = -g
				b.factor.Add(j, j, damping/(b.Amplitudes[j]*b.Amplitudes[j]))
				continue
			}
			b.step[j] = 0
			for i := range b.step {
				b.factor.Set(i, j, 0)
				b.factor.Set(j, i, 0)
			}
			b.factor.Set(j, j, 1)
		}
		if dense.Cholesky(b.factor) {
			dense.CholeskySolve(b.factor, dense.Wrap(len(b.step), 1, b.step))
			return true
		}
		damping = max(8*damping, steepest/2)
	}
	return false
}

// minimise improves u at a state, from itself or from the best of some other choices, and returns the least total.
func (b *backup) minimise(z, u []float64, choices [][]float64) float64 {
	const maxIterations, roundOff = 25, 1e-13
	b.z = z
	b.clip(u, u)
	b.tape.Value(z, b.time, u)
	if choices != nil {
		b.scan(u, choices)
	}
	best := b.total(u)
	for range maxIterations {
		if !dense.Finite(best) {
			break
		}
		b.differentiate()
		if !b.findStep(u) || !(-dense.Dot(b.step, b.gradient) > b.Tolerance*b.length/b.horizon+roundOff*math.Abs(best)) {
			break
		}
		better := b.search(u, best)
		if better >= best {
			break
		}
		best = better
	}
	return best
}

// scan sets u to the best of itself, the choices, and itself with the listed controls of a choice.
func (b *backup) scan(u []float64, choices [][]float64) {
	best := b.total(u)
	astray := b.astray
	try := func(other []float64) {
		total := b.total(other)
		if total < best && (b.astray <= astray || !dense.Finite(best)) {
			best = total
			copy(u, other)
		}
	}
	for _, choice := range choices {
		b.clip(b.trial, choice)
		try(b.trial)
		for j, c := range b.Controls {
			if c.Values == nil {
				b.trial[j] = u[j]
			}
		}
		if !slices.Equal(b.trial, u) && !slices.Equal(b.trial, choice) {
			try(b.trial)
		}
	}
}

func (b *backup) clip(clipped, u []float64) {
	for j, c := range b.Controls {
		clipped[j] = min(max(u[j], c.Low), c.High)
	}
}

// search moves u along the step until the total falls below the given one, which it returns if that fails.
func (b *backup) search(u []float64, current float64) float64 {
	const shortest, shrink = 1e-4, 0.3
	astray := b.astray
	for share := 1.0; share > shortest; share *= shrink {
		floats.AddScaledTo(b.trial, u, share, b.step)
		b.clip(b.trial, b.trial)
		total := b.total(b.trial)
		if total < current && b.astray <= astray {
			copy(u, b.trial)
			return total
		}
	}
	return current
}

// wish sets change to Newton's step from u at a state. A control that a bound holds goes to the minimum of its own parabola.
func (b *backup) wish(change, z, u []float64) {
	const farthest = 1e3
	clear(change)
	b.z = z
	b.tape.Value(z, b.time, u)
	if !dense.Finite(b.total(u)) {
		return
	}
	b.differentiate()
	if b.findStep(u) {
		copy(change, b.step)
	}
	for j, g := range b.gradient {
		curvature := b.hessian.At(j, j)
		if b.pinned(j, u) && b.Controls[j].Values == nil && math.Abs(g) < farthest*b.Amplitudes[j]*curvature {
			change[j] = -g / curvature
		}
	}
}
