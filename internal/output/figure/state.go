package figure

import (
	"fmt"

	"github.com/hjbdb/hjbdb/internal/output/chart"
)

// State shows the tracks' states: numbers as curves, lines of points against time, and planes at three times.
func State(tracks []*Track) *chart.Figure {
	figure := &chart.Figure{Notes: append(noiseNotes(tracks), failures(tracks)...)}
	for _, group := range ByProblem(tracks) {
		var numbers []chart.Panel
		var shown []view
		for _, v := range group[0].views {
			switch len(v.directions) {
			case 0:
				numbers = append(numbers, v.curves(group))
				shown = append(shown, v)
			case 1:
				figure.Blocks = append(figure.Blocks, v.againstTime(group))
			default:
				figure.Blocks = append(figure.Blocks, v.planes(group))
			}
		}
		numbers = addLimits(numbers, shown, group)
		if numbers != nil {
			block := tiled(numbers)
			if len(numbers) == 1 && len(shown) == 0 { // a lone curve under the maps should not dwarf them
				block.Aspect = 0.25
			}
			figure.Blocks = append(figure.Blocks, block)
		}
	}
	return figure
}

// ByProblem gathers the tracks of each problem. The uncontrolled one comes last.
func ByProblem(tracks []*Track) [][]*Track {
	return groupBy(tracks, func(t *Track) string { return t.Record.Problem })
}

func (v view) curves(tracks []*Track) chart.Panel {
	panel := chart.Panel{X: timeAxis, Y: chart.Axis{Label: v.name}}
	for _, t := range tracks {
		panel.Lines = append(panel.Lines, t.line(t.Times, t.sketches[v.number].history))
		panel.Lines = append(panel.Lines, t.stateBand(v.start)...)
	}
	return panel
}

// sideBySide returns the number of columns that leaves the last row of maps fullest.
func sideBySide(panels int) int {
	if panels == 2 || panels == 4 {
		return 2
	}
	return 3
}

// columnTimes returns the times of a map against time. They are evenly spaced, which the track's need not be.
func columnTimes(t *Track) []float64 {
	columns := min(len(t.Times), mostMapPoints)
	return multiples(t.finalTime()/float64(columns-1), columns)
}

// planeTimes returns the times at which State shows the planes of a problem's tracks.
func planeTimes(group []*Track) []float64 {
	horizon := group[0].finalTime()
	return []float64{0, horizon / 2, horizon}
}

// colours returns the view's scale, which reaches the peaks that lie between the points of its maps.
func (v view) colours(tracks []*Track) chart.Axis {
	axis := chart.Axis{Label: v.name}
	for _, t := range tracks {
		axis.Include = append(axis.Include, t.sketches[v.number].ends...)
	}
	return axis
}

func (v view) againstTime(tracks []*Track) chart.Block {
	block := chart.Block{Columns: sideBySide(len(tracks)), Aspect: 0.8, Colour: v.colours(tracks)}
	for _, t := range tracks {
		values := &chart.Map{X: [2]float64{0, t.finalTime()}, Y: v.directions[0].ends()}
		for _, time := range columnTimes(t) {
			values.Columns = append(values.Columns, t.sketches[v.number].maps[t.levelAt(time)][0])
		}
		block.Panels = append(block.Panels, chart.Panel{Title: t.Name, X: timeAxis, Y: v.directions[0].chart, Map: values})
	}
	return block
}

func (v view) planes(tracks []*Track) chart.Block {
	block := v.heatMaps(tracks, planeTimes(tracks), func(s *sketch, level int) [][]float64 { return s.maps[level] })
	block.Colour = v.colours(tracks)
	return block
}

// heatMaps has a panel for each track and time, true to scale unless the domain is very slender.
func (v view) heatMaps(tracks []*Track, times []float64, columns func(s *sketch, level int) [][]float64) chart.Block {
	x := v.directions[0]
	y := v.directions[1]
	aspect := (y.ends()[1] - y.Low) / (x.ends()[1] - x.Low)
	block := chart.Block{Columns: 3, Aspect: min(max(aspect, 0.4), 2), Colour: chart.Axis{Label: v.name}}
	for _, t := range tracks {
		for _, time := range times {
			level := t.levelAt(time)
			block.Panels = append(block.Panels, chart.Panel{
				Title: fmt.Sprintf("%s, t = %.4g", t.Name, t.Times[level]), X: x.chart, Y: y.chart,
				Map: &chart.Map{X: x.ends(), Y: y.ends(), Columns: columns(t.sketches[v.number], level)},
			})
		}
	}
	return block
}
