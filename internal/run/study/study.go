// Package study measures how the error of a problem's value falls with the rank, the time step and the grid. It solves through package online.
package study

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Options are the settings of `hjbdb study`.
type Options struct {
	// Ranks are compared with the full model, and Dts with each other. If both are empty,
	// the ranks are 2, 4, 6 and 8, and the time steps a half, a quarter and an eighth of the horizon.
	Ranks []int
	Dts   []float64
	// Points, if set, are the numbers of grid points along x1 on which the problem is solved to an accuracy instead:
	// that of Solve, else the problem's, else 1e-6.
	Points []int
	// Solve holds the settings of every run. Its time step serves the ranks alone, and its choice
	// of a basis or of the full model serves the time steps alone. Keep is "path" by default.
	Solve online.Options
}

// Result tells how a problem's value depends on the rank and on the time step. The error is
// at most C (tail + dt) for a constant C that is not known, so it gives estimates, not bounds.
type Result struct {
	// Problem is the problem's id, and Name its label.
	Problem string `json:"problem"`
	Name    string `json:"name"`
	// Full is the run of the full model that the ranks are compared with; nil without ranks.
	Full *StudyRun `json:"full"`
	// Ranks ascend, and Dts descend.
	Ranks []RankRow `json:"ranks"`
	Dts   []DtRow   `json:"dts"`
	// Grids get finer.
	Grids []GridRow `json:"grids"`
	// Warnings tell of runs that failed or were made otherwise than asked.
	Warnings []string `json:"warnings"`
}

// StudyRun is a stored run that a study rests on.
type StudyRun struct { //nolint:revive // the rows embed it, so its name is a released field's
	// Run is the run's id, and Cached says that it was in the store already.
	Run    string  `json:"run"`
	Cached bool    `json:"cached"`
	Nodes  int     `json:"nodes"`
	Value  float64 `json:"value"`
	Cost   float64 `json:"cost"`
}

func newStudyRun(result *online.Result) StudyRun {
	run := result.Run
	return StudyRun{Run: run.ID, Cached: result.Cached, Nodes: run.Tree.Nodes(), Value: run.Value, Cost: run.Cost}
}

// Run solves a problem at several ranks and time steps, and measures the errors.
// It takes from the store the runs that are there, and adds the others.
func Run(ctx context.Context, store *storage.Store, p *problem.Problem, o Options) (*Result, error) {
	o.Solve.Keep = cmp.Or(o.Solve.Keep, online.KeepPath)
	s := &study{store, p, o.Solve, Result{Problem: p.ID(), Name: p.Name(), Ranks: []RankRow{}, Dts: []DtRow{}, Grids: []GridRow{}, Warnings: []string{}}}
	switch {
	case len(o.Points) > 0 && len(o.Ranks)+len(o.Dts) > 0:
		return nil, usage.Errorf("--points studies a solve to an accuracy, and --ranks and --dts a plain tree; give them in two calls")
	case len(o.Points) > 0:
		if err := s.varyGrid(ctx, slices.Compact(slices.Sorted(slices.Values(o.Points)))); err != nil {
			return nil, err
		}
		return &s.Result, nil
	case o.Solve.Accuracy != 0:
		return nil, usage.Errorf("--accuracy controls the errors of the rank and the time step itself; add --points to study the grid's, or leave it out")
	case settings.BeyondTree(p.Model()) != "":
		return nil, usage.Errorf("ranks and time steps are studied on a plain tree, which can't honour %s; --points studies the grid", settings.BeyondTree(p.Model()))
	}
	// An option that shapes the tree keeps the problem's own accuracy from applying.
	s.options.Scheme = cmp.Or(s.options.Scheme, settings.ImplicitEuler)
	if horizon := p.Model().Horizon; len(o.Ranks) == 0 && len(o.Dts) == 0 {
		o.Ranks = []int{2, 4, 6, 8}
		o.Dts = []float64{horizon / 2, horizon / 4, horizon / 8}
	}
	ranks := slices.Compact(slices.Sorted(slices.Values(o.Ranks)))
	if len(ranks) > 0 && ranks[0] < 1 {
		return nil, usage.Errorf("there is no basis of rank %d; give --ranks of 1 or more", ranks[0])
	}
	if len(ranks) > 0 && o.Solve.MergeScope == settings.ScopeAll {
		return nil, usage.Errorf("ranks are compared level by level, which --merge-scope all does not allow; leave it out, or give --dts alone")
	}
	dts, err := resolveDts(p, o.Dts)
	if err != nil {
		return nil, err
	}
	// The time steps go first: the ranks add bases, one of which ReuseBasis would take for the newest.
	if err := s.varyDt(ctx, dts); err != nil {
		return nil, err
	}
	if err := s.varyRank(ctx, ranks); err != nil {
		return nil, err
	}
	return &s.Result, nil
}

// resolveDts refuses a bad time step before any work is done. It returns the distinct steps, descending.
func resolveDts(p *problem.Problem, given []float64) (dts []float64, err error) {
	for _, dt := range given {
		if !(dt > 0) {
			return nil, usage.Errorf("there is no time step of %g; give --dts above 0", dt)
		}
		exact, _, err := settings.TimeStep(p.Model(), dt)
		if err != nil {
			return nil, err
		}
		dts = append(dts, exact)
	}
	slices.SortFunc(dts, func(a, b float64) int { return cmp.Compare(b, a) })
	return slices.Compact(dts), nil
}

// study is one call of Run.
type study struct {
	store   *storage.Store
	problem *problem.Problem
	options online.Options
	Result
}

// warn notes a failure that leaves the other rows of the study good.
func (s *study) warn(what string, err error) {
	s.Warnings = append(s.Warnings, fmt.Sprintf("%s: %v", what, err))
}
