// Package figure decides what the pictures of runs show, and describes them as figures for package chart.
// A [Gallery] reads the runs from the store, and the rest works on the records that it is handed.
package figure

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Run is a stored run with the records that it refers to.
type Run struct {
	Record  *storage.Run
	Problem *problem.Problem
	// Answer is the control that the run's cost belongs to.
	Answer *record.Control
	// Bands is nil unless the run has a law under noise. Answer is then its mean.
	Bands *record.Bands
	// Basis is nil for a full-order run.
	Basis *storage.Basis
	// Label tells the run from the others in a picture. A run that is alone needs none.
	Label string
}

// Settings returns the records that hold the run's settings.
func (r *Run) Settings() settings.Result { return settings.Result{Run: r.Record, Basis: r.Basis} }

// trait is a fact that may tell runs apart. A minor one often just follows from those before.
type trait struct {
	minor bool
	of    func(r *Run) string
}

// traits lists the problem, then the settings in the run's id, and last that id.
func traits() []trait {
	all := []trait{
		{false, func(r *Run) string { return r.Problem.Name() }},
		{true, func(r *Run) string { return fmt.Sprintf("problem %.6s", r.Record.Problem) }},
	}
	for _, s := range settings.Identifying() {
		all = append(all, trait{s.Minor, func(r *Run) string { return s.Labelled(r.Settings()) }})
	}
	return append(all, trait{true, func(r *Run) string { return fmt.Sprintf("run %.6s", r.Record.ID) }})
}

// Label names the runs by the traits in which they differ. A minor one is
// named only if two runs would have the same label without it.
func Label(runs []*Run) {
	for _, t := range traits() {
		telling := slices.ContainsFunc(runs, func(a *Run) bool {
			return slices.ContainsFunc(runs, func(b *Run) bool {
				return t.of(a) != t.of(b) && (!t.minor || a.Label == b.Label)
			})
		})
		if telling {
			for _, r := range runs {
				r.Label = join(r.Label, t.of(r))
			}
		}
	}
}

// join puts commas between the parts that are not empty.
func join(parts ...string) string {
	return strings.Join(slices.DeleteFunc(parts, func(part string) bool { return part == "" }), ", ")
}

// Title names the runs' problems.
func Title(runs []*Run) string {
	var names []string
	for _, r := range runs {
		if !slices.Contains(names, r.Problem.Name()) {
			names = append(names, r.Problem.Name())
		}
	}
	return join(names...)
}

// groupBy gathers the items that have the same key, in the order in which the keys first appear.
func groupBy[T *Run | *Track | *Tree](items []T, key func(T) string) (groups [][]T) {
	for _, item := range items {
		at := slices.IndexFunc(groups, func(group []T) bool { return key(group[0]) == key(item) })
		if at < 0 {
			at = len(groups)
			groups = append(groups, nil)
		}
		groups[at] = append(groups[at], item)
	}
	return groups
}

// multiples returns 0, step, 2 step and so on.
func multiples(step float64, count int) []float64 {
	values := make([]float64, count)
	for i := range values {
		values[i] = float64(i) * step
	}
	return values
}
