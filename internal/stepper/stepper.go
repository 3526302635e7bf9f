// Package stepper advances batches of states by one Euler step and prices the steps.
// It may import graph, lanes, model, sparse, tree and usage.
package stepper

import (
	"context"
	"fmt"
	"math"
	"slices"
	"sync"

	"github.com/hjbdb/hjbdb/internal/graph"
	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/sparse"
	"github.com/hjbdb/hjbdb/internal/tree"
	"github.com/hjbdb/hjbdb/internal/usage"
)

const (
	denseLanes  = 32
	sparseLanes = 8
	// denseLimit is the size up to which a sparse Jacobian is factored as a dense one.
	denseLimit = 16
)

// Stepper is a tree.Stepper. Step and Replay may be called from several goroutines.
type Stepper struct {
	system   *model.System
	dt       float64
	controls [][]float64
	implicit bool
	width    int

	rate, running, final *graph.Program
	// matrix gives the values of the Newton matrix on pattern. It is nil if a step solves nothing.
	matrix  *graph.Program
	pattern *sparse.Matrix
	// steered and curved say whether the matrix depends on the control and on the state.
	steered, curved bool

	stages []stage        // of the prepared level
	end    *graph.Binding // of the final cost, after the prepared level
	spare  sync.Pool      // of *worker, for Step
}

// stage is the system at one level under one control.
type stage struct {
	level                 int
	control               []float64
	rate, running, matrix *graph.Binding
	// reach is how far the control lies beyond the one before, in units of the stride
	// between the two before; 0 if the three are not in line.
	reach float64
}

// New returns a stepper of sys with the scheme "implicit-euler" or "explicit-euler".
func New(sys *model.System, scheme string, dt float64, controls [][]float64) (*Stepper, error) {
	n, implicit := len(sys.Initial), scheme == "implicit-euler"
	switch {
	case !implicit && scheme != "explicit-euler":
		return nil, usage.Errorf("unknown scheme %q; use implicit-euler or explicit-euler", scheme)
	case !(dt > 0) || !finite(dt):
		return nil, usage.Errorf("the time step is %g; give a positive number", dt)
	case len(controls) == 0:
		return nil, usage.Errorf("there are no control values; give at least one")
	case n == 0:
		return nil, usage.Errorf("the system has no unknowns; use more grid points or a higher rank")
	}
	rate := graph.Spread(sys.Rate, n)
	s := &Stepper{
		system: sys, dt: dt, controls: controls, implicit: implicit, width: sparseLanes,
		rate: graph.Compile(rate), running: graph.Compile(sys.Running), final: graph.Compile(sys.Final),
	}
	if sys.Jacobian != nil || n <= denseLimit {
		s.width = denseLanes
	}
	if implicit || sys.Mass != nil {
		var values *graph.Node
		s.pattern, values = s.newtonMatrix(rate)
		s.matrix, s.steered, s.curved = graph.Compile(values), values.Uses(graph.UsesControl), values.Uses(graph.UsesState)
	}
	s.spare.New = func() any { return s.newWorker() }
	s.Prepare(0)
	return s, nil
}

// Dimension returns the number of unknowns.
func (s *Stepper) Dimension() int { return len(s.system.Initial) }

// Lanes returns the number of parents that are advanced together.
func (s *Stepper) Lanes() int { return s.width }

// Worker returns the working memory of one goroutine.
func (s *Stepper) Worker() tree.Worker { return s.newWorker() }

// Prepare makes the workers expand the given level. No worker may be running.
func (s *Stepper) Prepare(level int) {
	s.stages = s.stages[:0]
	for c, u := range s.controls {
		at := s.stage(level, u)
		if c >= 2 {
			at.reach = reach(s.controls[c-2], s.controls[c-1], u)
		}
		s.stages = append(s.stages, at)
	}
	s.end = s.bindFinal(level + 1)
}

func (s *Stepper) bindFinal(level int) *graph.Binding {
	return s.final.Bind(float64(level)*s.dt, s.controls[0])
}

func (s *Stepper) stage(level int, u []float64) stage {
	t := float64(level) * s.dt
	at := stage{level: level, control: u, running: s.running.Bind(t, u)}
	if s.implicit {
		t = float64(level+1) * s.dt
	}
	at.rate = s.rate.Bind(t, u)
	if s.matrix != nil {
		at.matrix = s.matrix.Bind(t, u)
	}
	return at
}

// reach returns r with c - b = r (b - a), or 0 if there is no moderate one.
func reach(a, b, c []float64) float64 {
	var ab, bc, both float64
	for i := range a {
		p, q := b[i]-a[i], c[i]-b[i]
		ab, bc, both = ab+p*p, bc+q*q, both+p*q
	}
	if ab == 0 || both*both < 0.999*ab*bc || bc > 9*ab {
		return 0
	}
	return both / ab
}

// Step returns the state one step after x at the given level, and the step's undiscounted cost.
func (s *Stepper) Step(ctx context.Context, level int, x []float64, choice int) (next []float64, cost float64, err error) {
	if len(x) != s.Dimension() {
		return nil, 0, fmt.Errorf("the state has %d elements, but the system has %d", len(x), s.Dimension())
	}
	if choice < 0 || choice >= len(s.controls) {
		return nil, 0, fmt.Errorf("there is no control %d among %d", choice, len(s.controls))
	}
	w := s.spare.Get().(*worker)
	defer s.spare.Put(w)
	next, costs := make([]float64, len(x)), []float64{0}
	if err := w.expand(ctx, []stage{s.stage(level, s.controls[choice])}, x, next, costs); err != nil {
		return nil, 0, err
	}
	return next, costs[0], nil
}

// Replay applies the choices from the initial state. It returns all the states, the initial
// one first, and the discounted sum of the running costs and the final cost.
func (s *Stepper) Replay(ctx context.Context, choices []int) (states [][]float64, discountedCost float64, err error) {
	weight := func(level int) float64 { return math.Exp(-s.system.Discount * s.dt * float64(level)) }
	states = [][]float64{slices.Clone(s.system.Initial)}
	for level, choice := range choices {
		next, cost, err := s.Step(ctx, level, states[level], choice)
		if err != nil {
			return nil, 0, err
		}
		states, discountedCost = append(states, next), discountedCost+weight(level)*cost
	}
	w := s.spare.Get().(*worker)
	defer s.spare.Put(w)
	last, final := len(choices), []float64{0}
	if err := w.finalCosts(s.bindFinal(last), states[last], final); err != nil {
		return nil, 0, err
	}
	return states, discountedCost + weight(last)*final[0], nil
}

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
