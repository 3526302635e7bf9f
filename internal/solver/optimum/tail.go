package optimum

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// tail is the cost from a state near an optimal steady state on for ever, by the Riccati equation there. It is in the model's units.
type tail struct {
	state, control []float64
	// quadratic is the size of the value's second-order part.
	value, quadratic *graph.Node
	// note tells of a steady state that only a reduced model has shown.
	note string
}

// maxRiccati is the number of unknowns up to which the steady state and its regulator are those of the full model.
const maxRiccati = 120

// findTail looks for the steady state that the winner approaches. Without a discount, the running cost must be 0 there.
func (j *job) findTail() *tail {
	it := j.winner.last
	if hasListed(j.model) {
		return nil
	}
	b := it.basis
	if len(j.scaled.Initial) <= maxRiccati {
		b = &basis{system: j.scaled.System()}
	}
	along := it.trajectory.Map(func(z []float64) []float64 { return b.project(it.basis.lift(z)) })
	surrogate := refine.NewSurrogate(j.winner.formulate(b.system), nil, j.winner.rounding, along)
	negligible := 1e-12 * j.outputs.Cost / j.model.Horizon
	if b.modes != nil {
		negligible *= 1e8
	}
	middle := along.Steps[along.StepAt(0.6*along.Horizon())]
	last := along.Steps[len(along.Steps)-1]
	zero := b.project(j.units.Scaled(j.model, make([]float64, len(j.units))))
	states := [][]float64{middle.To(), last.To(), zero}
	controls := [][]float64{middle.Control, last.Control, j.controls.Scaled(restingControl(j.model))}
	for i, state := range states {
		steady := surrogate.SteadyState(state, controls[i])
		if steady != nil && (j.model.Discount > 0 || math.Abs(steady.Running) <= negligible) {
			return j.newTail(b, steady)
		}
	}
	return nil
}

// restingControl returns the values nearest to 0.
func restingControl(m *model.Model) []float64 {
	control := make([]float64, len(m.Controls))
	for j, c := range m.Controls {
		control[j] = min(max(0, c.Low), c.High)
	}
	return control
}

func (j *job) newTail(b *basis, steady *refine.Steady) *tail {
	m := j.model
	t := &tail{state: j.units.Unscaled(m, b.lift(steady.Point)), control: j.controls.Unscaled(m.Controls, steady.Instant.Control)}
	if !j.snapToZero(t) && b.modes != nil {
		t.note = fmt.Sprintf("the steady state is that of a reduced model of rank %d, and its running cost is %.3g", b.rank(), steady.Running)
	}
	n := len(m.Initial)
	offset := graph.Binary(graph.Sub, graph.Unknowns(n), graph.Vector(t.state))
	// rows returns the products of some vectors of the basis's coordinates with the state's offset.
	rows := func(vectors ...[]float64) *graph.Node {
		var entries []sparse.Entry
		for row, vector := range vectors {
			for i, v := range b.lift(vector) {
				entries = append(entries, sparse.Entry{Row: int32(row), Col: int32(i), Value: v / j.units[i]})
			}
		}
		return graph.Linear(sparse.New(len(vectors), n, entries), offset)
	}
	rank := len(steady.Point)
	var eigen mat.EigenSym
	var axes mat.Dense
	if !eigen.Factorize(mat.NewSymDense(rank, steady.Curvature.Data), true) {
		return nil
	}
	eigen.VectorsTo(&axes)
	curvatures := eigen.Values(nil)
	var vectors [][]float64
	var signed, sizes []sparse.Entry
	for i, curvature := range curvatures {
		if math.Abs(curvature) >= 1e-8*floats.Norm(curvatures, math.Inf(1)) {
			signed = append(signed, sparse.Entry{Col: int32(len(vectors)), Value: curvature / 2})
			sizes = append(sizes, sparse.Entry{Col: int32(len(vectors)), Value: math.Abs(curvature) / 2})
			vectors = append(vectors, mat.Col(nil, i, &axes))
		}
	}
	parts := rows(vectors...)
	squares := graph.Binary(graph.Mul, parts, parts)
	t.quadratic = graph.Linear(sparse.New(1, len(vectors), sizes), squares)
	t.value = graph.Linear(sparse.New(1, len(vectors), signed), squares)
	if m.Discount > 0 || b.modes == nil {
		t.value = graph.Binary(graph.Add, t.value, graph.Binary(graph.Add, graph.Scalar(steady.Value), rows(steady.Slope)))
	}
	return t
}

// snapToZero moves a steady state to 0, if that is one too and lies within a reduction's error. It reports whether it has.
func (j *job) snapToZero(t *tail) bool {
	const near = 0.02
	m := j.model
	zero := make([]float64, len(t.state))
	rest := restingControl(m)
	scaledZero := j.units.Scaled(m, zero)
	apart := floats.Distance(j.units.Scaled(m, t.state), scaledZero, 2) > near*floats.Norm(scaledZero, 2)+1e-9
	moves := slices.ContainsFunc(graph.Eval(m.Rate, zero, 0, rest), func(rate float64) bool { return rate != 0 })
	if apart || moves || graph.Eval(m.Running, zero, 0, rest)[0] != 0 {
		return false
	}
	t.state = zero
	t.control = rest
	return true
}
