package main

import (
	"fmt"
	"io"
	"os"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

// progress draws one bar for each stage of a computation.
type progress struct {
	out   io.Writer
	stage string
	bar   *progressbar.ProgressBar
}

func isTerminal(w io.Writer) bool {
	file, ok := w.(*os.File)
	return ok && term.IsTerminal(int(file.Fd())) && os.Getenv("TERM") != "dumb"
}

// update redraws the bar. Errors are dropped: a bar must not fail a computation.
func (p *progress) update(stage string, level, levels, nodes int, bytes int64) {
	if p.bar == nil || stage != p.stage {
		p.clear()
		p.stage = stage
		// One step beyond the last level keeps the bar up during the backward sweep.
		p.bar = progressbar.NewOptions(levels+1,
			progressbar.OptionSetWriter(p.out),
			progressbar.OptionSetWidth(15),
			progressbar.OptionSetPredictTime(false),
			progressbar.OptionSetElapsedTime(false),
		)
	}
	if levels > 0 {
		stage = fmt.Sprintf("%s: level %d/%d, %d nodes, %.1f MB", stage, level, levels, nodes, float64(bytes)/1e6)
	}
	p.bar.Describe(stage)
	_ = p.bar.Set(level)
	_ = p.bar.RenderBlank()
}

// clear erases the bar, if there is one.
func (p *progress) clear() {
	if p.bar != nil {
		_ = p.bar.Clear()
		p.bar = nil
	}
}
