package chart

import (
	"image/color"
	"strings"
	"sync"
	"unicode"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Sizes of text, in points.
const (
	tickSize  = 8
	labelSize = 9
	titleSize = 11
)

func rgb(hex uint32) color.RGBA {
	return color.RGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

// lineColours are those of Okabe and Ito, which colour-blind readers can tell apart, without the pale yellow.
var lineColours = []uint32{0x0072B2, 0xD55E00, 0x009E73, 0xCC79A7, 0xE69F00, 0x56B4E9, 0x000000}

// dashes let lines show through each other where they coincide, and tell them apart in grey print.
var dashes = [][]vg.Length{nil, {5, 2.5}, {1.5, 2}, {7, 2, 1.5, 2}, {3, 4}}

var shapes = []draw.GlyphDrawer{draw.RingGlyph{}, draw.SquareGlyph{}, draw.TriangleGlyph{}, draw.CrossGlyph{}}

var hairline = draw.LineStyle{Color: color.Black, Width: 0.5}

// pen returns the styles of a line and of its marks.
func (l *Line) pen() (draw.LineStyle, draw.GlyphStyle) {
	stroke, shape := draw.LineStyle{Width: 1.4}, draw.GlyphDrawer(draw.CircleGlyph{})
	switch l.Style {
	case Reference:
		stroke = draw.LineStyle{Color: rgb(0x666666), Width: 1, Dashes: []vg.Length{3, 2}}
	case Limit:
		stroke = draw.LineStyle{Color: rgb(0xB2182B), Width: 1, Dashes: []vg.Length{1, 1.5}}
	case Faint:
		stroke = draw.LineStyle{Color: rgb(0x999999), Width: 0.4}
	case Highlight:
		stroke.Color = rgb(0xD55E00)
	case Landmark:
		return hairline, draw.GlyphStyle{Color: color.Black, Radius: 5, Shape: draw.RingGlyph{}}
	default:
		stroke.Color, stroke.Dashes = rgb(lineColours[l.Style%len(lineColours)]), dashes[l.Style%len(dashes)]
		shape = shapes[l.Style%len(shapes)]
	}
	return stroke, draw.GlyphStyle{Color: stroke.Color, Radius: 2.4, Shape: shape}
}

// shades is the number of colours on a bar. One more entry of a palette stands for no value.
const shades = 255

// palette follows viridis (van der Walt and Smith), whose lightness rises evenly, through nine of its colours.
var palette = sync.OnceValue(func() color.Palette {
	anchors := []uint32{0x440154, 0x472D7B, 0x3B528B, 0x2C728E, 0x21918C, 0x28AE80, 0x5EC962, 0xADDC30, 0xFDE725}
	var colours color.Palette
	for i := range shades {
		at := float64(i) / (shades - 1) * float64(len(anchors)-1)
		below := min(int(at), len(anchors)-2)
		from, to, share := rgb(anchors[below]), rgb(anchors[below+1]), at-float64(below)
		mix := func(a, b uint8) uint8 { return uint8(float64(a) + share*(float64(b)-float64(a)) + 0.5) }
		colours = append(colours, color.RGBA{mix(from.R, to.R), mix(from.G, to.G), mix(from.B, to.B), 255})
	}
	return append(colours, color.White)
})

// colouring spreads the palette over a range of values.
type colouring struct{ low, high float64 }

// shade returns a value's index in the palette.
func (c colouring) shade(v float64) uint8 {
	if !(Axis{}).shows(v) {
		return shades
	}
	return uint8(min(max((v-c.low)/(c.high-c.low)*shades, 0), shades-1))
}

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

func lettering(size vg.Length, align text.XAlignment) text.Style {
	return text.Style{Color: color.Black, Font: sans(size), XAlign: align, YAlign: text.YCenter, Handler: plot.DefaultTextHandler}
}

// fit returns a user's text as one line of printable characters, cut in the middle to a width.
func fit(label string, size, width vg.Length) string {
	letters := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return ' '
		}
		return r
	}, label))
	style, fitted := lettering(size, text.XLeft), string(letters)
	for keep := min(len(letters)/2, 100); keep > 0 && style.Width(fitted) > width; keep-- {
		fitted = string(letters[:keep]) + "…" + string(letters[len(letters)-keep:])
	}
	return fitted
}
