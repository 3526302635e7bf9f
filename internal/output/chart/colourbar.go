package chart

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// colourBar is the key to the colours of a block.
type colourBar struct {
	colouring
	label string
	ticks []plot.Tick
}

func newColourBar(b Block) colourBar {
	var values [][]float64
	for _, panel := range b.Panels {
		if panel.Map != nil {
			values = append(values, panel.Map.Columns...)
		}
		if panel.Cloud != nil {
			values = append(values, panel.Cloud.Values)
		}
	}
	low, high := b.Colour.span(0, values...)
	return colourBar{colouring{low, high}, b.Colour.Label, b.Colour.ticks(low, high, 6)}
}

// width includes the gap to the panels, the ticks and the label.
func (bar colourBar) width() vg.Length {
	if bar.label == "" {
		return 0
	}
	var numbers vg.Length
	for _, tick := range bar.ticks {
		numbers = max(numbers, lettering(tickSize, text.XLeft).Width(tick.Label))
	}
	return gap + barWidth + 5 + numbers + lineHeight + 2
}

// draw fills the canvas with the colours, and writes to the right of it.
func (bar colourBar) draw(c draw.Canvas) {
	ramp := Map{Columns: [][]float64{floats.Span(make([]float64, shades), bar.low, bar.high)}}
	ramp.draw(c, bar.colouring)
	frame(c)
	for _, tick := range bar.ticks {
		y := c.Y((tick.Value - bar.low) / (bar.high - bar.low))
		c.StrokeLine2(hairline, c.Max.X, y, c.Max.X+3, y)
		c.FillText(lettering(tickSize, text.XLeft), vg.Point{X: c.Max.X + 5, Y: y}, tick.Label)
	}
	upright := lettering(labelSize, text.XCenter)
	upright.Rotation = math.Pi / 2
	c.FillText(upright, vg.Point{X: c.Min.X - gap + bar.width() - lineHeight/2, Y: c.Center().Y}, fit(bar.label, labelSize, c.Size().Y+20))
}
