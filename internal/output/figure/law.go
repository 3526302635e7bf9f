package figure

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/solver/law"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// lawAxis is a coordinate over which a law is drawn.
type lawAxis struct {
	name, label string
	ends        [2]float64
	// direction is the change of the unknowns for a unit of the coordinate. It is nil for the time.
	direction []float64
	// unknown is the one that the coordinate is the value of, or -1 if the coordinate counts from the optimal path.
	unknown int
}

// lawAxes lists the axes of a run's law, the default ones first.
func lawAxes(r *Run, l *law.Law) (axes []lawAxis, err error) {
	m := r.Problem.Model()
	if len(m.Initial) <= mostCurves {
		for i := range m.Initial {
			axes = append(axes, stateAxis(m, l, i))
		}
	}
	spreads, err := record.Spreads(r.Problem, r.Record.Answer.Spreads)
	for i, spread := range spreads {
		name := fmt.Sprint("spread", i+1)
		axes = append(axes, lawAxis{name, "multiple of " + name, [2]float64{-1.6, 1.6}, spread, -1})
	}
	for i := 0; i < min(l.Rank, 3) && len(m.Initial) > mostCurves; i++ {
		z := make([]float64, l.Rank)
		z[i] = l.Knots[0].Reach
		direction := l.Lift(z)
		floats.Sub(direction, l.Origin)
		name := fmt.Sprint("mode", i+1)
		axes = append(axes, lawAxis{name, name + ", in units of the law's reach", [2]float64{-3, 3}, direction, -1})
	}
	time := lawAxis{name: "t", label: timeAxis.Label, ends: [2]float64{0, r.Record.Answer.Horizon}}
	if len(m.Initial) == 1 || len(spreads) == 1 && len(m.Initial) > mostCurves && !l.Stationary() {
		return slices.Insert(axes, 0, time), err
	}
	return append(axes, time), err
}

// stateAxis returns the axis of an unknown, which holds all anchors and their reach.
func stateAxis(m *model.Model, l *law.Law, i int) lawAxis {
	name := elementName(m, int(m.Free[i]))
	axis := lawAxis{name, name, [2]float64{math.Inf(1), math.Inf(-1)}, make([]float64, len(m.Initial)), i}
	axis.direction[i] = 1
	for _, knot := range l.Knots {
		margin := 1.2 * knot.Reach / l.Scale[i]
		for point := range slices.Chunk(knot.Points, l.Rank) {
			x := l.Lift(point)[i]
			axis.ends[0] = min(axis.ends[0], x-margin)
			axis.ends[1] = max(axis.ends[1], x+margin)
		}
	}
	return axis
}

func chooseAxes(axes []lawAxis, names []string) ([]lawAxis, error) {
	if names == nil {
		return axes[:2], nil
	}
	var known []string
	for _, axis := range axes {
		known = append(known, axis.name)
	}
	if len(names) != 2 || names[0] == names[1] || !slices.Contains(known, names[0]) || !slices.Contains(known, names[1]) {
		return nil, usage.Errorf("--axes takes two of %s, with a comma between them", strings.Join(known, ", "))
	}
	return []lawAxis{axes[slices.Index(known, names[0])], axes[slices.Index(known, names[1])]}, nil
}

// pathAt returns the unknowns of a law's first anchor at a time, or else the initial ones if the law is stationary.
func pathAt(m *model.Model, l *law.Law, time float64) []float64 {
	k := slices.IndexFunc(l.Knots, func(knot law.Knot) bool { return knot.Time >= time })
	switch {
	case l.Stationary() || time == 0:
		return slices.Clone(m.Initial)
	case k <= 0:
		return l.Lift(l.Knots[len(l.Knots)-1].Points[:l.Rank])
	}
	from, to := l.Knots[k-1], l.Knots[k]
	share := (time - from.Time) / (to.Time - from.Time)
	z := floats.ScaleTo(make([]float64, l.Rank), 1-share, from.Points[:l.Rank])
	floats.AddScaled(z, share, to.Points[:l.Rank])
	return l.Lift(z)
}

// Law shows the value and the controls of a run's feedback law over two axes, with the edge of its region.
func (g *Gallery) Law(ctx context.Context, r *Run) (*chart.Figure, error) {
	const points, mostControls = 81, 3
	l, err := record.ReadLaw(ctx, g.store, r.Record, 0)
	if err != nil {
		return nil, err
	}
	axes, err := lawAxes(r, l)
	if err == nil {
		axes, err = chooseAxes(axes, g.Axes)
	}
	if err != nil {
		return nil, err
	}
	if g.Time < 0 || g.Time > r.Record.Answer.Horizon && !l.Stationary() {
		return nil, usage.Errorf("time %g lies outside the run: choose one from 0 to %.12g", g.Time, r.Record.Answer.Horizon)
	}
	m := r.Problem.Model()
	names := []string{"value"}
	for _, c := range m.Controls[:min(len(m.Controls), mostControls)] {
		names = append(names, "control "+c.Name)
	}
	maps := make([][][]float64, len(names))
	inside := make([][]bool, points)
	xs := floats.Span(make([]float64, points), axes[0].ends[0], axes[0].ends[1])
	ys := floats.Span(make([]float64, points), axes[1].ends[0], axes[1].ends[1])
	e := law.NewEvaluator(l)
	control := make([]float64, len(m.Controls))
	for i, x := range xs {
		for k := range maps {
			maps[k] = append(maps[k], nil)
		}
		for _, y := range ys {
			time, unknowns := place(m, l, g.Time, axes, [2]float64{x, y})
			inside[i] = append(inside[i], e.Control(time, m.State(unknowns), control))
			for k, v := range append([]float64{e.Value()}, control...)[:len(maps)] {
				maps[k][i] = append(maps[k][i], v)
			}
		}
	}
	figure := &chart.Figure{Notes: lawNotes(r, l, axes, g.Time)}
	edge := edgeOf(inside, xs, ys)
	for k, name := range names {
		panel := chart.Panel{
			X: chart.Axis{Label: axes[0].label}, Y: chart.Axis{Label: axes[1].label},
			Map: &chart.Map{X: axes[0].ends, Y: axes[1].ends, Columns: maps[k]}, Lines: []chart.Line{edge},
		}
		colour := chart.Axis{Label: name}
		if k > 0 {
			colour.Include = rangeIfMet(m.Controls[k-1], slices.Concat(maps[k]...))
		}
		figure.Blocks = append(figure.Blocks, chart.Block{Panels: []chart.Panel{panel}, Colour: colour})
	}
	return figure, ctx.Err()
}

// rangeIfMet returns a control's finite range if some values lie on its ends. A control that is nearly always on a bound then looks so.
func rangeIfMet(c model.Control, values []float64) []float64 {
	if math.IsInf(c.High-c.Low, 0) || !slices.Contains(values, c.Low) && !slices.Contains(values, c.High) {
		return nil
	}
	return []float64{c.Low, c.High}
}

// place returns the time and the unknowns at a point of the axes. Whatever they don't set is as on the optimal path.
func place(m *model.Model, l *law.Law, time float64, axes []lawAxis, at [2]float64) (float64, []float64) {
	for i, axis := range axes {
		if axis.direction == nil {
			time = at[i]
		}
	}
	x := pathAt(m, l, time)
	for i, axis := range axes {
		switch {
		case axis.direction == nil:
		case axis.unknown >= 0:
			x[axis.unknown] = at[i]
		default:
			floats.AddScaled(x, at[i], axis.direction)
		}
	}
	return time, x
}

func lawNotes(r *Run, l *law.Law, axes []lawAxis, time float64) (notes []string) {
	if axes[0].direction != nil && axes[1].direction != nil && !l.Stationary() {
		notes = append(notes, fmt.Sprintf("At t = %g.", time))
	}
	for i, spread := range r.Record.Answer.Spreads {
		name := fmt.Sprint("spread", i+1)
		if axes[0].name == name || axes[1].name == name {
			notes = append(notes, name+" is "+spread)
		}
	}
	return notes
}

// edgeOf returns the borders between the cells that are inside and those that are not.
func edgeOf(inside [][]bool, xs, ys []float64) chart.Line {
	edge := chart.Line{Label: "edge of the law's region", Style: chart.Highlight}
	dx := (xs[1] - xs[0]) / 2
	dy := (ys[1] - ys[0]) / 2
	segment := func(x0, y0, x1, y1 float64) {
		edge.Add(max(x0, xs[0]), max(y0, ys[0]))
		edge.Add(min(x1, xs[len(xs)-1]), min(y1, ys[len(ys)-1]))
		edge.Add(math.NaN(), math.NaN())
	}
	for i, x := range xs {
		for k, y := range ys {
			if i > 0 && inside[i][k] != inside[i-1][k] {
				segment(x-dx, y-dy, x-dx, y+dy)
			}
			if k > 0 && inside[i][k] != inside[i][k-1] {
				segment(x-dx, y-dy, x+dx, y-dy)
			}
		}
	}
	return edge
}
