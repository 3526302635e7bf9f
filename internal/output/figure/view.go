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
	start int
	// number is its place among the views of its model, and so that of its sketch in a track.
	number     int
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

// evenly returns the indices of at most so many of the direction's points, with the first and the last.
func (d direction) evenly(most int) []int {
	indices := make([]int, min(d.Points, most))
	for i := 1; i < len(indices); i++ {
		indices[i] = int(math.Round(float64(i) * float64(d.Points-1) / float64(len(indices)-1)))
	}
	return indices
}

// columns returns a state's values along the view's last direction: once for a line, and for
// a plane at each point of its first direction. It takes at most so many points of either.
func (v view) columns(state []float64, most int) (columns [][]float64) {
	along := v.directions[len(v.directions)-1]
	rows := along.evenly(most)
	across := []int{0}
	if len(v.directions) == 2 {
		across = v.directions[0].evenly(most)
	}
	for _, i := range across {
		column := make([]float64, len(rows))
		for k, j := range rows {
			column[k] = state[v.start+i*v.directions[0].stride+j*along.stride]
		}
		columns = append(columns, column)
	}
	return columns
}
