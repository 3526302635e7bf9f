package figure

import "github.com/hjbdb/hjbdb/internal/output/chart"

// mostFrames bounds a film, and so the size of a page that holds it.
const mostFrames = 41

// Frame is the state at one time.
type Frame struct {
	Time   float64
	Figure *chart.Figure
}

// filmTimes returns the times of the frames of a problem's tracks: some of those of the last, which is the finest.
func filmTimes(group []*Track) []float64 {
	all := group[len(group)-1].Times
	times := make([]float64, min(len(all), mostFrames))
	for i := range times {
		times[i] = all[i*(len(all)-1)/(len(times)-1)]
	}
	return times
}

// Film shows the tracks of one problem at times from 0 to the horizon, on scales that stay fixed.
func Film(tracks []*Track) (frames []Frame) {
	for _, time := range filmTimes(tracks) {
		frames = append(frames, Frame{time, still(tracks, time)})
	}
	// Every frame has the same blocks and panels, so each takes the extremes of its kind in all frames.
	for b, block := range frames[0].Figure.Blocks {
		var values [][]float64
		for _, frame := range frames {
			values = append(values, shown(frame.Figure.Blocks[b])...)
		}
		ends := chart.Extremes(values...)
		for _, frame := range frames {
			if block.Colour.Label != "" {
				frame.Figure.Blocks[b].Colour.Include = ends
			} else if len(block.Panels) == 1 {
				frame.Figure.Blocks[b].Panels[0].Y.Include = ends
			}
		}
	}
	return frames
}

// shown returns the values in a block's maps and lines.
func shown(block chart.Block) (values [][]float64) {
	for _, panel := range block.Panels {
		if panel.Map != nil {
			values = append(values, panel.Map.Columns...)
		}
		for _, line := range panel.Lines {
			values = append(values, line.Y)
		}
	}
	return values
}

// still shows the state at one time: numbers as marks on their curves, lines of points as profiles, planes as maps.
func still(tracks []*Track, time float64) *chart.Figure {
	figure := &chart.Figure{}
	var numbers []chart.Panel
	for _, v := range tracks[0].views {
		switch len(v.directions) {
		case 0:
			panel := v.curves(tracks)
			for _, t := range tracks {
				level := t.levelAt(time)
				panel.Lines = append(panel.Lines, chart.Line{X: t.Times[level:][:1], Y: t.sketches[v.number].history[level:][:1], Style: t.style, Marks: true})
			}
			numbers = append(numbers, panel)
		case 1:
			panel := chart.Panel{X: v.directions[0].chart, Y: chart.Axis{Label: v.name}}
			for _, t := range tracks {
				curve := t.sketches[v.number].curves[t.levelAt(time)]
				panel.Lines = append(panel.Lines, t.line(curve.X, curve.Y))
			}
			figure.Blocks = append(figure.Blocks, chart.Block{Panels: []chart.Panel{panel}, Aspect: 0.45})
		default:
			block := v.heatMaps(tracks, []float64{time}, func(s *sketch, level int) [][]float64 { return s.frames[level] })
			block.Columns = sideBySide(len(tracks))
			figure.Blocks = append(figure.Blocks, block)
		}
	}
	if numbers != nil {
		figure.Blocks = append(figure.Blocks, tiled(numbers))
	}
	return figure
}
