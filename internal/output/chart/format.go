package chart

import (
	"io"
	"path/filepath"
	"strings"

	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgpdf"
	"gonum.org/v1/plot/vg/vgsvg"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Format writes a figure as one kind of file.
type Format func(io.Writer, *Figure) error

// FormatOf returns the format that a file's extension names.
func FormatOf(path string) (Format, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		return writePNG, nil
	case ".svg":
		return WriteSVG, nil
	case ".pdf":
		return WritePDF, nil
	}
	return nil, usage.Errorf("can't tell the picture's format from the name %q; end it in .png, .svg or .pdf", path)
}

// dotsPerInch is the resolution that journals ask of a bitmap.
const dotsPerInch = 300

func writePNG(w io.Writer, f *Figure) error {
	s := layOut(f)
	canvas := vgimg.NewWith(vgimg.UseWH(s.width, -s.y), vgimg.UseDPI(dotsPerInch))
	s.paint(canvas)
	_, err := vgimg.PngCanvas{Canvas: canvas}.WriteTo(w)
	return err
}

// mendSVG names the images' true type, and fonts of the same widths for machines without Liberation.
// It can't match a user's text, in which quotation marks are escaped.
var mendSVG = strings.NewReplacer(
	`href="data:image/jpg;`, `href="data:image/png;`,
	`<image `, `<image preserveAspectRatio="none" `,
	`style="font-family:Liberation Sans;font-variant:normal;font-weight:normal;font-style:normal;`,
	`style="font-family:Liberation Sans,Arial,Helvetica,sans-serif;`,
)

// WriteSVG is the Format of SVG files.
func WriteSVG(w io.Writer, f *Figure) error {
	s := layOut(f)
	canvas := vgsvg.New(s.width, -s.y)
	s.paint(canvas)
	var svg strings.Builder
	if _, err := canvas.WriteTo(&svg); err != nil {
		return err
	}
	_, err := mendSVG.WriteString(w, svg.String())
	return err
}

// WritePDF is the Format of PDF files.
func WritePDF(w io.Writer, f *Figure) error {
	s := layOut(f)
	canvas := vgpdf.New(s.width, -s.y)
	s.paint(pdfCanvas{canvas})
	_, err := canvas.WriteTo(w)
	return err
}
