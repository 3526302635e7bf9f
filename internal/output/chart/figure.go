// Package chart lays out and draws figures of curves, heat maps and point clouds, as PNG,
// SVG or PDF. It knows nothing of control problems, and of hjbdb imports only usage.
package chart

import "math"

// Figure is a stack of blocks. One legend, at the top, names all the labelled lines.
type Figure struct {
	Title  string
	Blocks []Block
	// Notes are printed under the last block.
	Notes []string
}

// Block is a grid of panels, filled row by row, that share a colour bar.
type Block struct {
	Panels  []Panel
	Columns int
	// Aspect is a panel's height over its width; 0 takes the default.
	Aspect float64
	// Colour is the quantity that maps and clouds show. Without a label there is no bar.
	Colour Axis
}

// Panel is one pair of axes.
type Panel struct {
	Title string
	X, Y  Axis
	Map   *Map
	Cloud *Cloud
	Lines []Line
}

// Axis describes a scale, which grows to hold the data.
type Axis struct {
	Label string
	// Log leaves out what is not positive. Whole puts ticks at whole numbers only.
	Log, Whole bool
	// Include are values that the scale must reach, so that several figures can share it.
	Include []float64
}

// Line is a curve. A point that is not finite leaves a gap.
type Line struct {
	// Label is the entry in the legend; there is none if it is empty or repeats an earlier one.
	Label string
	X, Y  []float64
	// Style chooses the colour, the dashes and the shape of marks: 0, 1, 2 and so on, or a named style.
	Style int
	// Below, unless nil, makes the line a shaded band, from these values up to Y.
	Below []float64
	// Marks draws a mark at each point, and Apart leaves out the line between them.
	Marks, Apart bool
}

// Add appends a point.
func (l *Line) Add(x, y float64) { l.X, l.Y = append(l.X, x), append(l.Y, y) }

// Named styles of a line.
const (
	// Reference is grey and dashed, for what the other lines are compared with.
	Reference = -1 - iota
	// Highlight stands out on every colour of a map or a cloud.
	Highlight
	// Landmark has large black marks.
	Landmark
	// Limit is thin, red and dotted, for what a curve must not cross.
	Limit
	// Faint is a grey hairline, for many lines in the background.
	Faint
)

// Map holds values at evenly spaced points, the first and last of which lie on the panel's edges.
type Map struct {
	X, Y [2]float64
	// Columns[i][j] is the value at the i-th x and the j-th y.
	Columns [][]float64
}

// Cloud holds points that are coloured by their values. There may be millions. Earlier ones cover later ones.
type Cloud struct{ X, Y, Values []float64 }

// Extremes returns the least and the greatest of the finite values, or nothing if there is none.
func Extremes(lists ...[]float64) []float64 { return Axis{}.extremes(lists) }

func (a Axis) extremes(lists [][]float64) []float64 {
	low, high := math.Inf(1), math.Inf(-1)
	for _, list := range lists {
		for _, v := range list {
			if a.shows(v) {
				low, high = min(low, v), max(high, v)
			}
		}
	}
	if low > high {
		return nil
	}
	return []float64{low, high}
}

// largest leaves room to divide and pad values without overflow.
const largest = 1e120

// shows tells whether the value has a place on the axis.
func (a Axis) shows(v float64) bool { return math.Abs(v) < largest && (v > 1/largest || !a.Log) }
