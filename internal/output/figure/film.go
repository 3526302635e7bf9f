package figure

import "github.com/hjbdb/hjbdb/internal/output/chart"

// mostFrames bounds a film, and so the size of a page that holds it.
const mostFrames = 41

// Frame is the state at one time.
type Frame struct {
	Time   float64
	Figure *chart.Figure
}

// Film shows the tracks of one problem at times from 0 to the horizon, on scales that stay fixed.
func Film(tracks []*Track, slice Slice) ([]Frame, error) {
	finest := tracks[len(tracks)-1]
	all, err := views(finest.Problem.Model(), slice)
	if err != nil {
		return nil, err
	}
	times := finest.Times
	frames := make([]Frame, min(len(times), mostFrames))
	for i := range frames {
		time := times[i*(len(times)-1)/(len(frames)-1)]
		frames[i] = Frame{time, still(all, tracks, time)}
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
	return frames, nil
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
func still(all []view, tracks []*Track, time float64) *chart.Figure {
	figure := &chart.Figure{}
	var numbers []chart.Panel
	for _, v := range all {
		switch len(v.directions) {
		case 0:
			panel := v.curves(tracks)
			for _, t := range tracks {
				level := t.levelAt(time)
				panel.Lines = append(panel.Lines, chart.Line{X: t.Times[level:][:1], Y: []float64{t.element(level, v.start)}, Style: t.style, Marks: true})
			}
			numbers = append(numbers, panel)
		case 1:
			panel := chart.Panel{X: v.directions[0].chart, Y: chart.Axis{Label: v.name}}
			for _, t := range tracks {
				panel.Lines = append(panel.Lines, t.line(v.directions[0].coordinates(), v.profile(t, t.levelAt(time), 0)))
			}
			figure.Blocks = append(figure.Blocks, chart.Block{Panels: []chart.Panel{panel}, Aspect: 0.45})
		default:
			block := v.heatMaps(tracks, time)
			block.Columns = sideBySide(len(tracks))
			figure.Blocks = append(figure.Blocks, block)
		}
	}
	if numbers != nil {
		figure.Blocks = append(figure.Blocks, tiled(numbers))
	}
	return figure
}
