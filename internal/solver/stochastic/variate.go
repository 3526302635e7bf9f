package stochastic

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// Variate is a control variate: the martingale of a value function V. If a step's noise moves the coordinates from z to
// z + D dw, it takes off the sample's cost, discounted,
//
//	V'(z) D dw + (dw' D' V''(z) D dw - h trace(D' V''(z) D)) / 2.
//
// That has the mean 0 whatever V is. If V is the policy's own value, it takes away nearly all the variance.
type Variate struct {
	*Solution
	// Modes has a row for each of the solution's coordinates. It is empty if they are the plant's unknowns.
	Modes dense.Matrix
}

// check fails if what a variate, which may be nil, took off the samples is far from its mean of 0. The estimate
// would then rest on the value function at states that no sample has reached, where only a quadratic one is to be trusted.
func (v *Variate) check(taken []float64) error {
	const fewest, errors = 32, 7
	if v == nil || v.Quadratic || len(taken) < fewest {
		return nil
	}
	e := Combine([][]float64{taken}, 1)
	if math.Abs(e.Mean) > errors*e.Error {
		return fmt.Errorf("%w: the cost hangs on samples too rare to be drawn", ErrBreakdown)
	}
	return nil
}

// surprises works out a Variate for a batch.
type surprises struct {
	*batch
	*Variate
	evaluator *evaluator
	// coordinates is a batch of z, and columns has a batch for each column of D, which the factors gave.
	coordinates, columns []float64
	factors              *factors
	fixedNoise           bool
	z, gradient, move    []float64
	directions, hessian  dense.Matrix
}

func newSurprises(b *batch) *surprises {
	v := b.trial.Variate
	r := v.rank()
	varies := func(n *graph.Node) bool { return n.Uses(graph.UsesState | graph.UsesControl | graph.UsesTime) }
	return &surprises{
		batch: b, Variate: v, evaluator: newEvaluator(r), fixedNoise: !slices.ContainsFunc(b.Noise, varies),
		coordinates: lanes.Make(r * width), columns: lanes.Make(len(b.Noise) * r * width),
		z: make([]float64, r), gradient: make([]float64, r), move: make([]float64, r),
		directions: dense.New(len(b.Noise), r), hessian: dense.New(r, r),
	}
}

func (s *surprises) project(coordinates, x []float64) {
	if s.Modes.Rows == 0 {
		copy(coordinates, x)
		return
	}
	lanes.Dense(coordinates, s.Modes.Data, s.Modes.Rows, s.Modes.Cols, x, width, false)
}

// takeOff takes the surprise of step n, which has just been taken with these coefficients, off the costs.
func (s *surprises) takeOff(t *timetable, n int, coefficients []float64) {
	size := len(s.x)
	block := len(s.coordinates)
	noises := s.directions.Rows
	if !s.fixedNoise || s.factors != t.factors[n] {
		s.factors = t.factors[n]
		for k := range noises {
			s.solve(s.change, s.factors, coefficients[k*size:][:size])
			s.project(s.columns[k*block:][:block], s.change)
		}
	}
	s.project(s.coordinates, s.x)
	value := s.values[s.mesh.StepAt(t.middle(n))+1]
	discount := math.Exp(-s.Discount * t.Mesh[n+1])
	for lane := range s.count {
		clear(s.move)
		for k := range noises {
			lanes.Gather(s.directions.Row(k), s.columns[k*block+lane:], width)
			dense.Axpy(s.move, s.increments[k*width+lane], s.directions.Row(k))
		}
		lanes.Gather(s.z, s.coordinates[lane:], width)
		dense.Axpy(s.z, -1, s.move)
		s.evaluator.value(value, s.z, s.gradient)
		s.evaluator.hessian(value, s.hessian)
		curved := s.form(s.move)
		for k := range noises {
			curved -= t.length(n) * s.form(s.directions.Row(k))
		}
		surprise := discount * (dense.Dot(s.gradient, s.move) + curved/2)
		s.costs[lane] -= surprise
		s.taken[lane] += surprise
	}
}

// form returns a' hessian a. It overwrites z.
func (s *surprises) form(a []float64) float64 {
	clear(s.z)
	dense.MulVecAdd(s.z, 1, s.hessian, a)
	return dense.Dot(s.z, a)
}

// Estimate is a mean of samples, and its standard error.
type Estimate struct{ Mean, Error float64 }

// Combine estimates the expectation of the sum of weights[i] costs[i], whose samples belong together.
func Combine(costs [][]float64, weights ...float64) Estimate {
	sums := make([]float64, len(costs[0]))
	for i, weight := range weights {
		dense.Axpy(sums, weight, costs[i])
	}
	mean, deviation := stat.MeanStdDev(sums, nil)
	return Estimate{mean, deviation / math.Sqrt(float64(len(sums)))}
}
