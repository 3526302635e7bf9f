package radau

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// Dense solves the stage equations by Newton's method on all stages at once, and keeps its factors while they serve.
type Dense struct {
	stages
	// timed says that a step's derivatives include those by its Begin and End.
	timed bool
	// linear says that the rate's Jacobian is constant, so that steps of one length share their factors.
	linear bool
	mass   dense.Matrix
	*factors
	// spare holds a linear system's factors for other lengths, the least recently used first.
	spare     []*factors
	jacobians [Stages]dense.Matrix

	misfit, update, before []float64
	derivativeScratch
}

// factors are those of the Newton matrix for a step, and what has been derived from them.
type factors struct {
	lu *dense.LU
	// factoredLength is the length of the step, or 0.
	factoredLength float64
	// sensitivities holds the derivatives of the stages, if solved is set.
	sensitivities dense.Matrix
	solved        bool
	// curvatures and terms hold each stage's H_i and S_i' H_i S_i. Steps that share their sensitivities often share these.
	curvatures, terms [Stages]dense.Matrix
}

func newFactors(unknowns int) *factors { return &factors{lu: dense.NewLU(Stages * unknowns)} }

func (f *factors) fit(step *Step) bool {
	return math.Abs(f.factoredLength-step.Length()) <= sameLength*step.Length()
}

// NewDense returns an integrator of a small system.
func NewDense(e *Equations, timed bool) *Dense {
	variables := graph.UsesState | graph.UsesControl
	if timed {
		variables |= graph.UsesTime
	}
	n := e.Unknowns
	d := &Dense{
		stages: newStages(e, graph.NewTape(e.Outputs, n, e.Controls, variables)), timed: timed, mass: dense.New(n, n), factors: newFactors(n),
		misfit: make([]float64, Stages*n), update: make([]float64, Stages*n), before: make([]float64, Stages*n),
	}
	d.separate()
	d.linear = d.tapes[0].AffineRows() >= n
	unit := make([]float64, n)
	for i := range n {
		unit[i] = 1
		e.addMassTimes(d.mass.Row(i), unit, true)
		unit[i] = 0
	}
	d.derivativeScratch = newDerivativeScratch(d)
	return d
}

// Fork is that of an Integrator.
func (d *Dense) Fork() Integrator { return NewDense(d.Equations, d.timed) }

// sameLength is the relative difference up to which two steps are equally long.
const sameLength = 1e-11

// maxSpare bounds the spare factors. A mesh comes from halving, so its steps have few lengths.
const maxSpare = 7

// recall takes up a linear system's factors for a step's length or, if it has none, those that are to be overwritten.
func (d *Dense) recall(step *Step) {
	if !d.linear || d.timed || d.factoredLength == 0 || d.fit(step) {
		return
	}
	d.spare = append(d.spare, d.factors)
	at := slices.IndexFunc(d.spare, func(f *factors) bool { return f.fit(step) })
	if at < 0 && len(d.spare) <= maxSpare {
		d.factors = newFactors(d.Unknowns)
		return
	}
	at = max(at, 0)
	d.factors = d.spare[at]
	d.spare = slices.Delete(d.spare, at, at+1)
}

// factor factors the Newton matrix, whose block (i, j) is W_ij Mass, less h Jacobian_i on the diagonal.
// The tapes must be at the step's stages.
func (d *Dense) factor(step *Step) bool {
	n := d.Unknowns
	for i, tape := range d.tapes {
		d.jacobians[i] = tape.Jacobian()
	}
	d.recall(step)
	if d.linear && d.fit(step) {
		return true
	}
	d.solved = false
	newton := d.lu.Matrix()
	for i := range Stages {
		for k := range n {
			row := newton.Row(i*n + k)
			for j, weight := range inverse[i] {
				for l, entry := range d.mass.Row(k) {
					row[j*n+l] = weight * entry
				}
			}
			dense.Axpy(row[i*n:][:n], -step.Length(), d.jacobians[i].Row(k)[:n])
		}
	}
	d.factoredLength = 0
	if !d.lu.Factor() {
		return false
	}
	d.factoredLength = step.Length()
	return true
}

const (
	maxNewtonIterations, maxDampings = 40, 10
	// fastContraction is the ratio of successive updates above which the factors are renewed.
	fastContraction = 0.05
	// noiseLimit is the relative size up to which updates that no longer shrink are put down to rounding.
	noiseLimit = 1e-7
)

// Take is that of an Integrator. An update is kept if the next one, with the same factors, is smaller; else it is
// damped (P. Deuflhard, "Newton Methods for Nonlinear Problems", the natural monotonicity test).
func (d *Dense) Take(step *Step) bool {
	if !d.residual(d.misfit, step) {
		return false
	}
	d.recall(step)
	stale := math.Abs(d.factoredLength-step.Length()) > 1e-3*math.Abs(step.Length())
	first := squares(d.misfit)
	for range maxNewtonIterations {
		fresh := stale
		if stale && !d.factor(step) {
			return false
		}
		size := d.solve(step)
		contraction, remaining := d.advance(step, size, fresh)
		switch {
		// An infinite slope, as of a root at 0, makes a small update of a large misfit.
		case remaining <= 1 && (contraction < 0.5 || squares(d.misfit) <= max(first/100, 1e-24)) && (fresh || contraction < fastContraction || size <= 1e-2):
			dense.Axpy(step.Stages, 1, d.update)
			return d.finish(step, d.tapes)
		case contraction >= 1 && fresh:
			return size*d.Tolerance <= noiseLimit && d.finish(step, d.tapes)
		}
		stale = contraction > fastContraction
	}
	return false
}

// solve sets the update for the present misfit, and returns its size.
func (d *Dense) solve(step *Step) float64 {
	copy(d.update, d.misfit)
	d.lu.SolveVec(d.update)
	return d.size(d.update, step)
}

// advance adds the update of the given size to the stages, or with fresh factors a part of it. It returns the size
// of the next update, and its ratio to this one. If that is not below 1, the stages stay as they were.
func (d *Dense) advance(step *Step, size float64, fresh bool) (contraction, remaining float64) {
	if size == 0 {
		return 0, 0
	}
	copy(d.before, step.Stages)
	length := squares(d.update)
	dense.Axpy(step.Stages, 1, d.update)
	for range maxDampings {
		if d.residual(d.misfit, step) {
			remaining = d.solve(step)
			contraction = math.Sqrt(squares(d.update) / length)
			if contraction < 1 {
				return contraction, remaining
			}
		}
		if !fresh || size*d.Tolerance <= noiseLimit {
			break
		}
		for k, old := range d.before {
			step.Stages[k] = (step.Stages[k] + old) / 2
		}
	}
	copy(step.Stages, d.before)
	d.residual(d.misfit, step)
	return 1, math.Inf(1)
}

// Adjoin is that of an Integrator.
func (d *Dense) Adjoin(step *Step, a *Adjoint) bool {
	d.evaluate(step)
	if !d.factor(step) {
		return false
	}
	clear(a.Multipliers)
	d.adjointResidual(d.update, step, a)
	d.lu.SolveTransVec(d.update)
	copy(a.Multipliers, d.update)
	d.adjointResidual(d.update, step, a)
	d.setEarlier(a)
	return dense.Finite(squares(a.Earlier))
}

// Carry replaces a vector by the transposed derivative of a step's end by its start times it, and reports whether it could.
func (d *Dense) Carry(step *Step, vector []float64) bool {
	d.evaluate(step)
	if !d.factor(step) {
		return false
	}
	n := d.Unknowns
	clear(d.update)
	copy(d.update[(Stages-1)*n:], vector)
	d.lu.SolveTransVec(d.update)
	clear(vector)
	for i, row := range inverse {
		dense.TransMulVecAdd(vector, row[0]+row[1]+row[2], d.mass, d.update[i*n:][:n])
	}
	return true
}
