package optimum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// limitsOf returns the Limits of an anchor's feedback, in the law's coordinates and the model's controls.
func (a *assembly) limitsOf(anchor *refine.Anchor, f *refine.Feedback, before bool) (numbers []float64) {
	controls := a.sampler.controls
	numbers = slices.Clone(controls.Amplitudes)
	for j, curvature := range f.Curvatures {
		numbers[j] *= math.Sqrt(slices.Min(f.Curvatures) / curvature)
	}
	u := slices.Clone(anchor.Held.Control)
	for j, c := range a.sampler.problem.Controls {
		u[j] = min(max(u[j], c.Low), c.High)
	}
	excesses, jacobian := a.limits.At(anchor, before, u)
	for i, excess := range excesses {
		byState := jacobian.Row(i)[:a.Rank]
		byScaled := jacobian.Row(i)[a.Rank:]
		byControl := floats.DivTo(make([]float64, len(u)), byScaled, controls.Amplitudes)
		constant := excess - floats.Dot(byState, anchor.Point) - floats.Dot(byScaled, u) - floats.Dot(byControl, controls.Centres)
		row := slices.Concat([]float64{constant}, byControl, a.turn(byState))
		if !dense.Finite(constant) { // a root at 0 has no slope
			clear(row)
		}
		numbers = append(numbers, row...)
	}
	return numbers
}
