package stepper

import (
	"context"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/graph"
	"github.com/hjbdb/hjbdb/internal/lanes"
)

// perLane holds a number for each lane of a batch of either width.
type perLane [denseLanes]float64

// worker advances one batch at a time. No result depends on the batches before.
type worker struct {
	s                            *Stepper
	rate, running, final, matrix *graph.Machine
	// x holds the parents, z their children and before the children of the control before.
	x, z, before []float64
	// step holds the residual, and then the Newton step; change holds x - z.
	step, change []float64
	solver       solver
	// factored says that solver holds a matrix that is worth trying.
	factored bool
	// Squared norms of the parents, the children, the step and the matrix.
	xx, zz, ss, aa perLane
	careful        *careful // made when first needed
}

func (s *Stepper) newWorker() *worker {
	n, width := s.Dimension(), s.width
	w := &worker{
		s: s, rate: s.rate.Machine(width), running: s.running.Machine(width), final: s.final.Machine(width),
		x: lanes.Make(n * width), z: lanes.Make(n * width),
	}
	if s.matrix == nil {
		return w
	}
	w.matrix = s.matrix.Machine(width)
	w.before, w.step, w.change = lanes.Make(n*width), lanes.Make(n*width), lanes.Make(n*width)
	if width == denseLanes {
		w.solver = &dense{n, lanes.Make(n * n * width)}
	} else {
		w.solver = newKrylov(s.pattern)
	}
	return w
}

// Expand computes the children and step costs of the parents at the prepared level.
func (w *worker) Expand(ctx context.Context, parents, children, costs []float64) error {
	return w.expand(ctx, w.s.stages, parents, children, costs)
}

// Final computes the final costs of the states.
func (w *worker) Final(states, costs []float64) error { return w.finalCosts(w.s.end, states, costs) }

func (w *worker) expand(ctx context.Context, stages []stage, parents, children, costs []float64) error {
	n, width, m := w.s.Dimension(), w.s.width, len(stages)
	for first := 0; first*n < len(parents); first += width {
		count := w.load(parents[first*n:])
		for c := range stages {
			if err := ctx.Err(); err != nil {
				return err
			}
			at := &stages[c]
			if err := w.advance(ctx, at, c == 0, count); err != nil {
				return w.explain(ctx, at, err)
			}
			running := w.running.Run(at.running, w.x)
			for l := range count {
				if !finite(running[l]) {
					return fmt.Errorf("level %d, control %v: the running cost is %g; check that it is defined at every state, and that the time step is small enough to be stable",
						at.level, at.control, running[l])
				}
				k := (first+l)*m + c
				costs[k] = w.s.dt * running[l]
				gather(children[k*n:][:n], w.z[l:], width)
			}
		}
	}
	return nil
}

func (w *worker) explain(ctx context.Context, at *stage, err error) error {
	if ctx.Err() != nil {
		return ctx.Err()
	}
	advice := "try a smaller time step, and check that the equation is defined at every state"
	if !w.s.implicit {
		advice = "try implicit-euler or a smaller time step"
	}
	return fmt.Errorf("level %d, control %v: %w; %s", at.level, at.control, err, advice)
}

// advance sets z to the children of the first count lanes. Unless first, z holds their siblings.
func (w *worker) advance(ctx context.Context, at *stage, first bool, count int) error {
	width := w.s.width
	if w.matrix == nil {
		lanes.Axpby(w.z, 1, w.x, w.s.dt, w.rate.Run(at.rate, w.x))
		lanes.Dot(w.zz[:width], w.z, w.z, width)
		for _, v := range w.zz[:count] {
			if !finite(v) {
				return errNotFinite
			}
		}
		return nil
	}
	switch {
	case first:
		copy(w.z, w.x)
		lanes.Dot(w.xx[:width], w.x, w.x, width)
	case at.reach != 0:
		lanes.Axpby(w.before, 1+at.reach, w.z, -at.reach, w.before)
		w.z, w.before = w.before, w.z
	default:
		copy(w.before, w.z)
	}
	if first || w.s.steered {
		w.factored = false
	}
	solved := w.newton(at, count)
	for l, ok := range solved[:count] {
		if !ok {
			if err := w.rescue(ctx, at, l); err != nil {
				return err
			}
		}
	}
	return nil
}

func (w *worker) finalCosts(at *graph.Binding, states, costs []float64) error {
	n := w.s.Dimension()
	for first := 0; first*n < len(states); first += w.s.width {
		count := w.load(states[first*n:])
		for l, v := range w.final.Run(at, w.x)[:count] {
			if !finite(v) {
				return fmt.Errorf("the final cost is %g; check that it is defined at every state, and that the time step is small enough to be stable", v)
			}
			costs[first+l] = v
		}
	}
	return nil
}

// load fills x with the first states and returns their number. Spare lanes repeat the last one.
func (w *worker) load(states []float64) int {
	n, width := w.s.Dimension(), w.s.width
	count := min(width, len(states)/n)
	for l := range width {
		scatter(w.x[l:], states[min(l, count-1)*n:][:n], width)
	}
	return count
}

// gather copies the first lane of a batch to v.
func gather(v, batch []float64, width int) {
	for i := range v {
		v[i] = batch[i*width]
	}
}

// scatter copies v to the first lane of a batch.
func scatter(batch, v []float64, width int) {
	for i, e := range v {
		batch[i*width] = e
	}
}
