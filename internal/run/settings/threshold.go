package settings

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/solver/stepper"
)

const (
	// A rescaled threshold is this share of the least effect of a control, and bounds a level at rescaledWidth.
	effectShare   = 1.0 / 20
	rescaledWidth = 5000
	// probedSteps bounds the steps in which the controls' effects are measured.
	probedSteps = 10
)

// rescale lowers the default threshold if it would merge away the whole effect of a control. That threshold,
// dt squared, knows nothing of the units of the state or of time.
func (t *Tree) rescale(m *model.Model) {
	control, effect := t.leastEffect(m)
	if effect > t.Prune {
		return
	}
	// One digit is the same on every processor, as an id needs.
	lowered, _ := strconv.ParseFloat(strconv.FormatFloat(effectShare*effect, 'e', 0, 64), 64)
	t.Rescaled = fmt.Sprintf("the default threshold %.3g would merge away the whole effect of %s, which moves the state by %.3g in a step, so %g was taken",
		t.Prune, m.Controls[control].Name, effect, lowered)
	t.Prune = lowered
	t.MaxWidth = cmp.Or(t.MaxWidth, rescaledWidth)
}

// leastEffect returns the control that moves the state least, and by how much: the largest distance that its two
// extreme values put between the ends of a step, along the path of the middle choice. A control that moves nothing
// is passed over, and the effect is +Inf if it is surely above the threshold.
func (t *Tree) leastEffect(m *model.Model) (control int, least float64) {
	least = math.Inf(1)
	middle := t.Controls[len(t.Controls)/2]
	choices := [][]float64{middle}
	for i := range m.Controls {
		low, high := t.Range(i)
		for _, value := range []float64{low, high} {
			choice := slices.Clone(middle)
			choice[i] = value
			choices = append(choices, choice)
		}
	}
	if t.clearlyApart(m, choices[1:]) {
		return 0, least
	}
	// The costs and constraints have no part in this, since snapshots serve every problem with these dynamics.
	zero := graph.Scalar(0)
	s, err := stepper.New(&model.System{Initial: m.Initial, Rate: m.Rate, Mass: m.Mass, Running: zero, Final: zero}, t.Scheme, t.Dt, choices)
	if err != nil {
		return 0, least
	}
	d := len(m.Initial)
	x := slices.Clone(m.Initial)
	children := make([]float64, len(choices)*d)
	costs := make([]float64, len(choices))
	effects := make([]float64, len(m.Controls))
	for n := 0; n < min(t.Steps, probedSteps) && slices.Min(effects) <= t.Prune; n++ {
		if s.Children(context.Background(), n, x, children, costs) != nil || slices.Max(costs) > 0 {
			return 0, least // a step that fails tells nothing
		}
		for i := range effects {
			effects[i] = max(effects[i], floats.Distance(children[(2*i+1)*d:][:d], children[(2*i+2)*d:][:d], 2))
		}
		copy(x, children)
	}
	const rounding = 1e-12
	for i, effect := range effects {
		if effect > rounding*floats.Norm(x, 2) && effect < least {
			control = i
			least = effect
		}
	}
	return control, least
}

// clearlyApart spares a large model the implicit steps, if explicit ones under each pair of choices end far apart,
// or if the rate is so large that its rounding alone passes the threshold.
func (t *Tree) clearlyApart(m *model.Model, pairs [][]float64) bool {
	const large, margin, rounding = 200, 30, 1e-16
	if len(m.Initial) < large {
		return false
	}
	for pair := range slices.Chunk(pairs, 2) {
		rate := graph.Eval(m.Rate, m.Initial, 0, pair[0])
		if m.Mass == nil && t.Dt*rounding*floats.Norm(rate, 2) > t.Prune {
			return true
		}
		change := floats.SubTo(make([]float64, len(rate)), rate, graph.Eval(m.Rate, m.Initial, 0, pair[1]))
		if m.Mass != nil {
			floats.Div(change, m.Mass.Diagonal())
		}
		if !(t.Dt*floats.Norm(change, 2) > margin*t.Prune) {
			return false
		}
	}
	return true
}
