package stepper

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const maxNewtonSteps = 30

// solver solves a linear system in each lane.
type solver interface {
	// factor takes over the matrices' values until the last solve.
	factor(values []float64)
	// solve replaces b by the solutions. A lane that fails is not finite.
	solve(b []float64)
}

// dense solves by LU factors without pivoting.
type dense struct {
	n  int
	lu []float64
	_  [96]byte // so that two threads don't write to one cache line
}

func (d *dense) factor(values []float64) {
	d.lu = values
	lanes.Factor(d.lu, d.n)
}

func (d *dense) solve(b []float64) { lanes.Solve(d.lu, b, d.n) }

// newton is Newton's method with a matrix for each lane, which keeps its factors while they serve.
type newton struct {
	solver   solver
	factored bool
	// slopes holds the squared norm of each lane's matrix.
	slopes lanes.PerLane
}

func (n *newton) forget() { n.factored = false }

// restart goes back to the parents. Where the equation has several roots, a poor
// guess may lie nearer to another one than to the root that continues the parent.
func (n *newton) restart(w *worker) {
	copy(w.z, w.x)
	n.factored, w.guessed = false, false
}

func (n *newton) iterate(ctx context.Context, w *worker, stages []stage, c int) {
	at, width, curved := &stages[c], w.s.width, w.s.inputs&graph.UsesState != 0
	if c == 0 && curved || w.s.inputs&graph.UsesControl != 0 {
		n.factored = false
	}
	clear(w.status[:])
	for iteration := 0; iteration < maxNewtonSteps && ctx.Err() == nil; iteration++ {
		fresh := !n.factored
		if fresh {
			values := w.matrix.Run(at.matrix, w.z)
			lanes.Dot(&n.slopes, values, values, width)
			n.solver.factor(values)
			n.factored = true
		}
		w.residual(at, 1)
		n.solver.solve(w.step)
		lanes.Add(w.z, w.z, w.step)
		lanes.Dot(&w.ss, w.step, w.step, width)
		// An infinite slope gives a zero step, which must not pass for convergence: 0 times it is not finite.
		lanes.Axpby(w.ss[:width], 1, w.ss[:], 0, n.slopes[:])
		if iteration == 0 && curved {
			// One step says nothing about convergence. From a parent it is long, and old factors could overshoot.
			w.last, n.factored = w.ss, w.guessed
			continue
		}
		lanes.Dot(&w.zz, w.z, w.z, width)
		if iteration > 0 && iteration < 4 && w.quickly(w.count) {
			if w.status[0] == solved {
				return
			}
			continue
		}
		worst := w.judge(w.count, iteration == 0, !curved, fresh && !w.guessed)
		switch {
		case worst.lane < 0:
			return
		case worst.ratio > 0.04 && w.guessed && curved:
			n.restart(w)
			clear(w.status[:])
			iteration = -1
		case worst.ratio > fast*fast && curved:
			n.factored = false
		}
	}
}
