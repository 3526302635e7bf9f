package figure

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/usage"
)

// Slice is the plane through a grid in three dimensions on which the axis, from 1 to 3, has a
// given coordinate. The zero value is the plane through the middle of x3.
type Slice struct {
	Axis int
	At   float64
}

// mostCurves is the size up to which a state without a grid is drawn element by element.
const mostCurves = 12

// view is the part of a state that one panel shows: a number, a line of points or a plane of them.
type view struct {
	name string
	// start is the position of the first point in a user's state.
	start      int
	directions []direction
}

// direction is an axis of a view. Its points lie stride apart in a user's state.
type direction struct {
	model.Axis
	chart  chart.Axis
	stride int
}

func (d direction) ends() [2]float64 { return [2]float64{d.Low, d.Low + float64(d.Points-1)*d.Spacing} }

func (d direction) coordinates() []float64 {
	x := multiples(d.Spacing, d.Points)
	for i := range x {
		x[i] += d.Low
	}
	return x
}

// views returns the views that together show a model's state.
func views(m *model.Model, slice Slice) (all []view, err error) {
	grid := make([]direction, len(m.Axes))
	points := 1
	for i, axis := range slices.Backward(m.Axes) {
		grid[i] = direction{axis, chart.Axis{Label: fmt.Sprintf("x%d", i+1)}, points}
		points *= axis.Points
	}
	for _, field := range m.Fields {
		v := view{name: field.Name, start: field.Start}
		switch {
		case len(grid) > 0 && field.Size == points:
			v.directions = grid
			if len(grid) == 3 {
				v, err = v.cut(slice)
				if err != nil {
					return nil, err
				}
			}
			all = append(all, v)
		case field.Size > mostCurves:
			v.directions = []direction{{model.Axis{Spacing: 1, Points: field.Size}, chart.Axis{Label: "index", Whole: true}, 1}}
			all = append(all, v)
		default:
			for at := field.Start; at < field.Start+field.Size; at++ {
				all = append(all, view{name: elementName(m, at), start: at})
			}
		}
	}
	return all, nil
}

// elementName names a position in a user's state. Elements count from 1, as in the problem file.
func elementName(m *model.Model, at int) string {
	field := m.Fields[slices.IndexFunc(m.Fields, func(f model.Field) bool { return f.Start <= at && at < f.Start+f.Size })]
	if field.Size == 1 {
		return field.Name
	}
	return fmt.Sprintf("%s[%d]", field.Name, at-field.Start+1)
}

// cut returns the plane of grid points nearest to the slice.
func (v view) cut(slice Slice) (view, error) {
	axis := cmp.Or(slice.Axis, 3) - 1
	across := v.directions[axis]
	index := across.Points / 2
	if slice.Axis != 0 {
		steps := (slice.At - across.Low) / across.Spacing
		// The end of a periodic axis lies one spacing past its last point.
		if ends := across.ends(); !(steps > -0.5 && steps <= float64(across.Points)+1e-9) {
			return v, usage.Errorf("%s = %g lies outside the grid; slice it between %g and %g", across.chart.Label, slice.At, ends[0], ends[1])
		}
		index = min(int(math.Round(steps)), across.Points-1)
	}
	return view{
		name:       fmt.Sprintf("%s at %s = %.4g", v.name, across.chart.Label, across.coordinates()[index]),
		start:      v.start + index*across.stride,
		directions: slices.Delete(slices.Clone(v.directions), axis, axis+1),
	}, nil
}

// history returns the element at an offset from the view's start, at each level.
func (v view) history(t *Track, offset int) []float64 {
	values := make([]float64, len(t.Times))
	for level := range values {
		values[level] = t.element(level, v.start+offset)
	}
	return values
}

// profile returns the values along the view's last direction at a level, from an offset on.
func (v view) profile(t *Track, level, offset int) []float64 {
	along := v.directions[len(v.directions)-1]
	values := make([]float64, along.Points)
	for i := range values {
		values[i] = t.element(level, v.start+offset+i*along.stride)
	}
	return values
}

// plane returns the profiles of a view in two dimensions, for each point of its first direction.
func (v view) plane(t *Track, level int) [][]float64 {
	columns := make([][]float64, v.directions[0].Points)
	for i := range columns {
		columns[i] = v.profile(t, level, i*v.directions[0].stride)
	}
	return columns
}
