package report

import (
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/output/figure"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Write writes the page on some runs to a file, whole or not at all.
func Write(ctx context.Context, store *storage.Store, runs []*storage.Run, path string, o figure.Options) error {
	if extension := strings.ToLower(filepath.Ext(path)); extension != ".html" && extension != ".htm" {
		return usage.Errorf("a report is a web page, which %q does not name; end it in .html", path)
	}
	g, err := figure.OpenGallery(ctx, store, runs, o)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, store.Path(), func(w io.Writer) error {
		p, err := newPage(ctx, g)
		if err != nil {
			return err
		}
		if err := p.Write(w); err != nil {
			return err
		}
		return ctx.Err()
	})
}

func newPage(ctx context.Context, g *figure.Gallery) (*Page, error) {
	tracks, err := figure.Replay(ctx, g.Runs, g.Slice, figure.ForFilm)
	if err != nil {
		return nil, err
	}
	p := &Page{Title: g.Title, Runs: g.Runs, Tracks: tracks, Plots: []Plot{
		{Heading: "Control", Figure: figure.Control(g.Runs)},
		{Heading: "Cost to go", Figure: figure.Cost(tracks)},
		{Heading: "State", Figure: figure.State(tracks)},
	}}
	laws, err := lawPlots(ctx, g)
	if err != nil {
		return nil, err
	}
	p.Plots = append(p.Plots, laws...)
	// Spectrum fails only if no run has a basis, and then the page does without.
	if spectrum, err := figure.Spectrum(g.Runs); err == nil {
		p.Plots = append(p.Plots, Plot{Heading: "Singular values", Figure: spectrum})
	}
	if whole := slices.DeleteFunc(slices.Clone(g.Runs), func(r *figure.Run) bool { return r.Record.Keep == settings.KeepPath }); len(whole) > 0 {
		trees, err := g.Trees(ctx, whole)
		if err != nil {
			return nil, err
		}
		p.Plots = append(p.Plots, Plot{Heading: "Tree", Figure: trees})
	}
	for _, group := range figure.ByProblem(tracks) {
		p.Films = append(p.Films, Film{Run: group[0].Run, Frames: figure.Film(group)})
	}
	return p, nil
}

// lawPlots shows the feedback law of each run that has one and, without noise, its closed loops.
func lawPlots(ctx context.Context, g *figure.Gallery) (plots []Plot, err error) {
	for _, r := range g.Runs {
		if !record.HasLaw(r.Record) {
			continue
		}
		law, err := g.Law(ctx, r)
		if err != nil {
			return nil, err
		}
		law.Title = r.Label
		plots = append(plots, Plot{Heading: "Feedback law", Figure: law})
		if r.Record.Sampling != nil {
			continue
		}
		fan, err := g.Fan(ctx, r)
		if err != nil {
			return nil, err
		}
		fan.Title = r.Label
		plots = append(plots, Plot{Heading: "Closed and open loop", Figure: fan})
	}
	return plots, nil
}
