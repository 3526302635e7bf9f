package figure

import (
	"context"
	"io"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/internal/run/nodes"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Options are the settings that a plot and a report share. A zero value takes the default.
type Options struct {
	// Title stands above the picture or the page. The default names the problems; "" is no title.
	Title *string
	// Labels name the runs, one each. By default the settings in which they differ do.
	Labels []string
	// A grid in three dimensions is shown on the plane where the axis SliceAxis, from 1 to 3,
	// is nearest to SliceAt. The default is the middle of the third axis.
	SliceAxis int
	SliceAt   float64
	// A feedback law is drawn at the Time, over two Axes: t, scalar states, spread1 and so on, or mode1 to mode3.
	Axes []string
	Time float64
}

// Kinds lists the kinds of picture that Plot draws.
func Kinds() []string { return []string{"control", "cost", "state", "spectrum", "tree", "law", "fan"} }

// Plot draws one of the Kinds for one or more runs. The path's extension chooses the
// format: .png, .svg or .pdf. The file is written whole or not at all, and never over the store.
func Plot(ctx context.Context, store *storage.Store, runs []*storage.Run, kind, path string, o Options) error {
	if !slices.Contains(Kinds(), kind) {
		return usage.Errorf("there is no plot of the kind %q; choose from %s", kind, strings.Join(Kinds(), ", "))
	}
	switch {
	case kind != "law" && (o.Axes != nil || o.Time != 0):
		return usage.Errorf("--axes and --time belong to the plot of a law; add --kind law, or leave them out")
	case (kind == "law" || kind == "fan") && len(runs) > 1:
		return usage.Errorf("a plot of the kind %s shows one run; name only one", kind)
	}
	format, err := chart.FormatOf(path)
	if err != nil {
		return err
	}
	g, err := OpenGallery(ctx, store, runs, o)
	if err != nil {
		return err
	}
	return atomicfile.Write(path, store.Path(), func(w io.Writer) error {
		figure, err := g.figure(ctx, kind)
		if err != nil {
			return err
		}
		figure.Title = g.Title
		return format(w, figure)
	})
}

// Gallery makes the pictures of some runs.
type Gallery struct {
	store *storage.Store
	Runs  []*Run
	Title string
	Slice Slice
	Axes  []string
	Time  float64
}

// OpenGallery reads the records that the runs refer to, and labels the runs.
func OpenGallery(ctx context.Context, store *storage.Store, runs []*storage.Run, o Options) (g *Gallery, err error) {
	switch {
	case len(runs) == 0:
		return nil, usage.Errorf("there is no run to draw; name at least one")
	case len(o.Labels) > 0 && len(o.Labels) != len(runs):
		return nil, usage.Errorf("the labels number %d and the runs %d; give one --label for each run, or none", len(o.Labels), len(runs))
	case o.SliceAxis < 0 || o.SliceAxis > 3:
		return nil, usage.Errorf("there is no axis %d to slice; choose 1, 2 or 3", o.SliceAxis)
	}
	g = &Gallery{store: store, Slice: Slice{Axis: o.SliceAxis, At: o.SliceAt}, Axes: o.Axes, Time: o.Time}
	for _, run := range runs {
		r := &Run{Record: run}
		r.Problem, err = record.Problem(ctx, store, run.Problem)
		if err != nil {
			return nil, err
		}
		r.Answer, err = record.ReadControl(ctx, store, run)
		if err != nil {
			return nil, err
		}
		r.Bands, err = record.ReadBands(ctx, store, run)
		if err != nil {
			return nil, err
		}
		if run.Basis != "" {
			r.Basis, err = record.Read(ctx, store, func(r *storage.Reader) (*storage.Basis, error) { return r.Basis(run.Basis) })
			if err != nil {
				return nil, err
			}
		}
		g.Runs = append(g.Runs, r)
	}
	if o.SliceAxis != 0 && !slices.ContainsFunc(g.Runs, func(r *Run) bool { return len(r.Problem.Model().Axes) == 3 }) {
		return nil, usage.Errorf("only a grid in three dimensions is sliced; leave out --slice")
	}
	Label(g.Runs)
	for i, label := range o.Labels {
		g.Runs[i].Label = label
	}
	g.Title = Title(g.Runs)
	if o.Title != nil {
		g.Title = *o.Title
	}
	return g, nil
}

func (g *Gallery) figure(ctx context.Context, kind string) (*chart.Figure, error) {
	switch kind {
	case "control":
		return Control(g.Runs), nil
	case "spectrum":
		return Spectrum(g.Runs)
	case "law":
		return g.Law(ctx, g.Runs[0])
	case "fan":
		return g.Fan(ctx, g.Runs[0])
	case "tree":
		return g.Trees(ctx, g.Runs)
	case "cost":
		tracks, err := Replay(ctx, g.Runs, g.Slice, ForCost)
		if err != nil {
			return nil, err
		}
		return Cost(tracks), nil
	}
	tracks, err := Replay(ctx, g.Runs, g.Slice, ForState)
	if err != nil {
		return nil, err
	}
	return State(tracks), nil
}

// Trees reads the nodes of some of the runs, and shows them.
func (g *Gallery) Trees(ctx context.Context, runs []*Run) (figure *chart.Figure, err error) {
	trees := make([]*Tree, len(runs))
	for i, r := range runs {
		trees[i], err = g.tree(ctx, r)
		if err != nil {
			return nil, err
		}
		if err := g.addBranches(ctx, trees[i]); err != nil {
			return nil, err
		}
	}
	return Trees(trees), nil
}

func (g *Gallery) tree(ctx context.Context, r *Run) (*Tree, error) {
	values, err := nodes.Values(ctx, g.store, r.Record, 0)
	if err != nil {
		return nil, err
	}
	stored, err := nodes.Open(ctx, g.store, r.Record)
	if err != nil {
		return nil, err
	}
	tree, err := NewTree(ctx, r, stored.Modes)
	if err != nil {
		return nil, err
	}
	m := r.Problem.Model()
	valuesLevel := 0
	return tree, stored.Walk(ctx, func(level, node int, coordinates []float64) (err error) {
		if level != valuesLevel {
			values, err = nodes.Values(ctx, g.store, r.Record, level)
			if err != nil {
				return err
			}
			valuesLevel = level
		}
		coordinates, _ = stored.Stepper.Split(coordinates)
		if stored.Search != nil && stored.Modes == nil {
			coordinates = stored.Search.Unknowns(m, coordinates)
		}
		tree.Add(level, node, coordinates, values[node])
		return nil
	})
}
