package chart

import (
	"image"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Maps and large clouds are images in every format, so that a file's size does not grow with the data.
const (
	pixelsPerPoint = 3
	// vectorDots is the size up to which a cloud's points are drawn one by one.
	vectorDots = 1500
)

func blankImage(c draw.Canvas) (img *image.Paletted, width, height int) {
	width, height = max(2, int(c.Size().X*pixelsPerPoint)), max(2, int(c.Size().Y*pixelsPerPoint))
	return image.NewPaletted(image.Rect(0, 0, width, height), palette()), width, height
}

// draw gives each pixel the colour of the nearest point.
func (m *Map) draw(c draw.Canvas, colours colouring) {
	img, width, height := blankImage(c)
	nearest := func(pixel, pixels, points int) int {
		return int(math.Round((float64(pixel) + 0.5) / float64(pixels) * float64(points-1)))
	}
	for x := range width {
		column := m.Columns[nearest(x, width, len(m.Columns))]
		for y := range height {
			img.SetColorIndex(x, height-1-y, colours.shade(column[nearest(y, height, len(column))]))
		}
	}
	c.DrawImage(c.Rectangle, img)
}

func (cloud *Cloud) draw(c draw.Canvas, p *plot.Plot, colours colouring) {
	if len(cloud.Values) > vectorDots {
		c.DrawImage(c.Rectangle, cloud.image(c, p, colours))
		return
	}
	x, y := p.Transforms(&c)
	for i, v := range slices.Backward(cloud.Values) {
		dot := draw.GlyphStyle{Color: palette()[colours.shade(v)], Radius: 1.6, Shape: draw.CircleGlyph{}}
		c.DrawGlyph(dot, vg.Point{X: x(cloud.X[i]), Y: y(cloud.Y[i])})
	}
}

// image keeps the first point that falls in each pixel, and then draws only those as dots.
func (cloud *Cloud) image(c draw.Canvas, p *plot.Plot, colours colouring) image.Image {
	img, width, height := blankImage(c)
	for i := range img.Pix {
		img.Pix[i] = shades
	}
	type dot struct {
		x, y  int
		shade uint8
	}
	var dots []dot
	taken := make([]bool, width*height)
	for i, v := range cloud.Values {
		x, y := int(p.X.Norm(cloud.X[i])*float64(width)), int((1-p.Y.Norm(cloud.Y[i]))*float64(height))
		if image.Pt(x, y).In(img.Rect) && !taken[y*width+x] {
			taken[y*width+x], dots = true, append(dots, dot{x, y, colours.shade(v)})
		}
	}
	const radius = 3
	for _, d := range slices.Backward(dots) {
		for dy := -radius; dy <= radius; dy++ {
			for dx := -radius; dx <= radius; dx++ {
				if dx*dx+dy*dy <= radius*radius+1 {
					img.SetColorIndex(d.x+dx, d.y+dy, d.shade)
				}
			}
		}
	}
	return img
}
