package main

import (
	"context"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/output/atomicfile"
	"github.com/hjbdb/hjbdb/internal/output/chart"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

// experiment is one of the paper's tests. After the first error, its methods do nothing.
type experiment struct {
	ctx     context.Context
	store   *storage.Store
	problem *problem.Problem
	long    bool
	out     io.Writer
	// basis holds the settings of the reduced runs' basis.
	basis offline.Options
	err   error
}

func newExperiment(ctx context.Context, store *storage.Store, example string, long bool, out io.Writer) (*experiment, error) {
	text, _ := examples.Source(example)
	p, err := problem.Parse(example+".toml", text, nil)
	return &experiment{ctx: ctx, store: store, problem: p, long: long, out: out}, err
}

// solve returns nil after an error.
func (e *experiment) solve(o online.Options) *storage.Run {
	if e.err != nil {
		return nil
	}
	o.Keep = "path"
	result, err := online.Solve(e.ctx, e.store, e.problem, o)
	if e.err = err; err != nil {
		return nil
	}
	return result.Run
}

// full returns nil for a long run that was not asked for, or that fails, as it does on most machines for want of memory.
func (e *experiment) full(controls int) *storage.Run {
	isLong := controls > 3
	if e.err != nil || isLong && !e.long {
		return nil
	}
	run := e.solve(online.Options{Full: true, Controls: controls})
	if isLong && e.err != nil && e.ctx.Err() == nil {
		fmt.Fprintf(e.out, "\nThe full model with U%d was not solved: %v\n", controls, e.err)
		e.err = nil
	}
	return run
}

func (e *experiment) reduced(controls int, dt float64) *storage.Run {
	return e.solve(online.Options{Controls: controls, Dt: dt, Offline: e.basis})
}

// defaultRank returns the rank that keeps 0.999 of the spectrum by a criterion.
func (e *experiment) defaultRank(criterion string) string {
	if e.err != nil {
		return ""
	}
	result, err := offline.Run(e.ctx, e.store, e.problem, offline.Options{Criterion: criterion})
	if e.err = err; err != nil {
		return ""
	}
	return strconv.Itoa(result.Basis.Rank)
}

func (e *experiment) path(figure string) string {
	return filepath.Join(filepath.Dir(e.store.Path()), "figure-"+figure+".pdf")
}

// plot draws the runs that were solved.
func (e *experiment) plot(figure, kind string, runs ...*storage.Run) {
	var solved []*storage.Run
	var o query.PlotOptions
	for _, run := range runs {
		if run != nil {
			solved, o.Labels = append(solved, run), append(o.Labels, fmt.Sprintf("U%d", run.Tree.ControlCount))
		}
	}
	if e.err == nil {
		e.err = query.Plot(e.ctx, e.store, solved, kind, e.path(figure+"-"+kind), o)
	}
}

// againstControls draws one number of each run against its count of controls, with a line for each series.
func (e *experiment) againstControls(figure string, y chart.Axis, of func(*storage.Run) float64, series ...[]*storage.Run) {
	if e.err != nil {
		return
	}
	panel := chart.Panel{X: chart.Axis{Label: "number of controls", Whole: true}, Y: y}
	for style, runs := range series {
		line := chart.Line{Label: "reduced", Style: style, Marks: true}
		if runs[0].Basis == "" {
			line.Label = "full"
		}
		for _, run := range runs {
			if run != nil {
				line.Add(float64(run.Tree.ControlCount), of(run))
			}
		}
		panel.Lines = append(panel.Lines, line)
	}
	f := &chart.Figure{Title: e.problem.Name(), Blocks: []chart.Block{{Panels: []chart.Panel{panel}}}}
	e.err = atomicfile.Write(e.path(figure), e.store.Path(), func(w io.Writer) error { return chart.WritePDF(w, f) })
}

// row is a case, with the paper's result and ours.
type row struct{ name, paper, ours string }

// table prints rows as Markdown.
func (e *experiment) table(heading string, rows ...row) {
	if e.err != nil {
		return
	}
	fmt.Fprintf(e.out, "\n## %s: %s\n\n| case | paper | hjbdb |\n|---|---|---|\n", e.problem.Name(), heading)
	for _, r := range rows {
		fmt.Fprintf(e.out, "| %s | %s | %s |\n", r.name, r.paper, r.ours)
	}
}

// cell makes a function that describes a run accept one that was not solved.
func cell(describe func(*storage.Run) string) func(*storage.Run) string {
	return func(run *storage.Run) string {
		if run == nil {
			return "not solved (-long)"
		}
		return describe(run)
	}
}

var (
	nodes   = cell(func(run *storage.Run) string { return strconv.Itoa(run.Tree.Nodes()) })
	seconds = cell(func(run *storage.Run) string { return fmt.Sprintf("%.3g s", run.SolveSeconds) })
	value   = cell(func(run *storage.Run) string { return fmt.Sprintf("%.6f", run.Value) })
	control = cell(switches)
)

// switches tells which value a single control holds until which time.
func switches(run *storage.Run) string {
	var parts []string
	for n, choice := range run.Path.Choices {
		if n+1 == run.Tree.Steps || run.Path.Choices[n+1] != choice {
			parts = append(parts, fmt.Sprintf("%.3g until %.3g", run.Tree.Controls[choice][0], float64(n+1)*run.Tree.Dt))
		}
	}
	return strings.Join(parts, ", ")
}
