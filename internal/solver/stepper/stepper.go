package stepper

import (
	"math"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/solver/tree"
	"github.com/hjbdb/hjbdb/internal/usage"
)

const (
	// denseLimit is the size up to which a sparse Jacobian is factored as a dense one.
	denseLimit = 16
	// Complete factors may have fillLimit entries for each of the matrix. Past that, as on
	// fine grids in three dimensions, incomplete ones are faster.
	fillLimit = 24
)

// Stepper is a tree.Stepper. All methods but Prepare may be called from several goroutines.
type Stepper struct {
	system   *model.System
	scheme   *Scheme
	dt       float64
	controls [][]float64
	// unknowns is the length of a state, and width the number of lanes in a batch.
	unknowns, width int
	memory          memory
	path, terminal  []constraint

	rate *graph.Program
	// noise is nil without any. shocks and chances are the points and the probabilities of its quadrature.
	noise   *graph.Program
	shocks  [][]float64
	chances []float64
	// The running cost is stateCost, which no control changes, plus controlCost.
	stateCost, controlCost *graph.Program
	// costWeights are the scheme's quadrature weights, times the time step and the discount within it.
	costWeights []float64
	// The final cost is final, which no control changes, plus finalControlCost, which is nil if it would be 0.
	final, finalControlCost *graph.Program
	// matrix gives the values of the Newton matrix on pattern. It is nil if a step solves nothing.
	matrix  *graph.Program
	pattern *sparse.Matrix
	// lu is the shape of the pattern's complete factors, if the system is sparse and they are small enough.
	lu *sparse.LU
	// matrixInputs are those that the matrix depends on.
	matrixInputs graph.Input

	prepared *level
	// The methods that step one node share these: a cache of *level by number, its size, and a pool of *worker.
	levels      sync.Map
	levelsBytes atomic.Int64
	spare       sync.Pool
}

// New returns a stepper of sys with one of the SchemeNames and the given control choices.
func New(sys *model.System, schemeName string, dt float64, controls [][]float64) (*Stepper, error) {
	scheme, err := schemeNamed(schemeName)
	n := len(sys.Initial)
	switch {
	case err != nil:
		return nil, err
	case !(dt > 0) || !dense.Finite(dt):
		return nil, usage.Errorf("the time step is %g; give a positive number", dt)
	case len(controls) == 0:
		return nil, usage.Errorf("there are no control values; give at least one")
	case n == 0:
		return nil, usage.Errorf("the system has no unknowns; use more grid points or a higher rank")
	}
	if err := fitSteps(n, leastBytes(scheme)*int64(n)); err != nil {
		return nil, err
	}
	rate := graph.Spread(sys.Rate, n)
	s := &Stepper{
		system:   sys,
		scheme:   scheme,
		dt:       dt,
		controls: controls,
		unknowns: n,
		width:    lanes.Narrow,
		memory:   newMemory(sys.Controls, dt),
		rate:     graph.Compile(rate),
	}
	if sys.Jacobian != nil || n <= denseLimit {
		s.width = lanes.Wide
	}
	s.path = s.compileConstraints(sys.Path)
	s.terminal = s.compileConstraints(sys.Terminal)
	s.compileCosts()
	s.compileNoise()
	if scheme.diagonal() != 0 || sys.Mass != nil {
		s.compileMatrix(rate)
	}
	s.spare.New = func() any { return s.newWorker() }
	shared, eachWorker := s.Bytes()
	if err := fitSteps(n, shared+eachWorker); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *Stepper) compileCosts() {
	stateCost, controlCost := graph.Separate(s.system.Running, graph.UsesControl)
	s.stateCost = graph.Compile(stateCost)
	s.controlCost = graph.Compile(controlCost)
	for j, weight := range s.scheme.Quadrature {
		discount := math.Exp(-s.system.Discount * (s.scheme.C[j] * s.dt))
		s.costWeights = append(s.costWeights, s.dt*weight*discount)
	}
	final, withControl := graph.Separate(s.system.Final, graph.UsesControl)
	s.final = graph.Compile(final)
	if withControl.Uses(graph.UsesControl) {
		s.finalControlCost = graph.Compile(withControl)
	}
}

// Dimension returns the length of a node: the unknowns, and then the memory.
func (s *Stepper) Dimension() int { return s.unknowns + s.memory.size() }

// MemorySize returns the number of a node's last elements that are its memory.
func (s *Stepper) MemorySize() int { return s.memory.size() }

// Root returns the node at time 0.
func (s *Stepper) Root() []float64 { return s.Node(s.system.Initial, nil) }

// Node returns the node of a state that was reached under the given controls, one for each step from time 0.
func (s *Stepper) Node(state []float64, earlier [][]float64) []float64 {
	remembered := s.memory.initial()
	for _, u := range earlier {
		s.memory.advance(remembered, remembered, u)
	}
	return slices.Concat(state, remembered)
}

// Split returns the parts of a node. They alias it.
func (s *Stepper) Split(node []float64) (state, memory []float64) {
	return node[:s.unknowns:s.unknowns], node[s.unknowns:]
}

// LastStepDiffers reports whether there is a terminal inequality, or a final cost that depends on the control.
func (s *Stepper) LastStepDiffers() bool { return len(s.terminal) > 0 || s.finalControlCost != nil }

// Batch returns the number of parents to advance in one call. They share a sparse factorisation,
// so more of them are taken when that is expensive, as far as their children are of a modest size.
func (s *Stepper) Batch() int {
	const maxParents, maxChildFloats = 64, 1 << 23
	batch := s.width
	if s.lu == nil {
		return batch
	}
	for batch < maxParents {
		factoringDominates := float64(batch*len(s.lu.Column)) < 4*s.lu.Work
		if !factoringDominates || 2*batch*s.Branches()*s.unknowns > maxChildFloats {
			break
		}
		batch *= 2
	}
	return batch
}

// Worker returns the working memory of one goroutine. It is a tree.ConstrainedWorker.
func (s *Stepper) Worker() tree.Worker { return s.newWorker() }

// Prepare makes the workers expand the given level. No worker may be running.
func (s *Stepper) Prepare(n int) { s.prepared = s.bindLevel(n) }

// Discount returns the factor on a cost that lies so many steps ahead.
func (s *Stepper) Discount(steps int) float64 { return math.Exp(-s.system.Discount * s.time(steps)) }

func (s *Stepper) time(level int) float64 { return float64(level) * s.dt }

// stageTime returns the time of stage j of the step from a level.
func (s *Stepper) stageTime(level, j int) float64 { return (float64(level) + s.scheme.C[j]) * s.dt }
