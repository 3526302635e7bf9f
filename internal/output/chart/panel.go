package chart

import (
	"image/color"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// axes returns the panel's axes, with ticks and labels that suit a data area of about this size.
func (panel *Panel) axes(size vg.Point) *plot.Plot {
	var xs, ys [][]float64
	xMargin, yMargin := 0.03, 0.06
	for _, line := range panel.Lines {
		xs, ys = append(xs, line.X), append(ys, line.Y, line.Below)
	}
	if panel.Cloud != nil {
		xs, ys = append(xs, panel.Cloud.X), append(ys, panel.Cloud.Y)
	}
	if panel.Map != nil {
		xs, ys, xMargin, yMargin = [][]float64{panel.Map.X[:]}, [][]float64{panel.Map.Y[:]}, 0, 0
	}
	p := plot.New()
	p.BackgroundColor = nil
	p.X.Min, p.X.Max = panel.X.span(xMargin, xs...)
	p.Y.Min, p.Y.Max = panel.Y.span(yMargin, ys...)
	panel.X.dress(&p.X, size.X, max(4, int(size.X/32)))
	panel.Y.dress(&p.Y, size.Y+20, max(5, int(size.Y/22)))
	return p
}

// dress gives an axis whose range is set its scale, ticks and label.
func (a Axis) dress(axis *plot.Axis, length vg.Length, ticks int) {
	if a.Log {
		axis.Scale = plot.LogScale{}
	}
	axis.Label.Text, axis.Label.TextStyle.Font, axis.Label.Padding = fit(a.Label, labelSize, length), sans(labelSize), 2
	axis.Tick.Marker, axis.Tick.Label.Font, axis.Tick.Length = a.ticks(axis.Min, axis.Max, ticks), sans(tickSize), 3
	axis.Padding, axis.Width, axis.Tick.LineStyle = 0, 0, hairline // the frame stands in for the axis's own line
}

// content is the plot.Plotter of all that a panel holds.
type content struct {
	*Panel
	colours colouring
}

func (panel content) Plot(c draw.Canvas, p *plot.Plot) {
	if panel.Map != nil {
		panel.Map.draw(c, panel.colours)
	}
	if panel.Cloud != nil {
		panel.Cloud.draw(c, p, panel.colours)
	}
	x, y := p.Transforms(&c)
	for _, line := range panel.Lines {
		if line.Below != nil {
			line.shade(c, line.outline(x, y))
			continue
		}
		pieces := [][]vg.Point{nil}
		for i := range line.X {
			if last := len(pieces) - 1; panel.X.shows(line.X[i]) && panel.Y.shows(line.Y[i]) {
				pieces[last] = append(pieces[last], vg.Point{X: x(line.X[i]), Y: y(line.Y[i])})
			} else if pieces[last] != nil {
				pieces = append(pieces, nil)
			}
		}
		for _, piece := range pieces {
			line.draw(c, piece, piece)
		}
	}
	frame(c)
	if panel.Title != "" {
		above := vg.Point{X: c.Center().X, Y: c.Max.Y + labelSize - 1}
		c.FillText(lettering(labelSize, text.XCenter), above, fit(panel.Title, labelSize, c.Size().X+24))
	}
}

// draw strokes a path and marks some points, as far as the line has a stroke and marks.
func (l *Line) draw(c draw.Canvas, path, marks []vg.Point) {
	if l.Below != nil { // a band's entry in the legend
		half := vg.Point{Y: 3}
		l.shade(c, []vg.Point{path[0].Sub(half), path[1].Sub(half), path[1].Add(half), path[0].Add(half)})
		return
	}
	stroke, mark := l.pen()
	if !l.Apart && len(path) > 1 {
		if l.Style == Highlight {
			c.StrokeLines(draw.LineStyle{Color: color.White, Width: 2 * stroke.Width}, path)
		}
		c.StrokeLines(stroke, path)
	}
	if l.Marks {
		for _, at := range marks {
			c.DrawGlyphNoClip(mark, at)
		}
	}
}

// outline returns the corners of a band, along its top and back along its bottom.
func (l *Line) outline(x, y func(float64) vg.Length) (corners []vg.Point) {
	for i, top := range l.Y {
		corners = append(corners, vg.Point{X: x(l.X[i]), Y: y(top)})
	}
	for i, bottom := range slices.Backward(l.Below) {
		corners = append(corners, vg.Point{X: x(l.X[i]), Y: y(bottom)})
	}
	return corners
}

// shade fills a polygon with the line's colour, so thinly that what lies under it shows.
func (l *Line) shade(c draw.Canvas, corners []vg.Point) {
	const opacity = 50
	stroke, _ := l.pen()
	tint := color.NRGBAModel.Convert(stroke.Color).(color.NRGBA)
	tint.A = opacity
	c.FillPolygon(tint, corners)
}

func frame(c draw.Canvas) {
	c.SetLineStyle(hairline)
	c.Stroke(c.Path())
}
