package query

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/output/exporter"
	"github.com/hjbdb/hjbdb/internal/output/figure"
	"github.com/hjbdb/hjbdb/internal/output/report"
	"github.com/hjbdb/hjbdb/storage"
)

type (
	// ExportOptions are the settings of `hjbdb export`: Tree, Modes, Snapshots, Array and Sensors.
	ExportOptions = exporter.Options
	// Exported tells what Export wrote: the Kind and ID of the result, the Shapes of its arrays, and Notes.
	Exported = exporter.Exported
	// PlotOptions are the settings that Plot and Report share: Title, Labels, SliceAxis, SliceAt, Axes and Time.
	PlotOptions = figure.Options
)

// Export writes the run, basis or snapshot set that ref names to a file, whole or not at all. The
// path's extension chooses the format: .npz, .mat, .csv, .json, .dot for a small tree, and .vtk or
// .vti or .pvd for a trajectory on a grid, and .c, .py or .m for a run's feedback law.
// "latest" is the newest run or, without one, the newest basis.
// Stored arrays are read a page at a time. Every index counts from 0, in every format.
func Export(ctx context.Context, store *storage.Store, ref, path string, o ExportOptions) (*Exported, error) {
	return exporter.Export(ctx, store, ref, path, o)
}

// PlotKinds lists the kinds of picture that Plot draws.
func PlotKinds() []string { return figure.Kinds() }

// Plot draws one of the PlotKinds for one or more runs. The path's extension chooses the
// format: .png, .svg or .pdf. The file is written whole or not at all, and never over the store.
func Plot(ctx context.Context, store *storage.Store, runs []*storage.Run, kind, path string, o PlotOptions) error {
	return figure.Plot(ctx, store, runs, kind, path, o)
}

// Report writes one HTML file that needs no network, with the runs' problems, settings, values
// and costs, every plot that applies, a time slider over the state, and the commands that
// repeat the runs. The file is written whole or not at all, and never over the store.
func Report(ctx context.Context, store *storage.Store, runs []*storage.Run, path string, o PlotOptions) error {
	return report.Write(ctx, store, runs, path, o)
}
