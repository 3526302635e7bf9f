package figure

import (
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/output/chart"
)

// Detail says what a replay keeps of the states.
type Detail int

// Each detail includes those before it: what Cost, State and Film need.
const (
	ForCost Detail = iota
	ForState
	ForFilm
)

// A map has at most so many points along each side, which is more than its panel has pixels. A film's maps
// are coarser, since it has many. A curve along a line of points has at most twice mostStretches.
const mostMapPoints, mostFilmPoints, mostStretches = 801, 201, 800

// sketch is as much of a view's course on one track as the pictures show, so that no trajectory is held whole.
// What lies past a failed step is NaN.
type sketch struct {
	view
	// history has the value of a number at each level.
	history []float64
	// maps and frames hold, by level, the columns of a map for State and for Film. A line of points gives one column.
	maps, frames map[int][][]float64
	// curves hold a line of points for Film, by level.
	curves map[int]chart.Line
	// ends are the extremes at the levels of the maps, between their points too.
	ends []float64
}

// newSketch plans the sketch of a view on a track, which is one of the group that is drawn together.
func newSketch(v view, t *Track, group []*Track, detail Detail) *sketch {
	s := &sketch{view: v, maps: map[int][][]float64{}, frames: map[int][][]float64{}, curves: map[int]chart.Line{}}
	var mapTimes []float64
	switch len(v.directions) {
	case 0:
		s.history = slices.Repeat([]float64{math.NaN()}, len(t.Times))
		return s
	case 1:
		mapTimes = columnTimes(t)
	default:
		mapTimes = planeTimes(group)
	}
	for _, time := range mapTimes {
		s.maps[t.levelAt(time)] = [][]float64{{math.NaN()}}
	}
	if detail < ForFilm {
		return s
	}
	for _, time := range filmTimes(group) {
		if len(v.directions) == 1 {
			s.curves[t.levelAt(time)] = chart.Line{}
		} else {
			s.frames[t.levelAt(time)] = [][]float64{{math.NaN()}}
		}
	}
	return s
}

// bytes returns the memory of the complete sketch.
func (s *sketch) bytes() int64 {
	points := func(most int) int {
		count := 1
		for _, d := range s.directions {
			count *= min(d.Points, most)
		}
		return count
	}
	return 8 * int64(len(s.maps)*points(mostMapPoints)+len(s.frames)*points(mostFilmPoints)+2*len(s.curves)*points(2*mostStretches))
}

// add takes from the state at a level what was planned.
func (s *sketch) add(level int, state []float64) {
	if s.history != nil {
		s.history[level] = state[s.start]
	}
	if _, planned := s.maps[level]; planned {
		whole := s.columns(state, math.MaxInt)
		s.ends = chart.Extremes(append(whole, s.ends)...)
		s.maps[level] = s.columns(state, mostMapPoints)
	}
	if _, planned := s.frames[level]; planned {
		s.frames[level] = s.columns(state, mostFilmPoints)
	}
	if _, planned := s.curves[level]; planned {
		s.curves[level] = envelope(s.directions[0].coordinates(), s.columns(state, math.MaxInt)[0])
	}
}

// envelope returns a curve through some of the points that looks like the one through all: it has the
// lowest and the highest of each short stretch, and so loses no peak.
func envelope(x, y []float64) (curve chart.Line) {
	if len(y) <= 2*mostStretches {
		return chart.Line{X: x, Y: y}
	}
	for stretch := range mostStretches {
		from := stretch * len(y) / mostStretches
		part := y[from : (stretch+1)*len(y)/mostStretches]
		low := from + max(0, slices.Index(part, slices.Min(part)))
		high := from + max(0, slices.Index(part, slices.Max(part)))
		for _, i := range []int{min(low, high), max(low, high)} {
			curve.Add(x[i], y[i])
		}
	}
	return curve
}
