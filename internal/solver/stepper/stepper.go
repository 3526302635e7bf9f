// Package stepper advances batches of states by one time step, prices the steps, and
// differentiates a path's cost. It may import graph, lanes, model, sparse, tree and usage.
//
// Every scheme is Mass (z - x) = dt (theta Rate(z, u, t+dt) + (1 - theta) Rate(x, u, t)).
package stepper

import (
	"math"
	"sync"

	"github.com/hjbdb/hjbdb/internal/model"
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

var thetas = map[string]float64{"explicit-euler": 0, "trapezoid": 0.5, "implicit-euler": 1}

// Stepper is a tree.Stepper. All methods but Prepare may be called from several goroutines.
type Stepper struct {
	system    *model.System
	dt, theta float64
	controls  [][]float64
	width     int

	rate, final *graph.Program
	// The running cost is upkeep, which no control changes, plus running.
	upkeep, running *graph.Program
	// matrix gives the values of the Newton matrix on pattern. It is nil if a step solves nothing.
	matrix  *graph.Program
	pattern *sparse.Matrix
	// lu is the shape of the pattern's complete factors, if the system is sparse and they are small enough.
	lu *sparse.LU
	// inputs are those that the matrix depends on.
	inputs graph.Input

	prepared *level
	levels   sync.Map  // of *level, by number, for the methods that step one state
	spare    sync.Pool // of *worker, for the same
}

// level is the system at one time, under each control choice.
type level struct {
	stages []stage
	// final is the final cost one step later.
	final *graph.Binding
}

// stage is the system at one level under one control.
type stage struct {
	level   int
	control []float64
	// Index 0 is for the start of the step and 1 for its end. What the scheme doesn't use is nil.
	rate, upkeep, running [2]*graph.Binding
	matrix                *graph.Binding
	// reach is how far the control lies beyond the one before, in units of the stride
	// between the two before; 0 if the three are not in line.
	reach float64
}

// New returns a stepper of sys with the scheme "implicit-euler", "explicit-euler" or "trapezoid".
func New(sys *model.System, scheme string, dt float64, controls [][]float64) (*Stepper, error) {
	n := len(sys.Initial)
	theta, known := thetas[scheme]
	switch {
	case !known:
		return nil, usage.Errorf("unknown scheme %q; use implicit-euler, explicit-euler or trapezoid", scheme)
	case !(dt > 0) || !finite(dt):
		return nil, usage.Errorf("the time step is %g; give a positive number", dt)
	case len(controls) == 0:
		return nil, usage.Errorf("there are no control values; give at least one")
	case n == 0:
		return nil, usage.Errorf("the system has no unknowns; use more grid points or a higher rank")
	}
	rate := graph.Spread(sys.Rate, n)
	upkeep, running := graph.Separate(sys.Running, graph.UsesControl)
	s := &Stepper{
		system: sys, dt: dt, theta: theta, controls: controls, width: lanes.Narrow,
		rate: graph.Compile(rate), final: graph.Compile(sys.Final), upkeep: graph.Compile(upkeep), running: graph.Compile(running),
	}
	if sys.Jacobian != nil || n <= denseLimit {
		s.width = lanes.Wide
	}
	if theta > 0 || sys.Mass != nil {
		var values *graph.Node
		s.pattern, values = s.newtonMatrix(rate)
		s.matrix = graph.Compile(values)
		for _, input := range []graph.Input{graph.UsesState, graph.UsesTime, graph.UsesControl} {
			if values.Uses(input) {
				s.inputs |= input
			}
		}
		if s.width == lanes.Narrow {
			s.lu = sparse.NewLU(s.pattern, min(fillLimit*len(s.pattern.Column), math.MaxInt32/2))
		}
	}
	s.spare.New = func() any { return s.newWorker() }
	return s, nil
}

// Dimension returns the number of unknowns.
func (s *Stepper) Dimension() int { return len(s.system.Initial) }

// Batch returns the number of parents to advance in one call. They share a sparse factorisation,
// so more of them are taken when that is dear, as far as their children are of a modest size.
func (s *Stepper) Batch() int {
	const modest = 1 << 23
	batch := s.width
	for s.lu != nil && batch < 64 && float64(batch*len(s.lu.Column)) < 4*s.lu.Work && 2*batch*len(s.controls)*s.Dimension() <= modest {
		batch *= 2
	}
	return batch
}

// Worker returns the working memory of one goroutine.
func (s *Stepper) Worker() tree.Worker { return s.newWorker() }

// Prepare makes the workers expand the given level. No worker may be running.
func (s *Stepper) Prepare(n int) { s.prepared = s.bind(n) }

func (s *Stepper) bind(n int) *level {
	at := &level{final: s.bindFinal(n + 1), stages: make([]stage, len(s.controls))}
	for c, u := range s.controls {
		if at.stages[c] = s.stage(n, u); c >= 2 {
			at.stages[c].reach = reach(s.controls[c-2], s.controls[c-1], u)
		}
	}
	return at
}

func (s *Stepper) bindFinal(n int) *graph.Binding { return s.final.Bind(s.time(n), s.controls[0]) }

func (s *Stepper) time(level int) float64 { return float64(level) * s.dt }

// rateWeights and costWeights are those of the start and the end of a step.
func (s *Stepper) rateWeights() [2]float64 { return [2]float64{s.dt * (1 - s.theta), s.dt * s.theta} }

func (s *Stepper) costWeights() [2]float64 {
	if s.theta == 0.5 {
		return [2]float64{s.dt / 2, s.dt / 2 * s.Discount(1)}
	}
	return [2]float64{s.dt, 0}
}

// Discount returns the factor on a cost that lies so many steps ahead.
func (s *Stepper) Discount(steps int) float64 { return math.Exp(-s.system.Discount * s.time(steps)) }

func (s *Stepper) stage(n int, u []float64) stage {
	at := stage{level: n, control: u}
	for side := range 2 {
		t := s.time(n + side)
		if s.rateWeights()[side] != 0 {
			at.rate[side] = s.rate.Bind(t, u)
		}
		if s.costWeights()[side] != 0 {
			at.upkeep[side], at.running[side] = s.upkeep.Bind(t, u), s.running.Bind(t, u)
		}
	}
	if s.matrix != nil {
		at.matrix = s.matrix.Bind(s.time(n+1), u)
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

func finite(v float64) bool { return math.Abs(v) <= math.MaxFloat64 }
