package chart

import (
	"cmp"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Lengths, in points. The two widths are those of a figure with one column of panels, and with more.
const (
	narrow, wide = 5 * vg.Inch, 7 * vg.Inch
	margin       = 6
	gap          = 10
	lineHeight   = 13
	swatch       = 22
	barWidth     = 9
)

// sheet is a figure being laid out from the top down. Its y is 0 at the top, and negative below.
type sheet struct {
	width, y vg.Length
	painters []func(draw.Canvas)
}

func layOut(f *Figure) *sheet {
	s := &sheet{width: narrow, y: -margin}
	if slices.ContainsFunc(f.Blocks, func(b Block) bool { return b.columns() > 1 }) {
		s.width = wide
	}
	if f.Title != "" {
		s.write(f.Title, titleSize, text.XCenter, s.width/2)
		s.y -= lineHeight + 3
	}
	s.addLegend(f.Blocks)
	// All blocks leave the same room for axes and colour bars, so that their panels line up.
	var room vg.Rectangle
	var barRoom vg.Length
	bars := make([]colourBar, len(f.Blocks))
	for i, b := range f.Blocks {
		bars[i] = newColourBar(b)
		room, barRoom = widest(room, b.insets(s.width)), max(barRoom, bars[i].width())
	}
	for i, b := range f.Blocks {
		s.addBlock(b, bars[i], room, barRoom)
	}
	for _, note := range f.Notes {
		s.addNote(note)
	}
	s.y -= margin
	return s
}

// write puts text on the current line.
func (s *sheet) write(words string, size vg.Length, align text.XAlignment, x vg.Length) {
	at, fitted := vg.Point{X: x, Y: s.y - lineHeight/2}, fit(words, size, s.width-2*margin)
	s.painters = append(s.painters, func(c draw.Canvas) { c.FillText(lettering(size, align), at, fitted) })
}

// addNote breaks a note into lines between words.
func (s *sheet) addNote(note string) {
	for words := strings.Fields(note); len(words) > 0; s.y -= tickSize + 2 {
		count := len(words)
		for count > 1 && lettering(tickSize, text.XLeft).Width(strings.Join(words[:count], " ")) > s.width-2*margin {
			count--
		}
		s.write(strings.Join(words[:count], " "), tickSize, text.XLeft, margin)
		words = words[count:]
	}
}

// addLegend sets the entries in centred rows, outside the panels, where they hide no data.
func (s *sheet) addLegend(blocks []Block) {
	var entries []Line
	for _, b := range blocks {
		for _, panel := range b.Panels {
			for _, line := range panel.Lines {
				if line.Label != "" && !slices.ContainsFunc(entries, func(e Line) bool { return e.Label == line.Label }) {
					entries = append(entries, line)
				}
			}
		}
	}
	room := s.width - 2*margin
	label := func(l Line) string { return fit(l.Label, labelSize, room-swatch-2*gap) }
	width := func(l Line) vg.Length { return swatch + 2*gap + lettering(labelSize, text.XLeft).Width(label(l)) }
	for ; len(entries) > 0; s.y -= lineHeight {
		count, used := 1, width(entries[0])
		for ; count < len(entries) && used+width(entries[count]) <= room; count++ {
			used += width(entries[count])
		}
		x := (s.width - used + gap) / 2
		for _, entry := range entries[:count] {
			y := s.y - lineHeight/2
			path, middle := []vg.Point{{X: x, Y: y}, {X: x + swatch, Y: y}}, []vg.Point{{X: x + swatch/2, Y: y}}
			s.painters = append(s.painters, func(c draw.Canvas) { entry.draw(c, path, middle) })
			s.write(label(entry), labelSize, text.XLeft, x+swatch+gap/2)
			x += width(entry)
		}
		entries = entries[count:]
	}
}

func (b Block) columns() int { return max(1, min(b.Columns, len(b.Panels))) }

// roughSize estimates a panel's data area, before the room for its ticks is known.
func (b Block) roughSize(sheetWidth vg.Length) vg.Point {
	width := sheetWidth/vg.Length(b.columns()) - 55
	return vg.Point{X: width, Y: width * vg.Length(cmp.Or(b.Aspect, 0.62))}
}

// insets returns the room that the axes of any of the panels need: Min to the left and below, Max to the right and above.
func (b Block) insets(sheetWidth vg.Length) (most vg.Rectangle) {
	size := b.roughSize(sheetWidth)
	for _, panel := range b.Panels {
		area := around(panel.axes(size), vg.Rectangle{Max: size})
		most = widest(most, vg.Rectangle{Min: area.Min.Scale(-1), Max: area.Max.Sub(size)})
	}
	return most
}

// around returns the area in which a plot must be drawn for its data to fill the given one.
// The library only answers the converse, and not linearly, so the answer is corrected a few times.
func around(p *plot.Plot, data vg.Rectangle) vg.Rectangle {
	area := vg.Rectangle{Min: data.Min.Sub(vg.Point{X: 40, Y: 25}), Max: data.Max}
	for range 4 {
		got := p.DataCanvas(draw.Canvas{Rectangle: area})
		area = vg.Rectangle{Min: area.Min.Add(data.Min.Sub(got.Min)), Max: area.Max.Add(data.Max.Sub(got.Max))}
	}
	return area
}

func widest(a, b vg.Rectangle) vg.Rectangle {
	return vg.Rectangle{
		Min: vg.Point{X: max(a.Min.X, b.Min.X), Y: max(a.Min.Y, b.Min.Y)},
		Max: vg.Point{X: max(a.Max.X, b.Max.X), Y: max(a.Max.Y, b.Max.Y)},
	}
}

// addBlock gives all of a block's panels data areas of one size, with the given room around each.
func (s *sheet) addBlock(b Block, bar colourBar, room vg.Rectangle, barRoom vg.Length) {
	rough := b.roughSize(s.width)
	pitch := (s.width - 2*margin - barRoom + gap) / vg.Length(b.columns())
	size := rough.Scale((pitch - gap - room.Min.X - room.Max.X) / rough.X)
	above := vg.Length(gap)
	if slices.ContainsFunc(b.Panels, func(p Panel) bool { return p.Title != "" }) {
		above += labelSize + 2
	}
	top := s.y - above
	for row := range slices.Chunk(b.Panels, b.columns()) {
		s.y -= above + size.Y
		for column, panel := range row {
			p := panel.axes(rough)
			p.Add(content{&panel, bar.colouring})
			corner := vg.Point{X: margin + vg.Length(column)*pitch + room.Min.X, Y: s.y}
			area := around(p, vg.Rectangle{Min: corner, Max: corner.Add(size)})
			s.painters = append(s.painters, func(c draw.Canvas) { p.Draw(draw.Canvas{Canvas: c.Canvas, Rectangle: area}) })
		}
		s.y -= room.Min.Y
	}
	if bar.label != "" {
		left := s.width - margin - barRoom + gap
		area := vg.Rectangle{Min: vg.Point{X: left, Y: s.y + room.Min.Y}, Max: vg.Point{X: left + barWidth, Y: top}}
		s.painters = append(s.painters, func(c draw.Canvas) { bar.draw(draw.Canvas{Canvas: c.Canvas, Rectangle: area}) })
	}
}

// paint draws the sheet on a canvas of its size.
func (s *sheet) paint(canvas vg.Canvas) {
	c := draw.Canvas{Canvas: canvas, Rectangle: vg.Rectangle{Min: vg.Point{Y: s.y}, Max: vg.Point{X: s.width}}}
	c.Push()
	defer c.Pop()
	c.Translate(vg.Point{Y: -s.y})
	c.SetColor(palette()[shades])
	c.Fill(c.Path())
	for _, painter := range s.painters {
		painter(c)
	}
}
