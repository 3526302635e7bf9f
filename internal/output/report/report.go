// Package report writes a report on runs as one HTML file that needs no network.
package report

import (
	_ "embed"
	"encoding/base64"
	"html/template"
	"io"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/output/figure"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/shell"
)

//go:embed page.html
var layout string

// Page is what a report shows.
type Page struct {
	Title  string
	Runs   []*figure.Run
	Tracks []*figure.Track
	Plots  []Plot
	// Films has an element for each problem.
	Films []Film
}

// Plot is a figure under a heading.
type Plot struct {
	Heading string
	Figure  *chart.Figure
}

// Film is a problem with the frames of its time slider.
type Film struct {
	Run    *figure.Run
	Frames []figure.Frame
}

// ProblemText returns the stored problem file without the arrays at its end, which may be huge.
func (f Film) ProblemText() string {
	const table = "\n[data."
	parts := strings.Split(string(f.Run.Problem.Archive()), table)
	for i, array := range parts[1:] {
		name, _, _ := strings.Cut(array, "\n")
		parts[i+1] = name + " # its numbers are in the store"
	}
	return strings.Join(parts, table)
}

// Write writes the page. The template escapes all that comes from users.
func (p *Page) Write(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{"image": imageURL, "commands": commands}).Parse(layout)
	if err != nil {
		return err
	}
	return t.Execute(w, p)
}

// imageURL returns a figure as an address that holds it.
func imageURL(f *chart.Figure) (template.URL, error) {
	var svg strings.Builder
	err := chart.WriteSVG(&svg, f)
	return template.URL("data:image/svg+xml;base64," + base64.StdEncoding.EncodeToString([]byte(svg.String()))), err
}

// commands returns the lines that make a run's basis, if it has one, and the run.
func commands(r *figure.Run) string {
	solve := shell.Command(settings.Repeat(r.Record)...)
	if r.Basis == nil {
		return solve
	}
	return shell.Command(r.Basis.Command...) + "\n" + solve
}
