// Package online solves a problem on a stored basis, or in full, and stores the
// run. It imports offline, storage, problem and internal packages.
package online

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/plan"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Options are the settings of `hjbdb solve`. A zero value takes the default.
type Options struct {
	// Dt is the time step; the default is a tenth of the horizon.
	Dt float64
	// Controls is the number of evenly spaced values of each control; the default is 3.
	// ControlValues lists them instead, for a single control.
	Controls      int
	ControlValues []float64
	// Prune is the distance within which nodes merge; nil is Dt squared, and 0 is off.
	Prune *float64
	// MaxWidth bounds the new nodes of a level. With several controls and no Prune, the default is 20000.
	MaxWidth int
	// MergeOrder is "index" or "cheapest", which a width implies; MergeScope is "level" or "all".
	MergeOrder, MergeScope string
	// Scheme is "implicit-euler", "explicit-euler" or "trapezoid"; Keep is "tree" or "path".
	Scheme, Keep string
	// Full, ReuseBasis and Basis each replace the offline stage that Offline describes.
	Full, ReuseBasis bool
	Basis            string
	Offline          offline.Options
	// Tolerance, if positive, refines the basis while that keeps |value - cost| above Tolerance |cost|.
	Tolerance float64
	// Polish improves the path's control over continuous values.
	Polish bool
	// Force computes a stored run again.
	Force bool
	offline.Resources
}

// Result is a stored run, and how it was obtained.
type Result struct {
	// Run is polished if, and only if, Options.Polish asked for it.
	Run                 *storage.Run
	Cached, BasisReused bool
	Warnings            []string
	Seconds             struct{ Offline, Solve, Store float64 }
}

// defaultWidth bounds a level when there are several controls and no threshold is given.
const defaultWidth = 20000

// solve is one call of Solve.
type solve struct {
	Result
	store   *storage.Store
	problem *problem.Problem
	options Options
	tree    storage.Tree
}

func newSolve(store *storage.Store, p *problem.Problem, o Options) (s *solve, err error) {
	m := p.Model()
	switch {
	case o.Full && o.ReuseBasis, o.Basis != "" && (o.Full || o.ReuseBasis):
		return nil, usage.Errorf("--full, --reuse-basis and --basis do not go together; choose one")
	case !(o.Tolerance >= 0), o.Tolerance > 0 && o.Full:
		return nil, usage.Errorf("--tolerance must be positive, and refines a basis, so it doesn't go with --full")
	case o.MaxWidth == 0 && o.Prune == nil && len(m.Controls) > 1:
		o.MaxWidth = defaultWidth
	}
	o.Keep = cmp.Or(o.Keep, "tree")
	s = &solve{store: store, problem: p, options: o}
	if s.tree, err = plan.Resolve(m, o.Dt, cmp.Or(o.Controls, 3), o.ControlValues, o.Prune, o.Scheme); err != nil {
		return nil, err
	}
	return s, cmp.Or(plan.Merging(m, &s.tree, o.MaxWidth, o.MergeOrder, o.MergeScope), plan.Choose("keep", o.Keep, "tree", "path"))
}

// Solve returns the run for these settings, computing only what the store lacks.
func Solve(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Result, error) {
	s, err := newSolve(store, p, o)
	if err != nil {
		return nil, err
	}
	basis, err := s.chooseBasis(ctx)
	if err != nil {
		return nil, err
	}
	if err := s.obtain(ctx, basis); err != nil {
		return nil, err
	}
	if o.Tolerance > 0 {
		if basis, err = s.refine(ctx, basis); err != nil {
			return nil, err
		}
	}
	if !o.Polish {
		s.Run.Polished = nil
	} else if s.Run.Polished == nil || o.Force {
		if err := s.polish(ctx); err != nil {
			return nil, fmt.Errorf("run %.12s is stored, but polishing it failed: %w", s.Run.ID, err)
		}
	}
	s.warn(basis)
	return &s.Result, nil
}

// Planned tells what Solve would compute first. A Tolerance may lead it on to other results.
type Planned struct {
	// Run and Basis are ids. Basis is empty for a full-order run.
	Run, Basis string
	// RunStored says that the store holds the run with all that the options ask of it.
	RunStored, BasisStored bool
}

// Plan returns what Solve would compute, without computing or writing anything.
func Plan(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Planned, error) {
	s, err := newSolve(store, p, o)
	if err != nil {
		return nil, err
	}
	planned := &Planned{}
	var basis *storage.Basis
	if o.ReuseBasis || o.Basis != "" {
		if basis, err = s.storedBasis(ctx); err == nil {
			planned.Basis = basis.ID
		}
	} else if !o.Full {
		if planned.Basis, err = offline.ID(p, o.Offline); err == nil {
			basis, err = plan.Find(ctx, store, (*storage.Reader).Basis, planned.Basis)
		}
	}
	if err != nil {
		return nil, err
	}
	planned.Run, planned.BasisStored = s.describe(planned.Basis).ID, basis != nil
	stored, err := plan.Find(ctx, store, (*storage.Reader).Run, planned.Run)
	if s.serves(stored) && basis != nil && o.Tolerance > 0 {
		stored, err = s.lastStoredRun(ctx, stored, basis)
	}
	planned.RunStored = s.serves(stored) && (!o.Polish || stored.Polished != nil)
	return planned, err
}

// warn adds what a user should know before trusting the run.
func (s *solve) warn(basis *storage.Basis) {
	run := s.Run
	s.Warnings = slices.Concat(run.Notes, s.Warnings)
	if basis != nil {
		s.Warnings = slices.Concat(basis.Notes, uncovered(s.problem.Model(), &run.Tree, basis), s.Warnings)
	}
	highest := slices.Max(run.Tree.Thresholds)
	if highest > run.Tree.Prune {
		plan.Tell(s.options.Note, fmt.Sprintf("the threshold rose up to %.3g to keep a level within %d nodes (--max-width); `hjbdb query tree` shows each level's", highest, run.Tree.MaxWidth))
	}
	if relative(run.Value, run.Cost) <= cmp.Or(s.options.Tolerance, 0.01) {
		return
	}
	advice := "pruning is the main cause: lower --prune, or try --merge-order cheapest"
	switch {
	case relative(run.ReducedCost, run.Cost) > relative(run.Value, run.ReducedCost) && s.options.Tolerance > 0:
		advice = "the snapshots give no better basis: take more with `hjbdb offline`, at a smaller --dt or with --initial, or use --full"
	case relative(run.ReducedCost, run.Cost) > relative(run.Value, run.ReducedCost):
		advice = "the reduction is the main cause: raise --rank, or add --tolerance 0.01"
	case highest > run.Tree.Prune:
		advice = "pruning is the main cause: raise --max-width"
	case run.Tree.MergeOrder == "cheapest":
		advice = "pruning is the main cause: lower --prune"
	}
	gap := "more than 1%"
	if s.options.Tolerance > 0 {
		gap = fmt.Sprintf("%.2g, so the tolerance %g was not reached", relative(run.Value, run.Cost), s.options.Tolerance)
	}
	s.Warnings = append(s.Warnings, fmt.Sprintf("value %.6g and cost %.6g differ by %s; %s", run.Value, run.Cost, gap, advice))
}

// relative returns the difference of a from b, relative to b.
func relative(a, b float64) float64 {
	if a == b {
		return 0
	}
	return math.Abs(a-b) / math.Abs(b)
}
