// Package exporter gathers the arrays, tables and drawings of a stored result, and has package export write them.
package exporter

import (
	"context"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/output/export"
	"github.com/hjbdb/hjbdb/internal/output/source"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Options are the settings of `hjbdb export`.
type Options struct {
	// Tree adds the states, links, values and policy of a run's tree.
	Tree bool
	// Modes exports a run's basis in its place, and Snapshots the snapshots of that or any basis.
	Modes, Snapshots bool
	// Array names the only array to be written.
	Array string
	// Sensors, unless 0, lets an exported law read only so many values of the state.
	Sensors int
}

// Exported tells what Export wrote.
type Exported struct {
	Kind storage.Kind
	ID   string
	// Shapes gives the extents of each array of a .npz, .mat or .json file, or of the one that was asked for.
	Shapes map[string][]int
	// Notes tell of anything that a reader of the file might miss in it.
	Notes []string
	// Sensors are the places in a state whose values an exported law takes, in that order. They are nil if it takes all.
	Sensors []int
}

var exportFormats = []string{".npz", ".mat", ".csv", ".json", ".dot", ".vtk", ".vti", ".pvd", ".c", ".py", ".m"}

// Export writes the run, basis or snapshot set that ref names, in the format that the path's extension chooses.
func Export(ctx context.Context, store *storage.Store, ref, path string, o Options) (*Exported, error) {
	format := strings.ToLower(filepath.Ext(path))
	if !slices.Contains(exportFormats, format) {
		return nil, usage.Errorf("the name %q does not tell the format; end it in one of %s", path, strings.Join(exportFormats, ", "))
	}
	e := &exporter{ctx: ctx, store: store, options: o}
	defer e.stopReplays()
	if err := store.View(ctx, func(r *storage.Reader) error { return e.resolve(r, ref) }); err != nil {
		return nil, err
	}
	p, err := record.Problem(ctx, store, e.problem)
	if err != nil {
		return nil, err
	}
	e.model = p.Model()
	if e.Kind == storage.KindRun {
		e.control, err = record.ReadControl(ctx, store, e.run)
		if err != nil {
			return nil, err
		}
	}
	write, err := e.writer(format, path)
	if err != nil {
		return nil, err
	}
	err = atomicfile.Write(path, store.Path(), func(w io.Writer) error {
		if err := write(w); err != nil {
			return err
		}
		return ctx.Err()
	})
	if err != nil {
		return nil, err
	}
	return &e.Exported, nil
}

// exporter is one call of Export. The record that Kind names is the one exported.
type exporter struct {
	Exported
	ctx     context.Context // for the arrays that are read while the file is written
	store   *storage.Store
	options Options

	run       *storage.Run
	control   *record.Control
	basis     *storage.Basis
	snapshots *storage.Snapshots

	problem, name string
	model         *model.Model
	// stops end the replays of trajectories.
	stops []func()
}

func (e *exporter) stopReplays() {
	for _, stop := range e.stops {
		stop()
	}
}

// resolve finds the record that ref and the options lead to.
func (e *exporter) resolve(r *storage.Reader, ref string) (err error) {
	wantsBasis := e.options.Modes || e.options.Snapshots
	found := storage.Ref{Kind: storage.KindBasis}
	if ref == "latest" && wantsBasis {
		found.ID, err = r.Resolve(storage.KindBasis, ref)
	} else {
		found, err = r.Identify(ref)
	}
	if err != nil {
		return err
	}
	e.Kind, e.ID = found.Kind, found.ID
	if e.Kind == storage.KindProblem {
		return usage.Errorf("%.12s is a problem; give the id of a run, basis or snapshot set from `hjbdb query list`", e.ID)
	}
	if e.Kind == storage.KindRun {
		e.run, err = r.Run(e.ID)
		if err != nil {
			return err
		}
		e.problem = e.run.Problem
		if wantsBasis {
			if e.run.Basis == "" {
				return usage.Errorf("run %.12s is of full order, so it has no basis and no snapshots; export the run itself", e.ID)
			}
			e.Kind = storage.KindBasis
			e.ID = e.run.Basis
		}
	}
	if e.Kind == storage.KindBasis {
		e.basis, err = r.Basis(e.ID)
		if err != nil {
			return err
		}
		e.problem = e.basis.Problem
		if e.options.Snapshots {
			if len(e.basis.Sources) != 1 {
				return usage.Errorf("basis %.12s was made from the snapshot sets %.12s; export each by its id", e.ID, e.basis.Sources)
			}
			e.Kind = storage.KindSnapshots
			e.ID = e.basis.Sources[0]
		}
	}
	if e.Kind == storage.KindSnapshots {
		if e.options.Modes && !e.options.Snapshots {
			return usage.Errorf("%.12s is a snapshot set, which may serve many bases; give the id of one from `hjbdb query list`", e.ID)
		}
		e.snapshots, err = r.Snapshots(e.ID)
		if err != nil {
			return err
		}
		e.problem = e.snapshots.Problem
	}
	stored, err := r.Problem(e.problem)
	if err == nil {
		e.name = stored.Name
	}
	return err
}

// writer gathers what the format holds, and returns the function that writes it.
func (e *exporter) writer(format, path string) (func(io.Writer) error, error) {
	drawing := format == ".dot" || format == ".vtk" || format == ".vti" || format == ".pvd"
	switch {
	case slices.Contains(source.Extensions, format):
		return e.lawWriter(format, path)
	case e.options.Sensors != 0:
		return nil, usage.Errorf("only a feedback law reads --sensors; export it as .c, .py or .m")
	case e.Kind == storage.KindBasis && (e.options.Tree || format == ".dot"):
		return nil, usage.Errorf("a basis has no tree of its own; add --snapshots for the tree that it was made from, or name a run")
	case drawing && e.options.Array != "":
		return nil, usage.Errorf("a %s file is not a list of arrays; leave out --array, or export to .npz, .mat, .csv or .json", format)
	case format == ".dot":
		graph, err := e.graph()
		return func(w io.Writer) error { return export.DOT(w, graph) }, err
	case format == ".pvd":
		movie, err := e.movie()
		return func(w io.Writer) error { return export.PVD(w, path, movie) }, err
	case drawing:
		movie, err := e.movie()
		write := map[string]func(io.Writer, *export.Movie) error{".vtk": export.VTK, ".vti": export.VTI}[format]
		return func(w io.Writer) error { return write(w, movie) }, err
	case format == ".csv" && e.options.Array == "":
		table, err := e.table()
		return func(w io.Writer) error { return export.CSV(w, table) }, err
	}
	items, err := e.chosenItems()
	if format == ".mat" {
		return func(w io.Writer) error { return export.MAT(w, path, items) }, err
	}
	if format == ".csv" {
		return func(w io.Writer) error { return export.CSV(w, []export.Columns{{Item: items[0]}}) }, err
	}
	write := map[string]func(io.Writer, []export.Item) error{".npz": export.NPZ, ".json": export.JSON}[format]
	return func(w io.Writer) error { return write(w, items) }, err
}

// chosenItems returns the result's arrays, or the one that was asked for.
func (e *exporter) chosenItems() ([]export.Item, error) {
	items, err := e.items()
	if err != nil {
		return nil, err
	}
	if want := e.options.Array; want != "" {
		var names []string
		for _, item := range items {
			names = append(names, item.Name)
		}
		at := slices.Index(names, want)
		if at < 0 && e.Kind == storage.KindRun && !e.options.Tree {
			names = append(names, "or add --tree for more")
		}
		if at < 0 {
			return nil, usage.Errorf("%s %.12s has no array %q; choose from %s", e.Kind, e.ID, want, strings.Join(names, ", "))
		}
		items = items[at : at+1]
	}
	e.Shapes = map[string][]int{}
	for _, item := range items {
		e.Shapes[item.Name] = item.Shape
	}
	return items, nil
}
