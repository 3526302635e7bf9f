package stepper

import (
	"context"
	"errors"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// correctedChoices is the number of first choices whose predictions are corrected by their errors in the batch before.
const correctedChoices = 3

// equation is that of one stage, in each lane of a batch:
//
//	Mass (z - x) = share (known + dt diagonal Rate(z)).
//
// known holds the terms of the earlier stages, and is nil if there are none. The share of the time step is 1, but in a continuation.
type equation struct {
	s            *Stepper
	width        int
	rate, matrix *graph.Machine
	x, z, known  []float64
	// step holds the residual, and then the Newton step. change is scratch for the mass matrix.
	step, change []float64
}

// residual sets step to the right side of the equation minus its left.
func (e *equation) residual(at *stage, share float64) {
	diagonal := e.s.scheme.diagonal()
	if e.s.system.Mass == nil && e.known == nil && diagonal != 0 {
		lanes.Residual(e.step, e.x, e.z, share*e.s.dt*diagonal, e.rate.Run(at.rate, e.z))
		return
	}
	if e.s.system.Mass != nil {
		lanes.Sub(e.change, e.x, e.z)
		lanes.Sparse(e.step, e.s.system.Mass, e.change, e.width, false)
	} else {
		lanes.Sub(e.step, e.x, e.z)
	}
	if e.known != nil {
		lanes.Axpby(e.step, 1, e.step, share, e.known)
	}
	if diagonal != 0 {
		lanes.Axpby(e.step, 1, e.step, share*e.s.dt*diagonal, e.rate.Run(at.rate, e.z))
	}
}

// nonlinearSolver solves the equation of a stage for a batch.
type nonlinearSolver interface {
	// forget drops the factors of earlier calls, on which no result may depend.
	forget()
	// iterate improves w.z at stage i under choice c, and leaves in w.status which lanes are solved.
	iterate(ctx context.Context, w *worker, choices []choice, c, i int)
}

// stageValues is what a worker holds of one stage.
type stageValues struct {
	// value is the stage under the newest choice, and before that under the choice before.
	value, before []float64
	// known is the equation's. firstKnown is the first stage with a term in it.
	known      []float64
	firstKnown int
	// predictorError holds, for the first choices, the value minus its plain prediction.
	predictorError [correctedChoices][]float64
}

func (s *Stepper) newStageValues(parents []float64) []stageValues {
	stages := make([]stageValues, len(s.scheme.C))
	stages[0].value = parents
	for i := 1; i < len(stages); i++ {
		v := &stages[i]
		v.value = s.vector()
		v.firstKnown = slices.IndexFunc(s.scheme.A[i][:i], func(a float64) bool { return a != 0 })
		if s.matrix == nil {
			continue
		}
		if s.noise != nil {
			v.firstKnown = 0 // the noise is added to the terms of stage 0
		}
		if v.firstKnown >= 0 {
			v.known = s.vector()
		}
		v.before = s.vector()
		for c := range v.predictorError {
			v.predictorError[c] = s.vector()
		}
	}
	return stages
}

// advance sets z to the children under choice c. again says that the call has had a batch before.
func (w *worker) advance(ctx context.Context, choices []choice, c int, again bool) error {
	if err := ctx.Err(); err != nil {
		return err
	}
	w.failed = 0
	if w.matrix == nil {
		w.advanceExplicitly(&choices[c])
		return nil
	}
	for i := 1; i < len(w.stages); i++ {
		w.addKnownTerms(&choices[c], i-1)
		if i == 1 {
			w.addNoise(&choices[c])
		}
		if err := w.solveStage(ctx, choices, c, i, again); err != nil {
			return err
		}
	}
	return nil
}

// advanceExplicitly is advance for an explicit scheme without a mass matrix.
func (w *worker) advanceExplicitly(at *choice) {
	for j := range len(w.stages) - 1 {
		rate := w.x // whose weights are all 0
		if at.stages[j].rate != nil {
			rate = w.rate.Run(at.stages[j].rate, w.stages[j].value)
		}
		for i := j + 1; i < len(w.stages); i++ {
			sum := w.stages[i].value
			if j == 0 {
				sum = w.x
			}
			lanes.Axpby(w.stages[i].value, 1, sum, w.s.dt*w.s.scheme.A[i][j], rate)
		}
		if j == 0 {
			w.addNoise(at)
		}
	}
	w.z = w.stages[len(w.stages)-1].value
	lanes.Dot(&w.childSquares, w.z, w.z, w.width)
	for l, square := range w.childSquares[:w.count] {
		if !dense.Finite(square) {
			w.fail(at, l, errNotFinite)
		}
	}
}

// addKnownTerms adds the rate at stage j to the equations of the later stages.
func (w *worker) addKnownTerms(at *choice, j int) {
	var rate []float64
	for i := j + 1; i < len(w.stages); i++ {
		weight := w.s.dt * w.s.scheme.A[i][j]
		later := &w.stages[i]
		if weight == 0 {
			if j == later.firstKnown {
				clear(later.known)
			}
			continue
		}
		if rate == nil {
			rate = w.rate.Run(at.stages[j].rate, w.stages[j].value)
		}
		if j == later.firstKnown {
			lanes.Axpby(later.known, weight, rate, 0, w.x)
		} else {
			lanes.Axpby(later.known, weight, rate, 1, later.known)
		}
	}
}

// solveStage solves the equation of stage i, and leaves the result in z.
func (w *worker) solveStage(ctx context.Context, choices []choice, c, i int, again bool) error {
	at := &choices[c]
	values := &w.stages[i]
	values.predict(w.x, at, c)
	w.z = values.value
	w.known = values.known
	w.predicted = c > 0 || again
	if c < correctedChoices {
		if !again {
			clear(values.predictorError[c])
		}
		lanes.Add(w.z, w.z, values.predictorError[c])
		lanes.Sub(values.predictorError[c], values.predictorError[c], w.z)
	}
	if len(w.stages) > 2 && w.s.matrixInputs&graph.UsesTime != 0 {
		w.solver.forget()
	}
	w.solver.iterate(ctx, w, choices, c, i)
	for l, status := range w.status[:w.count] {
		if status == solved {
			continue
		}
		if err := w.solveLane(ctx, &at.stages[i], l); err != nil {
			if ctx.Err() != nil {
				return ctx.Err()
			}
			_, noMemory := errors.AsType[*fallbackMemoryError](err)
			alwaysSingular := w.s.matrixInputs == 0 && errors.Is(err, sparse.ErrSingular)
			if noMemory || alwaysSingular {
				// The fault is not the branch's.
				return w.s.stepError(at, err)
			}
			w.fail(at, l, err)
		}
	}
	if c < correctedChoices {
		lanes.Add(values.predictorError[c], values.predictorError[c], w.z)
	}
	return nil
}

// predict starts the first choice from the parents, and each other from the one or two choices before it.
func (v *stageValues) predict(parents []float64, at *choice, c int) {
	switch {
	case c == 0:
		copy(v.value, parents)
	case at.extrapolation != 0:
		lanes.Axpby(v.before, 1+at.extrapolation, v.value, -at.extrapolation, v.before)
		v.value, v.before = v.before, v.value
	default:
		copy(v.before, v.value)
	}
}

// fail gives up the step of a lane. The parent takes the child's place, since the next prediction starts from there.
func (w *worker) fail(at *choice, lane int, cause error) {
	w.failed |= 1 << lane
	w.drops.noteFailure(failure{at: at, cause: cause})
	for i := lane; i < len(w.z); i += w.width {
		w.z[i] = w.x[i]
	}
}
