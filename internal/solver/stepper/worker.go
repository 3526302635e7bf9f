package stepper

import (
	"context"
	"errors"
	"math"
	"math/bits"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// corrected is the number of first choices whose guesses are corrected by what they missed in the batch before.
const corrected = 3

// worker advances one batch at a time. No result depends on the calls before.
type worker struct {
	s                                    *Stepper
	rate, upkeep, running, final, matrix *graph.Machine
	// x holds the count parents, z their children and before the children of the control before.
	x, z, before []float64
	count        int
	// guessed says that the iteration started elsewhere than at the parents.
	guessed bool
	// missed holds, for the first choices, the child minus its plain guess.
	missed [corrected][]float64
	// step holds the residual, and then the Newton step; explicit is the scheme's part at the parent.
	step, change, explicit []float64
	method                 method
	convergence
	parentUpkeep, costs lanes.PerLane
	// failed has a bit for each lane whose step has no result.
	failed  uint64
	failure failure
	careful *careful // made when first needed
}

// method solves the implicit equations of a batch.
type method interface {
	// forget drops the factors of earlier calls, on which no result may depend.
	forget()
	// iterate improves w.z, and leaves in w.status which lanes are solved.
	iterate(ctx context.Context, w *worker, stages []stage, c int)
}

func (s *Stepper) vector() []float64 { return lanes.Make(s.Dimension() * s.width) }

func (s *Stepper) newWorker() *worker {
	width := s.width
	vector := s.vector
	w := &worker{
		s: s, rate: s.rate.Machine(width), upkeep: s.upkeep.Machine(width), running: s.running.Machine(width), final: s.final.Machine(width),
		x: vector(), z: vector(),
	}
	if s.matrix == nil {
		return w
	}
	w.matrix, w.before, w.step = s.matrix.Machine(width), vector(), vector()
	for c := range w.missed {
		w.missed[c] = vector()
	}
	if s.theta < 1 {
		w.explicit = vector()
	}
	if s.system.Mass != nil {
		w.change = vector()
	}
	switch {
	case width == lanes.Wide:
		w.method = &newton{solver: &dense{n: s.Dimension()}}
	case s.lu != nil:
		w.method = newShared(s)
	default:
		w.method = &newton{solver: newKrylov(s)}
	}
	return w
}

// Expand computes the children and step costs of the parents at the prepared level.
func (w *worker) Expand(ctx context.Context, parents, children, costs []float64) error {
	return w.expand(ctx, w.s.prepared.stages, parents, children, costs)
}

// Final computes the final costs of the states.
func (w *worker) Final(states, costs []float64) error {
	return w.finalCosts(w.s.prepared.final, states, costs)
}

func (w *worker) expand(ctx context.Context, stages []stage, parents, children, costs []float64) error {
	n, width, m := w.s.Dimension(), w.s.width, len(stages)
	if w.method != nil {
		w.method.forget()
	}
	w.failure = failure{}
	for first := 0; first*n < len(parents); first += width {
		w.load(parents[first*n:])
		lanes.Dot(&w.xx, w.x, w.x, width)
		copy(w.parentUpkeep[:], w.upkeep.Run(stages[0].upkeep[0], w.x))
		for c := range stages {
			at := &stages[c]
			if err := w.advance(ctx, stages, c, first > 0); err != nil {
				return err
			}
			w.price(at)
			for l, cost := range w.costs[:w.count] {
				if !finite(cost) {
					if cost < 0 {
						return costError(at, cost)
					}
					w.failure.note(at, nil, cost)
					cost = math.Inf(1)
				}
				costs[(first+l)*m+c] = cost
			}
			lanes.Unpack(children[(first*m+c)*n:], m*n, w.z, w.count, width)
		}
	}
	return nil
}

// price sets costs to those of the steps from x to z.
func (w *worker) price(at *stage) {
	costs, weights := w.costs[:w.s.width], w.s.costWeights()
	lanes.Axpby(costs, weights[0], w.parentUpkeep[:], weights[0], w.running.Run(at.running[0], w.x))
	if weights[1] != 0 {
		lanes.Axpby(costs, 1, costs, weights[1], w.upkeep.Run(at.upkeep[1], w.z))
		lanes.Axpby(costs, 1, costs, weights[1], w.running.Run(at.running[1], w.z))
	}
	for failed := w.failed; failed != 0; failed &= failed - 1 {
		costs[bits.TrailingZeros64(failed)] = math.Inf(1)
	}
}

// advance sets z to the children under choice c. If there was a batch before, its misses improve the guess.
func (w *worker) advance(ctx context.Context, stages []stage, c int, again bool) error {
	at := &stages[c]
	if err := ctx.Err(); err != nil {
		return err
	}
	w.failed = 0
	if w.matrix == nil {
		lanes.Axpby(w.z, 1, w.x, w.s.dt, w.rate.Run(at.rate[0], w.x))
		lanes.Dot(&w.zz, w.z, w.z, w.s.width)
		for l, v := range w.zz[:w.count] {
			if !finite(v) {
				w.drop(at, l, errNotFinite)
			}
		}
		return nil
	}
	if w.explicit != nil {
		lanes.Axpby(w.explicit, w.s.rateWeights()[0], w.rate.Run(at.rate[0], w.x), 0, w.x)
	}
	w.guess(at, c)
	w.guessed = c > 0 || again
	if c < corrected {
		if !again {
			clear(w.missed[c])
		}
		lanes.Add(w.z, w.z, w.missed[c])
		lanes.Sub(w.missed[c], w.missed[c], w.z)
	}
	w.method.iterate(ctx, w, stages, c)
	for l, status := range w.status[:w.count] {
		if status != solved {
			err := w.rescue(ctx, at, l)
			if w.s.inputs == 0 && errors.Is(err, sparse.ErrSingular) {
				// The matrix is the same in every step, so the fault is not the branch's.
				return w.s.stepError(at, err)
			}
			if err != nil {
				w.drop(at, l, err)
			}
		}
	}
	if c < corrected {
		lanes.Add(w.missed[c], w.missed[c], w.z)
	}
	if w.failed != 0 {
		return ctx.Err()
	}
	return nil
}

// guess starts the first choice from the parent, and the others from their siblings in z.
func (w *worker) guess(at *stage, c int) {
	switch {
	case c == 0:
		copy(w.z, w.x)
	case at.reach != 0:
		lanes.Axpby(w.before, 1+at.reach, w.z, -at.reach, w.before)
		w.z, w.before = w.before, w.z
	default:
		copy(w.before, w.z)
	}
}

// residual sets step to the right side of the scheme minus its left, for a share of the time step.
func (w *worker) residual(at *stage, share float64) {
	if mass := w.s.system.Mass; mass != nil {
		lanes.Sub(w.change, w.x, w.z)
		lanes.Sparse(w.step, mass, w.change, w.s.width, false)
	} else {
		lanes.Sub(w.step, w.x, w.z)
	}
	if w.explicit != nil {
		lanes.Axpby(w.step, 1, w.step, share, w.explicit)
	}
	if at.rate[1] != nil {
		lanes.Axpby(w.step, 1, w.step, share*w.s.dt*w.s.theta, w.rate.Run(at.rate[1], w.z))
	}
}

func (w *worker) finalCosts(at *graph.Binding, states, costs []float64) error {
	n := w.s.Dimension()
	w.failure = failure{}
	for first := 0; first*n < len(states); first += w.s.width {
		w.load(states[first*n:])
		for l, v := range w.final.Run(at, w.x)[:w.count] {
			if !finite(v) {
				if v < 0 {
					return costError(nil, v)
				}
				w.failure.note(nil, nil, v)
				v = math.Inf(1)
			}
			costs[first+l] = v
		}
	}
	return nil
}

// load fills x with the first states.
func (w *worker) load(states []float64) {
	w.count = min(w.s.width, len(states)/w.s.Dimension())
	lanes.Pack(w.x, states, w.count, w.s.width)
}
