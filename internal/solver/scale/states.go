// Package scale finds the natural units of a problem's states, controls, constraints and cost from a few rough
// simulations, so that no later stage depends on the units that the problem is stated in.
package scale

import (
	"cmp"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
	"github.com/hjbdb/hjbdb/internal/reduce"
	"github.com/hjbdb/hjbdb/internal/solver/refine"
)

// States holds the unit of each unknown: x = initial + unit * scaled. The Euclidean norm of a scaled field is its
// root mean square, in the quadrature's or the mass matrix's weights, over the distance that the controls move it.
type States []float64

// MeasureStates returns the units that the snapshots suggest.
func MeasureStates(m *model.Model, snapshots []reduce.Sample) States {
	snapshots = slices.SortedStableFunc(slices.Values(snapshots), func(a, b reduce.Sample) int { return cmp.Compare(a.Time, b.Time) })
	units := make(States, len(m.Initial))
	first := 0
	for _, end := range refine.Groups(m) {
		weights := groupWeights(m, first, end)
		distance := func(a, b []float64) float64 {
			sum := 0.0
			for i, weight := range weights {
				sum += weight * (a[first+i] - b[first+i]) * (a[first+i] - b[first+i])
			}
			return math.Sqrt(sum)
		}
		size := distance(m.Initial, make([]float64, end))
		// A movement that is lost in rounding is none.
		unit := movement(m.Initial, snapshots, distance)
		if !(unit > 1e-12*size) {
			unit = cmp.Or(size, 1)
		}
		for i, weight := range weights {
			units[first+i] = unit / math.Sqrt(weight)
		}
		first = end
	}
	return units
}

// groupWeights returns positive weights of some unknowns that sum to 1.
func groupWeights(m *model.Model, first, end int) []float64 {
	weights := slices.Repeat([]float64{1}, end-first)
	if m.Weights != nil {
		copy(weights, m.Weights[first:end])
	}
	for i := range weights {
		weights[i] *= math.Abs(massDiagonal(m, first+i))
	}
	least := 1e-4 * cmp.Or(slices.Max(weights), 1)
	total := 0.0
	for i := range weights {
		weights[i] = max(weights[i], least)
		total += weights[i]
	}
	for i := range weights {
		weights[i] /= total
	}
	return weights
}

func massDiagonal(m *model.Model, i int) float64 {
	if m.Mass == nil {
		return 1
	}
	columns, values := m.Mass.Row(i)
	if at, found := slices.BinarySearch(columns, int32(i)); found {
		return values[at]
	}
	return 0
}

// movement returns how far apart the snapshots of one time lie, or a part of how far they lie from the start if that is
// more. Where that grows faster than any modest power of the time, as in an unstable system, an earlier time counts.
func movement(initial []float64, snapshots []reduce.Sample, distance func(a, b []float64) float64) float64 {
	const drift, explosive, halvings = 0.2, 30, 4
	upTo := func(time float64) (moved float64) {
		for k, snapshot := range snapshots {
			if snapshot.Time > time {
				break
			}
			moved = max(moved, drift*distance(snapshot.X, initial))
			if k > 0 && snapshots[k-1].Time == snapshot.Time {
				moved = max(moved, distance(snapshot.X, snapshots[k-1].X))
			}
		}
		return moved
	}
	time := snapshots[len(snapshots)-1].Time
	moved := upTo(time)
	for range halvings {
		time /= 2
		earlier := upTo(time)
		if earlier == 0 || moved < explosive*earlier {
			break
		}
		moved = earlier
	}
	return moved
}

// Scaled returns unknowns in these units.
func (s States) Scaled(m *model.Model, x []float64) []float64 {
	scaled := make([]float64, len(x))
	for i := range x {
		scaled[i] = (x[i] - m.Initial[i]) / s[i]
	}
	return scaled
}

// Unscaled undoes Scaled.
func (s States) Unscaled(m *model.Model, scaled []float64) []float64 {
	x := make([]float64, len(scaled))
	for i := range x {
		x[i] = m.Initial[i] + s[i]*scaled[i]
	}
	return x
}

// Apply returns the model in these units. Each equation is divided so that the mass matrix has 1 on its diagonal,
// which leaves a field's symmetric matrices symmetric.
func (s States) Apply(m *model.Model) *model.Model {
	n := len(s)
	units := sparse.Identity(n).ScaleRows(s)
	x := graph.Binary(graph.Add, graph.Vector(m.Initial), graph.Linear(units, graph.Unknowns(n)))
	system := Rewrite(guarded(m).System(), func(e *graph.Node) *graph.Node { return graph.Substitute(e, x, nil) })
	system.Initial = make([]float64, n)
	rows := make([]float64, n)
	for i := range rows {
		rows[i] = 1 / s[i]
	}
	if m.Mass != nil {
		s.balanceRows(m, rows)
		system.Mass = m.Mass.Mul(units).ScaleRows(rows)
	}
	system.Rate = graph.Binary(graph.Mul, graph.Vector(rows), system.Rate)
	for k, coefficient := range system.Noise {
		system.Noise[k] = graph.Binary(graph.Mul, graph.Vector(rows), coefficient)
	}
	scaled := WithSystem(m, system)
	scaled.Fields, scaled.Axes, scaled.Free = m.Fields, m.Axes, m.Free
	return scaled
}

// balanceRows sets the factor of each equation. One without a mass is given slopes of about 1 over the horizon.
func (s States) balanceRows(m *model.Model, rows []float64) {
	var pattern *sparse.Matrix
	var slopes []float64
	for i := range rows {
		if diagonal := massDiagonal(m, i); diagonal != 0 {
			rows[i] /= diagonal
			continue
		}
		if pattern == nil {
			var entries *graph.Node
			pattern, entries = graph.Jacobian(graph.Spread(m.Rate, len(s)), len(s))
			slopes = graph.Eval(entries, m.Initial, 0, restingControls(m.Controls)[1])
		}
		steepest := 0.0
		for k := pattern.Start[i]; k < pattern.Start[i+1]; k++ {
			steepest = max(steepest, math.Abs(slopes[k]*s[pattern.Column[k]]))
		}
		if steepest > 0 && !math.IsInf(steepest, 0) {
			rows[i] = 1 / (steepest * m.Horizon)
		}
	}
}

// WithSystem returns a model that has the times of m, and the equations of a system.
func WithSystem(m *model.Model, s *model.System) *model.Model {
	return &model.Model{
		Horizon: m.Horizon, MinHorizon: m.MinHorizon, Breaks: m.Breaks, Discount: s.Discount, Controls: s.Controls,
		Initial: s.Initial, Rate: s.Rate, Running: s.Running, Final: s.Final, Noise: s.Noise, Mass: s.Mass, Path: s.Path, Terminal: s.Terminal,
	}
}

// Rewrite returns a system with each expression changed by f. It has no Jacobian.
func Rewrite(system *model.System, f func(*graph.Node) *graph.Node) *model.System {
	changed := *system
	changed.Rate = f(system.Rate)
	changed.Running = f(system.Running)
	changed.Final = f(system.Final)
	changed.Noise = nil
	for _, coefficient := range system.Noise {
		changed.Noise = append(changed.Noise, f(coefficient))
	}
	changed.Jacobian = nil
	changed.Path = slices.Clone(system.Path)
	changed.Terminal = slices.Clone(system.Terminal)
	for _, constraints := range [][]model.Constraint{changed.Path, changed.Terminal} {
		for i := range constraints {
			constraints[i].Excess = f(constraints[i].Excess)
		}
	}
	return &changed
}
