package stepper

import (
	"context"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

const (
	maxNewtonSteps = 30
	// restartContraction is the ratio of successive steps, squared, above which a prediction is given up.
	restartContraction = 0.04
	// steepSquare is the squared norm of a matrix above which a short step may hide a large residual.
	steepSquare = 1e10
)

// linearSolver solves a linear system in each lane.
type linearSolver interface {
	// factor takes over the matrices' values until the last solve.
	factor(values []float64)
	// solve replaces b by the solutions. A lane that fails is not finite.
	solve(b []float64)
}

// denseLU solves by LU factors without pivoting.
type denseLU struct {
	n  int
	lu []float64
	_  [96]byte // so that two threads don't write to one cache line
}

func (d *denseLU) factor(values []float64) {
	d.lu = values
	lanes.Factor(d.lu, d.n)
}

func (d *denseLU) solve(b []float64) { lanes.Solve(d.lu, b, d.n) }

// newton is the simplified Newton iteration z += (Mass - dt diagonal Jacobian)^-1 residual(z), with a matrix
// for each lane, whose factors are kept while the steps shrink fast (Hairer and Wanner, section IV.8).
type newton struct {
	linear   linearSolver
	factored bool
	// matrixSquares holds the squared norm of each lane's matrix. steep says that their sum has been large since the factors were last forgotten.
	matrixSquares lanes.PerLane
	steep         bool
}

func (n *newton) forget() { n.factored = false }

// restart goes back to the parents. Where the equation has several roots, a poor
// prediction may lie nearer to another one than to the root that continues the parent.
func (n *newton) restart(w *worker) {
	copy(w.z, w.x)
	n.factored = false
	w.predicted = false
}

func (n *newton) iterate(ctx context.Context, w *worker, choices []choice, c, i int) {
	at := &choices[c].stages[i]
	nonlinear := w.s.matrixInputs&graph.UsesState != 0
	if c == 0 && nonlinear || w.s.matrixInputs&graph.UsesControl != 0 {
		n.factored = false
	}
	if !n.factored {
		n.steep = false
	}
	n.converge(ctx, w, at, nonlinear)
	if n.steep && nonlinear {
		w.reopenStuckLanes(at)
	}
}

func (n *newton) factor(w *worker, at *stage) {
	values := w.matrix.Run(at.matrix, w.z)
	lanes.Dot(&n.matrixSquares, values, values, w.width)
	n.steep = n.steep || !(floats.Sum(n.matrixSquares[:w.count]) <= steepSquare)
	n.linear.factor(values)
	n.factored = true
}

func (n *newton) converge(ctx context.Context, w *worker, at *stage, nonlinear bool) {
	clear(w.status[:])
	for iteration := 0; iteration < maxNewtonSteps && ctx.Err() == nil; iteration++ {
		fresh := !n.factored
		if fresh {
			n.factor(w, at)
		}
		w.residual(at, 1)
		n.linear.solve(w.step)
		lanes.Advance(w.z, w.step, &w.stepSquares, &w.childSquares, w.width)
		// An infinite slope gives a zero step, which must not pass for convergence: 0 times it is not finite.
		lanes.Axpby(w.stepSquares[:w.width], 1, w.stepSquares[:], 0, n.matrixSquares[:])
		if iteration == 0 && nonlinear {
			// One step says nothing about convergence. From a parent it is long, and old factors could overshoot.
			w.lastStepSquares = w.stepSquares
			n.factored = w.predicted
			continue
		}
		if iteration > 0 && iteration < 4 && w.updateIfFast(w.count) {
			if w.status[0] == solved {
				return
			}
			continue
		}
		slowest := w.update(w.count, iterationKind{first: iteration == 0, exact: !nonlinear, fullNewton: fresh && !w.predicted})
		switch {
		case slowest.lane < 0:
			return
		case slowest.contraction > restartContraction && w.predicted && nonlinear:
			n.restart(w)
			clear(w.status[:])
			iteration = -1
		case slowest.contraction > fastContraction*fastContraction && nonlinear:
			n.factored = false
		}
	}
}

// reopenStuckLanes leaves to the fallback the lanes that seem solved only because a slope is nearly infinite.
func (w *worker) reopenStuckLanes(at *stage) {
	w.residual(at, 1)
	for l := range w.count {
		allowed, _ := squaredTolerance(w.parentSquares[l], w.childSquares[l])
		if stuckAtZero(w.z[l:], w.step[l:], w.width, allowed) {
			w.status[l] = diverged
		}
	}
}
