package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

const barWidth, redrawInterval = 15, 100 * time.Millisecond

// progress draws a bar on one line of a terminal. The usual library for this links in
// net/http, which would add a quarter to the time of every query.
type progress struct {
	out io.Writer
	// forced draws the bar though out is no terminal, for a client that passes it on.
	forced bool
	// What is on the line: its length, stage and level, and when it was drawn.
	length, level int
	stage         string
	drawn         time.Time
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// update redraws the line. A stage without levels gets no bar.
func (p *progress) update(stage string, level, levels, nodes int, bytes int64) {
	if p.length > 0 && stage == p.stage && level == p.level && time.Since(p.drawn) < redrawInterval {
		return
	}
	line := stage
	if levels > 0 {
		done := barWidth * level / (levels + 1) // the backward sweep is still to come
		line = fmt.Sprintf("[%-*s] %s: level %d/%d, %d nodes, %.1f MB", barWidth, strings.Repeat("#", done), stage, level, levels, nodes, float64(bytes)/1e6)
	}
	if file, ok := p.out.(*os.File); ok {
		// A line that wraps could not be overwritten.
		if columns, _, err := term.GetSize(int(file.Fd())); err == nil && columns > 1 {
			line = line[:min(len(line), columns-1)]
		}
	}
	fmt.Fprintf(p.out, "\r%-*s", p.length, line)
	p.length = len(line)
	p.stage = stage
	p.level = level
	p.drawn = time.Now()
}

// clear erases the line, if there is one.
func (p *progress) clear() {
	if p.length > 0 {
		fmt.Fprintf(p.out, "\r%*s\r", p.length, "")
		p.length = 0
	}
}
