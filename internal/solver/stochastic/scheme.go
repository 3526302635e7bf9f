package stochastic

import (
	"errors"
	"math"
	"slices"
	"sync"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

const (
	// width is the number of samples in a batch.
	width = lanes.Narrow
	// denseLimit is the size up to which a step's matrix is inverted.
	denseLimit = 48
	// dampedSteps is the number of first steps that are fully implicit, which smooths a rough initial state (Rannacher).
	dampedSteps = 2
	// maxFactorEntries bounds the sparse factors of one matrix.
	maxFactorEntries = 30_000_000
)

// ErrBreakdown is matched by the error of steps that give no finite numbers.
var ErrBreakdown = errors.New("the equations break down")

// Reference is a typical state and control of an epoch.
type Reference struct{ State, Control []float64 }

// Scheme is the linearly implicit Euler-Maruyama step of length h, whose weak order is 1:
//
//	(Mass - theta h A) (next - x) = h Rate(x, u, t) + sum over k of Noise[k](x, u, t) dw_k,
//
// with t in the middle of the step. It costs h Running(x, u, t). A is the rate's Jacobian at the epoch's reference, so
// all samples share one matrix. The error has an expansion in powers of h for any A (Talay and Tubaro), and may be
// extrapolated away. theta is 1/2, which keeps the amplitude of a wave and the variance of a stiff mode, but 1 where
// the stiff part is far from A.
type Scheme struct {
	*model.System
	horizon float64
	// outputs holds the running cost, the rate, and each noise's coefficient.
	outputs *graph.Node
	*linearisation
}

// linearisation gives the matrices of the steps.
type linearisation struct {
	theta float64
	// pattern holds the mass and the Jacobian, and slopes has the latter's entries for each epoch.
	pattern   *sparse.Matrix
	mass      []float64
	slopes    [][]float64
	lu        *sparse.LU
	mutex     sync.Mutex
	factorsOf map[factorKey]*factors
}

// factorKey names a matrix. Steps whose lengths differ by rounding share one.
type factorKey struct {
	epoch  int
	weight float32
}

// factors are the inverse of a small matrix, or else the values of its sparse factors.
type factors struct {
	inverse dense.Matrix
	values  []float64
}

// NewScheme returns the scheme of a system, with a reference for each of the Epochs.
func NewScheme(sys *model.System, horizon float64, references []Reference) (*Scheme, error) {
	n := len(sys.Initial)
	s := &Scheme{System: sys, horizon: horizon, outputs: outputsOf(sys), linearisation: &linearisation{theta: 0.5, factorsOf: map[factorKey]*factors{}}}
	s.linearise(references)
	if n > denseLimit {
		s.lu = sparse.NewLU(s.pattern, maxFactorEntries)
		if s.lu == nil {
			return nil, errors.New("the grid is too fine for the sparse factors that sampling the noise needs; use fewer points")
		}
	}
	return s, nil
}

// WithoutNoise returns the same scheme for the system without its noise.
func (s *Scheme) WithoutNoise() *Scheme {
	sys := *s.System
	sys.Noise = nil
	return &Scheme{System: &sys, horizon: s.horizon, outputs: outputsOf(&sys), linearisation: s.linearisation}
}

func outputsOf(sys *model.System) *graph.Node {
	n := len(sys.Initial)
	parts := []*graph.Node{sys.Running, graph.Spread(sys.Rate, n)}
	for _, coefficient := range sys.Noise {
		parts = append(parts, graph.Spread(coefficient, n))
	}
	return graph.Concat(parts...)
}

// linearise sets the pattern, the mass, the slopes and theta.
func (s *Scheme) linearise(references []Reference) {
	n := len(s.Initial)
	var cells []sparse.Entry
	jacobian := s.Jacobian
	if jacobian == nil {
		var own *sparse.Matrix
		own, jacobian = graph.Jacobian(graph.Spread(s.Rate, n), n)
		cells = own.Pattern().Entries()
	} else {
		for k := range n * n {
			cells = append(cells, sparse.Entry{Row: int32(k / n), Col: int32(k % n), Value: 1})
		}
	}
	mass := s.Mass
	if mass == nil {
		mass = sparse.Identity(n)
	}
	s.pattern = sparse.New(n, n, slices.Concat(cells, mass.Pattern().Entries()))
	s.mass = s.onPattern(mass.Entries())
	for epoch, r := range references {
		for k, slope := range graph.Eval(jacobian, r.State, s.horizon*(float64(epoch)+0.5)/Epochs, r.Control) {
			cells[k].Value = slope
		}
		s.slopes = append(s.slopes, s.onPattern(cells))
	}
	if s.stiffnessVaries() {
		s.theta = 1
	}
	if !jacobian.Uses(graph.UsesState | graph.UsesControl | graph.UsesTime) {
		s.slopes = s.slopes[:1]
	}
}

// onPattern returns the values of entries in the pattern's order. One that is not finite counts as 0.
func (s *Scheme) onPattern(entries []sparse.Entry) []float64 {
	values := make([]float64, len(s.pattern.Column))
	for _, e := range entries {
		columns, _ := s.pattern.Row(int(e.Row))
		at, _ := slices.BinarySearch(columns, e.Col)
		if dense.Finite(e.Value) {
			values[int(s.pattern.Start[e.Row])+at] = e.Value
		}
	}
	return values
}

// stiffnessVaries reports whether a slope changes between the epochs by much more than a step can follow.
func (s *Scheme) stiffnessVaries() bool {
	const stiff = 100
	heaviest := slices.Max(s.mass)
	for _, slopes := range s.slopes {
		for k, slope := range slopes {
			if math.Abs(slope-s.slopes[0][k])*s.horizon > stiff*heaviest {
				return true
			}
		}
	}
	return false
}

// factors returns those of the matrix of step n.
func (s *Scheme) factors(mesh Mesh, n int) (*factors, error) {
	theta := s.theta
	if n < dampedSteps {
		theta = 1
	}
	key := factorKey{min(mesh.epoch(n), len(s.slopes)-1), float32(theta * mesh.length(n) / s.horizon)}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if known := s.factorsOf[key]; known != nil {
		return known, nil
	}
	size := len(s.Initial)
	entries := slices.Clone(s.mass)
	dense.Axpy(entries, -float64(key.weight)*s.horizon, s.slopes[key.epoch])
	f := &factors{}
	if s.lu != nil {
		f.values = make([]float64, len(s.lu.Column))
		s.lu.Factor(f.values, entries, make([]float64, size))
	} else {
		lu := dense.NewLU(size)
		f.inverse = dense.New(size, size)
		for k, e := range s.pattern.Entries() {
			lu.Matrix().Set(int(e.Row), int(e.Col), entries[k])
			f.inverse.Set(int(e.Row), int(e.Row), 1)
		}
		if !lu.Factor() {
			return nil, ErrBreakdown
		}
		lu.Solve(f.inverse)
	}
	s.factorsOf[key] = f
	return f, nil
}

// solve sets a batch to the solution for a batch of right sides.
func (s *Scheme) solve(solution []float64, f *factors, right []float64) {
	n := len(s.Initial)
	if s.lu == nil {
		lanes.Dense(solution, f.inverse.Data, n, n, right, width, false)
		return
	}
	copy(solution, right)
	lanes.Substitute(solution, s.lu, f.values)
}
