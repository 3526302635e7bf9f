package query

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/picture"
	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// PlotOptions are the settings that Plot and Report share. A zero value takes the default.
type PlotOptions struct {
	// Title stands above the picture or the page. The default names the problems; "" is no title.
	Title *string
	// Labels name the runs, one each. By default the settings in which they differ do.
	Labels []string
	// A grid in three dimensions is shown on the plane where the axis SliceAxis, from 1 to 3,
	// is nearest to SliceAt. The default is the middle of the third axis.
	SliceAxis int
	SliceAt   float64
}

// PlotKinds lists the kinds of picture that Plot draws.
func PlotKinds() []string { return []string{"control", "cost", "state", "spectrum", "tree"} }

// Plot draws one of the PlotKinds for one or more runs. The path's extension chooses the
// format: .png, .svg or .pdf. The file is written whole or not at all, and never over the store.
func Plot(ctx context.Context, store *storage.Store, runs []*storage.Run, kind, path string, o PlotOptions) error {
	if !slices.Contains(PlotKinds(), kind) {
		return usage.Errorf("there is no plot of the kind %q; choose from %s", kind, strings.Join(PlotKinds(), ", "))
	}
	format, err := chart.FormatOf(path)
	if err != nil {
		return err
	}
	g, err := openGallery(ctx, store, runs, o)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, store.Path(), func(w io.Writer) error {
		figure, err := g.figure(ctx, kind)
		if err != nil {
			return err
		}
		figure.Title = g.title
		return format(w, figure)
	})
}

// gallery makes the pictures of some runs.
type gallery struct {
	store *storage.Store
	runs  []*picture.Run
	title string
	slice picture.Slice
	// tracks is nil until replay is called.
	tracks []*picture.Track
}

func openGallery(ctx context.Context, store *storage.Store, runs []*storage.Run, o PlotOptions) (g *gallery, err error) {
	switch {
	case len(runs) == 0:
		return nil, usage.Errorf("there is no run to draw; name at least one")
	case len(o.Labels) > 0 && len(o.Labels) != len(runs):
		return nil, usage.Errorf("the labels number %d and the runs %d; give one --label for each run, or none", len(o.Labels), len(runs))
	case o.SliceAxis < 0 || o.SliceAxis > 3:
		return nil, usage.Errorf("there is no axis %d to slice; choose 1, 2 or 3", o.SliceAxis)
	}
	g = &gallery{store: store, slice: picture.Slice{Axis: o.SliceAxis, At: o.SliceAt}}
	for _, run := range runs {
		r := &picture.Run{Record: run}
		if r.Problem, err = Problem(ctx, store, run.Problem, nil); err != nil {
			return nil, err
		}
		if run.Basis != "" {
			if r.Basis, err = Basis(ctx, store, run.Basis); err != nil {
				return nil, err
			}
		}
		g.runs = append(g.runs, r)
	}
	if o.SliceAxis != 0 && !slices.ContainsFunc(g.runs, func(r *picture.Run) bool { return len(r.Problem.Model().Axes) == 3 }) {
		return nil, usage.Errorf("only a grid in three dimensions is sliced; leave out --slice")
	}
	picture.Label(g.runs)
	for i, label := range o.Labels {
		g.runs[i].Label = label
	}
	if g.title = picture.Title(g.runs); o.Title != nil {
		g.title = *o.Title
	}
	return g, nil
}

// replay computes the tracks, unless that has been done.
func (g *gallery) replay(ctx context.Context) (err error) {
	if g.tracks == nil {
		g.tracks, err = picture.Replay(ctx, g.runs)
	}
	return err
}

func (g *gallery) figure(ctx context.Context, kind string) (*chart.Figure, error) {
	switch kind {
	case "control":
		return picture.Control(g.runs), nil
	case "spectrum":
		return picture.Spectrum(g.runs)
	case "tree":
		return g.trees(ctx, g.runs)
	}
	if err := g.replay(ctx); err != nil {
		return nil, err
	}
	if kind == "cost" {
		return picture.Cost(g.tracks), nil
	}
	return picture.State(g.tracks, g.slice)
}

func (g *gallery) trees(ctx context.Context, runs []*picture.Run) (figure *chart.Figure, err error) {
	trees := make([]*picture.Tree, len(runs))
	for i, r := range runs {
		if trees[i], err = g.tree(ctx, r); err != nil {
			return nil, err
		}
	}
	return picture.Trees(trees), nil
}

func (g *gallery) tree(ctx context.Context, r *picture.Run) (*picture.Tree, error) {
	values, err := Values(ctx, g.store, r.Record, 0)
	if err != nil {
		return nil, err
	}
	solved, err := plan.Open(ctx, g.store, r.Record.ID)
	if err != nil {
		return nil, err
	}
	tree, err := picture.NewTree(ctx, r, solved.Modes)
	if err != nil {
		return nil, err
	}
	valuesLevel := 0
	return tree, Walk(ctx, g.store, r.Record, func(level, node int, coordinates []float64) (err error) {
		if level != valuesLevel {
			if values, err = Values(ctx, g.store, r.Record, level); err != nil {
				return err
			}
			valuesLevel = level
		}
		tree.Add(level, node, coordinates, values[node])
		return nil
	})
}
