package query

import (
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/page"
	"github.com/hjbdb/hjbdb/internal/picture"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Report writes one HTML file that needs no network, with the runs' problems, settings, values
// and costs, every plot that applies, a time slider over the state, and the commands that
// repeat the runs. The file is written whole or not at all, and never over the store.
func Report(ctx context.Context, store *storage.Store, runs []*storage.Run, path string, o PlotOptions) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".html" && extension != ".htm" {
		return usage.Errorf("a report is a web page, which %q does not name; end it in .html", path)
	}
	g, err := openGallery(ctx, store, runs, o)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, store.Path(), func(w io.Writer) error {
		p, err := g.page(ctx)
		if err != nil {
			return err
		}
		if err := p.Write(w); err != nil {
			return err
		}
		return ctx.Err()
	})
}

func (g *gallery) page(ctx context.Context) (*page.Page, error) {
	if err := g.replay(ctx); err != nil {
		return nil, err
	}
	state, err := picture.State(g.tracks, g.slice)
	if err != nil {
		return nil, err
	}
	p := &page.Page{Title: g.title, Runs: g.runs, Tracks: g.tracks, Plots: []page.Plot{
		{Heading: "Control", Figure: picture.Control(g.runs)},
		{Heading: "Cost to go", Figure: picture.Cost(g.tracks)},
		{Heading: "State", Figure: state},
	}}
	// Spectrum fails only if no run has a basis, and then the page does without.
	if spectrum, err := picture.Spectrum(g.runs); err == nil {
		p.Plots = append(p.Plots, page.Plot{Heading: "Singular values", Figure: spectrum})
	}
	if whole := slices.DeleteFunc(slices.Clone(g.runs), func(r *picture.Run) bool { return r.Record.Keep == "path" }); len(whole) > 0 {
		trees, err := g.trees(ctx, whole)
		if err != nil {
			return nil, err
		}
		p.Plots = append(p.Plots, page.Plot{Heading: "Tree", Figure: trees})
	}
	for _, tracks := range picture.ByProblem(g.tracks) {
		frames, err := picture.Film(tracks, g.slice)
		if err != nil {
			return nil, err
		}
		p.Films = append(p.Films, page.Film{Run: tracks[0].Run, Frames: frames})
	}
	return p, nil
}
