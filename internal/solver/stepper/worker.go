package stepper

import (
	"context"
	"math"
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// worker advances one batch at a time. No result depends on the calls before.
type worker struct {
	// equation holds the count parents in x, and the stage that is being solved.
	equation
	count int
	// stages has an element for each stage of the scheme. That of stage 0 holds the parents.
	stages []stageValues
	solver nonlinearSolver
	// predicted says that the iteration started elsewhere than at the parents.
	predicted bool
	convergence
	// fallback is made when first needed, if claim is nil or grants its memory.
	fallback *laneSolver
	claim    func(bytes int64) bool

	stateCost, controlCost, final, finalControlCost *graph.Machine
	noise                                           *graph.Machine
	parentCost, costs                               lanes.PerLane
	path, terminal                                  constraintSet
	// states holds a batch of nodes without their memory.
	states []float64

	// failed has a bit for each lane whose step has no result.
	failed     uint64
	violations [lanes.Wide]violation
	// drops tells why the last call dropped branches.
	drops drops
}

// stepKind says how a step is treated. The zero value is an ordinary step of a tree.
type stepKind struct {
	// last adds the terminal constraints, and the part of the final cost that depends on the control.
	last bool
	// tolerant keeps a branch that violates a constraint.
	tolerant bool
}

func (s *Stepper) vector() []float64 { return lanes.Make(s.unknowns * s.width) }

func (s *Stepper) newWorker() *worker {
	w := &worker{
		equation:    equation{s: s, width: s.width, rate: s.rate.Machine(s.width), x: s.vector()},
		stateCost:   s.stateCost.Machine(s.width),
		controlCost: s.controlCost.Machine(s.width),
		final:       s.final.Machine(s.width),
		path:        newConstraintSet(s.path, s.width),
		terminal:    newConstraintSet(s.terminal, s.width),
	}
	w.stages = s.newStageValues(w.x)
	if s.finalControlCost != nil {
		w.finalControlCost = s.finalControlCost.Machine(s.width)
	}
	if s.noise != nil {
		w.noise = s.noise.Machine(s.width)
	}
	if len(s.memory) > 0 {
		w.states = s.vector()
	}
	if s.matrix == nil {
		return w
	}
	w.matrix = s.matrix.Machine(s.width)
	w.step = s.vector()
	if s.system.Mass != nil {
		w.change = s.vector()
	}
	switch {
	case s.width == lanes.Wide:
		w.solver = &newton{linear: &denseLU{n: s.unknowns}}
	case s.lu != nil:
		w.solver = newAnderson(s)
	default:
		w.solver = &newton{linear: newBiCGSTAB(s)}
	}
	return w
}

// Expand computes the children and step costs of the parents at the prepared level.
func (w *worker) Expand(ctx context.Context, parents, children, costs []float64) error {
	return w.expand(ctx, w.s.prepared.choices, stepKind{}, parents, children, costs)
}

// ExpandLast is Expand for the step that ends at the final time.
func (w *worker) ExpandLast(ctx context.Context, parents, children, costs []float64) error {
	return w.expand(ctx, w.s.prepared.choices, stepKind{last: true}, parents, children, costs)
}

// Final computes the final costs of the nodes, but for the part that ExpandLast has charged.
func (w *worker) Final(nodes, costs []float64) error {
	return w.finalCosts(w.s.prepared.final, nodes, costs)
}

func (w *worker) expand(ctx context.Context, choices []choice, kind stepKind, parents, children, costs []float64) error {
	d := w.s.Dimension()
	m := len(choices)
	constrained := len(w.s.path) > 0 || len(w.s.memory) > 0 || kind.last && len(w.s.terminal) > 0
	if w.solver != nil {
		w.solver.forget()
	}
	w.drops = drops{}
	for first := 0; first*d < len(parents); first += w.width {
		w.load(parents[first*d:])
		lanes.Dot(&w.parentSquares, w.x, w.x, w.width)
		if w.s.costWeights[0] != 0 {
			copy(w.parentCost[:], w.stateCost.Run(choices[0].stages[0].stateCost, w.x))
		}
		for c := range choices {
			at := &choices[c]
			if err := w.advance(ctx, choices, c, first > 0); err != nil {
				return err
			}
			branch := first*m + c
			lanes.Unpack(children[branch*d:], m*d, w.z, w.count, w.width)
			w.price(at, kind)
			if constrained {
				w.constrain(at, kind, parents[first*d:], children[branch*d:], m*d)
			}
			if err := w.storeCosts(at, costs[branch:], m); err != nil {
				return err
			}
		}
	}
	return nil
}

// price sets costs to those of the steps from x to z.
func (w *worker) price(at *choice, kind stepKind) {
	costs := w.costs[:w.width]
	weights := w.s.costWeights
	if weights[0] == 0 {
		clear(costs)
	} else {
		lanes.Axpby(costs, weights[0], w.parentCost[:], weights[0], w.controlCost.Run(at.stages[0].controlCost, w.x))
	}
	for j := 1; j < len(weights); j++ {
		if weights[j] != 0 {
			lanes.Axpby(costs, 1, costs, weights[j], w.stateCost.Run(at.stages[j].stateCost, w.stages[j].value))
			lanes.Axpby(costs, 1, costs, weights[j], w.controlCost.Run(at.stages[j].controlCost, w.stages[j].value))
		}
	}
	if kind.last && at.finalControlCost != nil {
		lanes.Axpby(costs, 1, costs, w.s.Discount(1), w.finalControlCost.Run(at.finalControlCost, w.z))
	}
	for failed := w.failed; failed != 0; failed &= failed - 1 {
		costs[bits.TrailingZeros64(failed)] = math.Inf(1)
	}
}

// constrain gives the children, which lie stride apart, their memory. It adds the costs of the switches, and
// drops the branches that violate a constraint.
func (w *worker) constrain(at *choice, kind stepKind, parents, children []float64, stride int) {
	n := w.s.unknowns
	d := w.s.Dimension()
	violations := w.violations[:w.count]
	for l := range violations {
		var switchCost float64
		switchCost, violations[l] = w.s.memory.advance(children[l*stride+n:], parents[l*d+n:], at.control)
		w.costs[l] += switchCost
	}
	w.path.check(violations, at.pathAtStart, w.x)
	w.path.check(violations, at.pathAtEnd, w.z)
	if kind.last {
		w.terminal.check(violations, at.terminal, w.z)
	}
	for l, v := range violations {
		if !v.exists() || w.failed&(1<<l) != 0 {
			continue
		}
		w.drops.noteViolation(at, v)
		if !kind.tolerant {
			w.failed |= 1 << l
			w.costs[l] = math.Inf(1)
		}
	}
}

// storeCosts writes the lanes' costs stride apart. An undefined one becomes +Inf.
func (w *worker) storeCosts(at *choice, costs []float64, stride int) error {
	lanes.Scatter(costs, w.costs[:w.count], stride)
	if dense.Finite(floats.Sum(w.costs[:w.count])) {
		return nil
	}
	for l, cost := range w.costs[:w.count] {
		if !dense.Finite(cost) {
			if cost < 0 {
				return costError(at, cost)
			}
			if w.failed&(1<<l) == 0 {
				w.drops.noteFailure(failure{at: at, cost: cost})
			}
			costs[l*stride] = math.Inf(1)
		}
	}
	return nil
}

func (w *worker) finalCosts(at *graph.Binding, nodes, costs []float64) error {
	d := w.s.Dimension()
	w.drops = drops{}
	for first := 0; first*d < len(nodes); first += w.width {
		w.load(nodes[first*d:])
		copy(w.costs[:], w.final.Run(at, w.x))
		w.failed = 0
		if err := w.storeCosts(nil, costs[first:], 1); err != nil {
			return err
		}
	}
	return nil
}

// load fills x with the states of the first nodes.
func (w *worker) load(nodes []float64) {
	n := w.s.unknowns
	d := w.s.Dimension()
	w.count = min(w.width, len(nodes)/d)
	states := nodes
	if d > n {
		states = w.states
		for l := range w.count {
			copy(states[l*n:], nodes[l*d:][:n])
		}
	}
	lanes.Pack(w.x, states, w.count, w.width)
}
