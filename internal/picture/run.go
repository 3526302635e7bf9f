// Package picture decides what the pictures of runs show, and describes them as figures
// for package chart. It reads no store: callers hand it the records. It may import
// storage, problem and internal packages.
package picture

import (
	"fmt"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Run is a stored run with the records that it refers to.
type Run struct {
	Record  *storage.Run
	Problem *problem.Problem
	// Basis is nil for a full-order run.
	Basis *storage.Basis
	// Label tells the run from the others in a picture. A run that is alone needs none.
	Label string
}

// settings are the facts that may tell runs apart. A minor one often just follows from those before.
var settings = []struct {
	minor bool
	of    func(r *Run) string
}{
	{false, func(r *Run) string { return r.Problem.Name() }},
	{true, func(r *Run) string { return fmt.Sprintf("problem %.6s", r.Record.Problem) }},
	{false, func(r *Run) string {
		if r.Basis == nil {
			return "full"
		}
		return fmt.Sprintf("rank %d", r.Record.Rank)
	}},
	{false, func(r *Run) string { return fmt.Sprintf("%d controls", len(r.Record.Tree.Controls)) }},
	{false, func(r *Run) string { return fmt.Sprintf("dt %.4g", r.Record.Tree.Dt) }},
	{false, func(r *Run) string { return r.Record.Tree.Scheme }},
	{true, func(r *Run) string { return fmt.Sprintf("prune %.3g", r.Record.Tree.Prune) }},
	{true, func(r *Run) string { return fmt.Sprintf("width %d", r.Record.Tree.MaxWidth) }},
	{true, func(r *Run) string { return "merge by " + r.Record.Tree.MergeOrder }},
	{true, func(r *Run) string { return "scope " + r.Record.Tree.MergeScope }},
	{true, func(r *Run) string { return fmt.Sprintf("run %.6s", r.Record.ID) }},
}

// Label names the runs by the settings in which they differ. A minor setting is
// named only if two runs would have the same label without it.
func Label(runs []*Run) {
	for _, setting := range settings {
		telling := slices.ContainsFunc(runs, func(a *Run) bool {
			return slices.ContainsFunc(runs, func(b *Run) bool {
				return setting.of(a) != setting.of(b) && (!setting.minor || a.Label == b.Label)
			})
		})
		if telling {
			for _, r := range runs {
				r.Label = join(r.Label, setting.of(r))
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
			at, groups = len(groups), append(groups, nil)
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
