// Package online solves a problem on a stored basis, or in full, and stores the
// run. It imports offline, storage, problem and internal packages.
package online

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"time"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/stepper"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Options are the settings of `hjbdb solve`. A zero value takes the default.
type Options struct {
	Dt            float64
	Controls      int
	ControlValues []float64
	Prune         *float64
	// Keep is "tree" or "path".
	Scheme, Keep string
	// Full, ReuseBasis and Basis each replace the offline stage that Offline describes.
	Full, ReuseBasis bool
	Basis            string
	Offline          offline.Options
	// Force computes a stored run again.
	Force bool
	offline.Resources
}

// Result is a stored run, and how it was obtained.
type Result struct {
	Run                 *storage.Run
	Cached, BasisReused bool
	Warnings            []string
	Seconds             struct{ Offline, Solve, Store float64 }
}

// defaultWidth bounds a level when there are several controls and no threshold is given.
const defaultWidth = 20000

// Solve returns the run for these settings, computing only what the store lacks.
func Solve(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Result, error) {
	t, err := plan.Resolve(p.Model(), o.Dt, cmp.Or(o.Controls, 3), o.ControlValues, o.Prune, o.Scheme)
	if err != nil {
		return nil, err
	}
	if o.Prune == nil && len(p.Model().Controls) > 1 {
		t.MaxWidth = defaultWidth
	}
	run := &storage.Run{Tree: t, Keep: cmp.Or(o.Keep, "tree"), Dimension: p.Dimension()}
	if run.Keep != "tree" && run.Keep != "path" {
		return nil, usage.Errorf("can't keep %q; use tree or path", o.Keep)
	}
	result := &Result{Run: run}
	var basis *storage.Basis
	if !o.Full {
		if basis, err = result.chooseBasis(ctx, store, p, o); err != nil {
			return nil, err
		}
		run.Basis = basis.ID
	}
	run.Header = plan.Header(p, "run "+run.Basis+plan.Key(t))
	stored, err := plan.Find(ctx, store, (*storage.Reader).Run, run.ID)
	if err != nil {
		return nil, err
	}
	if stored != nil && stored.Keep == "tree" {
		run.Keep = "tree"
	}
	if stored != nil && !o.Force && stored.Keep == run.Keep {
		result.Run, result.Cached = stored, true
	} else if err := result.compute(ctx, store, p, basis, o.Resources); err != nil {
		return nil, err
	}
	if run = result.Run; math.Abs(run.Value-run.Cost) > 0.01*math.Abs(run.Cost) {
		advice := "lower --prune"
		if !o.Full {
			advice += ", or raise --rank"
		}
		result.Warnings = append(result.Warnings, fmt.Sprintf("value %.6g and cost %.6g differ by more than 1%%; %s", run.Value, run.Cost, advice))
	}
	return result, nil
}

func (result *Result) compute(ctx context.Context, store *storage.Store, p *problem.Problem, basis *storage.Basis, r offline.Resources) (err error) {
	if err := plan.Register(ctx, store, p); err != nil {
		return err
	}
	run, sys := result.Run, p.Model().System()
	var arrays storage.Arrays
	if basis != nil {
		if sys, err = result.reduce(ctx, store, p, basis, &arrays, r.Threads); err != nil {
			return err
		}
	}
	start := time.Now()
	grown, err := plan.Grow(ctx, "solve", sys, &run.Tree, basis != nil && run.Keep == "tree", r)
	if err != nil {
		return err
	}
	run.Path.Nodes, run.Path.Choices = grown.Path()
	full, err := stepper.New(p.Model().System(), run.Tree.Scheme, run.Tree.Dt, run.Tree.Controls)
	if err != nil {
		return err
	}
	if _, run.Cost, err = full.Replay(ctx, run.Path.Choices); err != nil {
		return fmt.Errorf("replaying the control on the full model: %w", err)
	}
	run.Value, run.SolveSeconds = grown.Levels[0].Values[0], time.Since(start).Seconds()
	for n, level := range grown.Levels {
		run.Path.Values = append(run.Path.Values, level.Values[run.Path.Nodes[n]])
		if run.Keep == "tree" {
			arrays.AddFloats(storage.States, n, level.States...)
			arrays.AddUint32s(storage.Origins, n, level.Origins)
			arrays.AddUint32s(storage.Links, n, level.Links)
			arrays.AddFloats(storage.Values, n, level.Values)
			arrays.AddUint16s(storage.Policy, n, level.Policy)
		}
	}
	err = store.PutRun(ctx, run, &arrays)
	result.Seconds.Solve, result.Seconds.Store = run.SolveSeconds, time.Since(start).Seconds()-run.SolveSeconds
	return err
}
