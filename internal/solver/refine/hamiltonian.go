package refine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// hamiltonian minimises H(v) = costate . rate + running + density . watched + tilt . v over the controls v, at one
// state and time after another.
type hamiltonian struct {
	tape *graph.Tape
	// seed holds the costate, 1 and the density. The caller sets it, the tilt and the box.
	seed, tilt, low, high []float64
	// curved lists the controls in which H may have several minima.
	curved []int

	// best is the minimiser that was found last.
	best, gradient, trial, move []float64
	hessian                     dense.Matrix
}

func newHamiltonian(e *radau.Equations, curved []int) *hamiltonian {
	vector := func() []float64 { return make([]float64, e.Controls) }
	h := &hamiltonian{
		tape: graph.NewTape(e.Outputs, e.Unknowns, e.Controls, graph.UsesControl), seed: make([]float64, e.Outputs.Len()),
		tilt: vector(), low: vector(), high: vector(), best: vector(), gradient: vector(), trial: vector(), move: vector(),
		hessian: dense.New(e.Controls, e.Controls), curved: curved,
	}
	h.seed[e.Unknowns] = 1
	return h
}

// setCostate takes the costate from the multipliers of a stage with this weight.
func (h *hamiltonian) setCostate(multipliers []float64, weight float64) {
	floats.ScaleTo(h.seed[:len(multipliers)], 1/weight, multipliers)
}

// gap returns H(u) minus the least H that is found in the box: by Newton's method from u, and from the best of a
// few values of each control in which H is curved.
func (h *hamiltonian) gap(x []float64, time float64, u []float64) float64 {
	const samples = 6
	// Differences from the outputs at u keep their accuracy where H is large.
	base := slices.Clone(h.tape.Value(x, time, u))
	rise := func(v []float64) (sum float64) {
		for i, output := range h.tape.ValueFor(v) {
			sum += h.seed[i] * (output - base[i])
		}
		for j, tilt := range h.tilt {
			sum += tilt * (v[j] - u[j])
		}
		return sum
	}
	copy(h.best, u)
	least := h.descend(rise, 0)
	moved := false
	for _, j := range h.curved {
		for k := 0; k <= samples && dense.Finite(h.high[j]-h.low[j]); k++ {
			copy(h.trial, h.best)
			h.trial[j] = h.low[j] + (h.high[j]-h.low[j])*float64(k)/samples
			if value := rise(h.trial); value < least {
				least, moved = value, true
				copy(h.best, h.trial)
			}
		}
	}
	if moved {
		least = h.descend(rise, least)
	}
	return -least
}

// descend improves best, whose value is given, and returns the new value. That is -Inf if H has no minimum.
func (h *hamiltonian) descend(rise func([]float64) float64, value float64) float64 {
	const maxIterations, maxHalvings = 20, 20
	for range maxIterations {
		rise(h.best)
		h.tape.Jacobian()
		h.tape.Pull(h.seed, h.gradient)
		dense.Axpy(h.gradient, 1, h.tilt)
		h.hessian.Zero()
		h.tape.AddHessian(h.hessian)
		promised := h.solveBox()
		if math.IsInf(promised, 0) {
			return math.Inf(-1)
		}
		if !(promised > 1e-4*-value) {
			return value - max(promised, 0)
		}
		before := value
		for halvings := 0; halvings < maxHalvings && value == before; halvings++ {
			copy(h.trial, h.best)
			dense.Axpy(h.trial, math.Ldexp(1, -halvings), h.move)
			if lower := rise(h.trial); lower < value {
				value = lower
				copy(h.best, h.trial)
			}
		}
		if value == before {
			break
		}
	}
	return value
}

// solveBox minimises the quadratic model within the box, one control after another, and returns the decrease.
func (h *hamiltonian) solveBox() (decrease float64) {
	const maxSweeps = 100
	clear(h.move)
	for range maxSweeps {
		before := decrease
		for j := range h.move {
			slope, curvature := h.gradient[j]+dense.Dot(h.hessian.Row(j), h.move), h.hessian.At(j, j)
			down, up := h.low[j]-h.best[j]-h.move[j], h.high[j]-h.best[j]-h.move[j]
			var step float64
			switch {
			case curvature > 0:
				step = min(max(-slope/curvature, down), up)
			case slope > 0:
				step = down
			case slope < 0:
				step = up
			}
			if math.IsInf(step, 0) {
				return math.Inf(1)
			}
			h.move[j] += step
			decrease -= step * (slope + curvature*step/2)
		}
		if decrease-before <= 1e-6*decrease {
			break
		}
	}
	return decrease
}
