package chart

import (
	"image"

	xfont "golang.org/x/image/font"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/image/math/fixed"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/vgpdf"
)

// pdfCanvas mends the library's PDF canvas, which knows only the letters of Windows-1252
// and draws images upside down.
type pdfCanvas struct{ *vgpdf.Canvas }

// FillString draws the outlines of the letters, so that the file needs no font.
func (c pdfCanvas) FillString(face font.Face, at vg.Point, words string) {
	// At this size, lengths come in the font's own units.
	em := fixed.Int26_6(face.Face.UnitsPerEm())
	unit := face.Font.Size / vg.Length(em)
	point := func(p fixed.Point26_6) vg.Point {
		return vg.Point{X: at.X + vg.Length(p.X)*unit, Y: at.Y - vg.Length(p.Y)*unit}
	}
	var buffer sfnt.Buffer
	var path vg.Path
	for _, letter := range words {
		// The fonts are built in and sound, and give a box for a letter that they lack.
		glyph, _ := face.Face.GlyphIndex(&buffer, letter)
		segments, _ := face.Face.LoadGlyph(&buffer, glyph, em, nil)
		var pen vg.Point
		for _, segment := range segments {
			end := point(segment.Args[0])
			switch segment.Op {
			case sfnt.SegmentOpMoveTo:
				path.Move(end)
			case sfnt.SegmentOpLineTo:
				path.Line(end)
			default: // TrueType curves are quadratic, and PDF's are cubic
				control := end.Scale(2.0 / 3)
				end = point(segment.Args[1])
				path.CubeTo(pen.Scale(1.0/3).Add(control), end.Scale(1.0/3).Add(control), end)
			}
			pen = end
		}
		advance, _ := face.Face.GlyphAdvance(&buffer, glyph, em, xfont.HintingNone)
		at.X += vg.Length(advance) * unit
	}
	if len(path) > 0 {
		c.Fill(path)
	}
}

func (c pdfCanvas) DrawImage(area vg.Rectangle, img image.Image) {
	c.Push()
	defer c.Pop()
	c.Translate(vg.Point{Y: area.Min.Y + area.Max.Y})
	c.Scale(1, -1)
	c.Canvas.DrawImage(area, img)
}
