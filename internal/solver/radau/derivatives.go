package radau

import (
	"math"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Derivatives are those of a step by its From, its Control and, if the integrator is timed, its Begin and End.
type Derivatives struct {
	To, Watched dense.Matrix
	Cost        []float64
	// Hessian is that of Cost + later . To + seeds . Watched.
	Hessian dense.Matrix
	// Adjoint is that of the same sum, but for its Earlier.
	Adjoint Adjoint
}

type derivativeScratch struct {
	result Derivatives
	// chain holds the derivatives of one stage's tape's variables.
	chain              dense.Matrix
	curvature, product dense.Matrix
	slope, chained     []float64
}

func newDerivativeScratch(d *Dense) derivativeScratch {
	inner := d.tapes[0].Variables()
	outer := inner
	if d.timed {
		outer++
	}
	return derivativeScratch{
		result: Derivatives{
			Watched: dense.New(Stages*d.Watched(), outer), Cost: make([]float64, outer), Hessian: dense.New(outer, outer), Adjoint: d.NewAdjoint(nil, nil),
		},
		chain: dense.New(inner, outer), curvature: dense.New(inner, inner), product: dense.New(inner, outer),
		slope: make([]float64, inner), chained: make([]float64, outer),
	}
}

// Differentiate returns the exact derivatives of a step that was taken, or nil if it has none. They are valid
// until the next call.
//
// With q_i = (X_i, u, t_i), its derivatives S_i, and the multipliers m_i of the stage equations, the Hessian is
// the sum of S_i' H_i S_i, where H_i is that of h (m_i . rate + b_i running) + seeds_i . watched in q_i. If the
// length h varies, its product with the bracket adds a term.
func (d *Dense) Differentiate(step *Step, later, seeds []float64) *Derivatives {
	d.evaluate(step)
	if !d.factor(step) {
		return nil
	}
	shared := d.solved && !d.timed
	if !shared {
		d.solveSensitivities(step)
		d.solved = true
	}
	d.solveMultipliers(step, later, seeds)
	n, watched := d.Unknowns, d.Watched()
	r := &d.result
	r.To = d.sensitivities.Slice((Stages-1)*n, Stages*n, 0, len(r.Cost))
	r.Watched.Zero()
	r.Hessian.Zero()
	clear(r.Cost)
	for i, jacobian := range d.jacobians {
		d.setChain(i)
		dense.TransMulVecAdd(r.Cost, step.Length()*Weights[i], d.chain, jacobian.Row(n))
		dense.MulAdd(r.Watched.Slice(i*watched, (i+1)*watched, 0, r.Watched.Cols), 1, jacobian.Slice(n+1, jacobian.Rows, 0, jacobian.Cols), d.chain)

		d.pull(step, &r.Adjoint, i)
		copy(r.Adjoint.Controls[i*d.Controls:], d.gradient[n:][:d.Controls])
		d.addCurvature(i, shared)
		if d.timed {
			d.addLengthTerms(i)
		}
	}
	if !dense.Finite(squares(r.Hessian.Data)) {
		return nil
	}
	return r
}

// addCurvature adds S_i' H_i S_i to the Hessian. shared says that S_i is that of an earlier step.
func (d *Dense) addCurvature(i int, shared bool) {
	d.curvature.Zero()
	d.tapes[i].AddHessian(d.curvature)
	if d.terms[i].Rows == 0 {
		d.terms[i] = dense.New(d.chain.Cols, d.chain.Cols)
		d.curvatures[i] = dense.New(d.chain.Rows, d.chain.Rows)
	}
	if !shared || !sameButForRounding(d.curvature.Data, d.curvatures[i].Data) {
		d.product.Zero()
		dense.MulAdd(d.product, 1, d.curvature, d.chain)
		d.terms[i].Zero()
		dense.TransMulAdd(d.terms[i], 1, d.chain, d.product)
		d.curvature, d.curvatures[i] = d.curvatures[i], d.curvature
	}
	dense.Axpy(d.result.Hessian.Data, 1, d.terms[i].Data)
}

func sameButForRounding(a, b []float64) bool {
	for k, v := range a {
		if v != b[k] && !(math.Abs(v-b[k]) <= sameLength*math.Abs(v)) {
			return false
		}
	}
	return true
}

// solveSensitivities differentiates the stage equations.
func (d *Dense) solveSensitivities(step *Step) {
	n, m, h := d.Unknowns, d.Controls, step.Length()
	if d.sensitivities.Rows == 0 {
		d.sensitivities = dense.New(Stages*n, d.chain.Cols)
	}
	d.sensitivities.Zero()
	for i, jacobian := range d.jacobians {
		weight := inverse[i][0] + inverse[i][1] + inverse[i][2]
		for k := range n {
			row, slopes := d.sensitivities.Row(i*n+k), jacobian.Row(k)
			dense.Axpy(row[:n], weight, d.mass.Row(k))
			dense.Axpy(row[n:n+m], h, slopes[n:n+m])
			if d.timed {
				row[n+m] = h*slopes[n+m]*(1-Nodes[i]) - d.outputs[i][k]
				row[n+m+1] = h*slopes[n+m]*Nodes[i] + d.outputs[i][k]
			}
		}
	}
	d.lu.Solve(d.sensitivities)
}

// solveMultipliers solves the adjoint's equations, with the Jacobians at hand.
func (d *Dense) solveMultipliers(step *Step, later, seeds []float64) {
	n, watched := d.Unknowns, d.Watched()
	d.result.Adjoint.Seeds = seeds
	multipliers := d.result.Adjoint.Multipliers
	clear(multipliers)
	for i, jacobian := range d.jacobians {
		own := multipliers[i*n:][:n]
		dense.Axpy(own, step.Length()*Weights[i], jacobian.Row(n)[:n])
		if seeds != nil {
			dense.TransMulVecAdd(own, 1, jacobian.Slice(n+1, jacobian.Rows, 0, n), seeds[i*watched:][:watched])
		}
	}
	dense.Axpy(multipliers[(Stages-1)*n:], 1, later)
	d.lu.SolveTransVec(multipliers)
}

// setChain sets the derivatives of q_i.
func (d *Dense) setChain(i int) {
	n, m := d.Unknowns, d.Controls
	d.chain.Slice(0, n, 0, d.chain.Cols).CopyFrom(d.sensitivities.Slice(i*n, (i+1)*n, 0, d.chain.Cols))
	for k := n; k < n+m; k++ {
		d.chain.Set(k, k, 1)
	}
	if d.timed {
		d.chain.Set(n+m, n+m, 1-Nodes[i])
		d.chain.Set(n+m, n+m+1, Nodes[i])
	}
}

// addLengthTerms adds what stage i owes to the factor h = End - Begin.
func (d *Dense) addLengthTerms(i int) {
	n, jacobian, r := d.Unknowns, d.jacobians[i], &d.result
	begin, end := n+d.Controls, n+d.Controls+1
	r.Cost[begin] -= Weights[i] * d.outputs[i][n]
	r.Cost[end] += Weights[i] * d.outputs[i][n]

	clear(d.slope)
	dense.Axpy(d.slope, Weights[i], jacobian.Row(n))
	dense.TransMulVecAdd(d.slope, 1, jacobian.Slice(0, n, 0, jacobian.Cols), d.result.Adjoint.Multipliers[i*n:][:n])
	clear(d.chained)
	dense.TransMulVecAdd(d.chained, 1, d.chain, d.slope)
	for k, slope := range d.chained {
		r.Hessian.Add(begin, k, -slope)
		r.Hessian.Add(k, begin, -slope)
		r.Hessian.Add(end, k, slope)
		r.Hessian.Add(k, end, slope)
	}
}
