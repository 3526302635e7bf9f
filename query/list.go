package query

import (
	"cmp"
	"context"
	"math"
	"slices"
	"strings"

	"github.com/hjbdb/hjbdb/internal/run/feedback"
	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Filter selects stored results. A field left at zero selects all.
type Filter struct {
	// Problem is a problem's name or, if none has that name, its tag or a prefix of its id.
	Problem string
	// Dt is the time step of a run, or of a basis's snapshots.
	Dt float64
	// Controls is the number of values a control, in a run or in a basis's snapshots.
	Controls int
}

// Listing holds stored results, oldest first. Its slices are never nil.
type Listing struct {
	Problems  []*storage.Problem
	Snapshots []*storage.Snapshots
	Bases     []*storage.Basis
	Runs      []*storage.Run
	// Tags and Sizes hold, by id, the results' tags and the bytes that they take in the file.
	Tags  map[string][]string
	Sizes map[string]int64
}

// List returns the results that pass the filter. If that sets Dt or Controls, a
// problem is listed only with one of its results.
func List(ctx context.Context, store *storage.Store, filter Filter) (*Listing, error) {
	if filter.Dt < 0 || math.IsNaN(filter.Dt) || math.IsInf(filter.Dt, 0) || filter.Controls < 0 {
		return nil, usage.Errorf("cannot filter by dt %g and %d controls: give positive numbers, or leave them out", filter.Dt, filter.Controls)
	}
	return record.Read(ctx, store, filter.list)
}

func (f Filter) list(r *storage.Reader) (*Listing, error) {
	problems, problemsErr := r.Problems()
	sets, setsErr := r.SnapshotSets()
	bases, basesErr := r.Bases()
	runs, runsErr := r.Runs()
	tags, tagsErr := r.Tags()
	if err := cmp.Or(problemsErr, setsErr, basesErr, runsErr, tagsErr); err != nil {
		return nil, err
	}
	l := &Listing{
		Problems: []*storage.Problem{}, Snapshots: []*storage.Snapshots{}, Bases: []*storage.Basis{}, Runs: []*storage.Run{},
		Tags: tags, Sizes: map[string]int64{},
	}
	var ids []string
	chosen := f.chooser(problems, tags)
	used := map[string]bool{}
	shared := sharedWith(chosen, problems, bases)
	lists := func(h *storage.Header, passes bool) bool {
		passes = passes && (chosen(h.Problem) || shared[h.ID])
		if passes {
			ids = append(ids, h.ID)
			used[h.Problem] = true
		}
		return passes
	}
	passing := map[string]bool{}
	for _, set := range sets {
		passing[set.ID] = f.passesTree(&set.Tree)
		if lists(&set.Header, passing[set.ID]) {
			l.Snapshots = append(l.Snapshots, set)
		}
	}
	for _, basis := range bases {
		if lists(&basis.Header, f.passesEveryTree() || slices.ContainsFunc(basis.Sources, func(id string) bool { return passing[id] })) {
			l.Bases = append(l.Bases, basis)
		}
	}
	for _, run := range runs {
		if lists(&run.Header, f.passesRun(run)) {
			l.Runs = append(l.Runs, run)
		}
	}
	for _, p := range problems {
		if lists(&p.Header, used[p.ID] || f.passesEveryTree()) {
			l.Problems = append(l.Problems, p)
		}
	}
	for _, id := range ids {
		size, err := r.Size(id)
		if err != nil {
			return nil, err
		}
		l.Sizes[id] = size
	}
	return l, nil
}

// sharedWith returns the ids of the bases and snapshots that serve the chosen problems, whichever problem made them.
func sharedWith(chosen func(id string) bool, problems []*storage.Problem, bases []*storage.Basis) map[string]bool {
	dynamics := map[string]bool{}
	ids := map[string]bool{}
	for _, p := range problems {
		dynamics[p.Dynamics] = dynamics[p.Dynamics] || chosen(p.ID)
	}
	for _, b := range bases {
		for _, id := range append([]string{b.ID}, b.Sources...) {
			ids[id] = ids[id] || dynamics[b.Dynamics]
		}
	}
	return ids
}

// chooser returns the test of whether the filter selects the problem with an id.
func (f Filter) chooser(problems []*storage.Problem, tags map[string][]string) func(id string) bool {
	byName := map[string]bool{}
	byTag := ""
	for _, p := range problems {
		if f.Problem != "" && p.Name == f.Problem {
			byName[p.ID] = true
		}
		if slices.Contains(tags[p.ID], f.Problem) {
			byTag = p.ID
		}
	}
	if len(byName) > 0 {
		return func(id string) bool { return byName[id] }
	}
	prefix := cmp.Or(byTag, strings.ToLower(f.Problem))
	return func(id string) bool { return strings.HasPrefix(id, prefix) }
}

func (f Filter) passesEveryTree() bool { return f.Dt == 0 && f.Controls == 0 }

// passesRun holds Dt against the sampling time of a run that was solved to an accuracy.
func (f Filter) passesRun(run *storage.Run) bool {
	if run.Answer != nil {
		return f.passesTree(&storage.Tree{Dt: run.Answer.SamplingTime})
	}
	return f.passesTree(&run.Tree)
}

func (f Filter) passesTree(tree *storage.Tree) bool {
	return (f.Dt == 0 || math.Abs(tree.Dt-f.Dt) <= feedback.TimeTolerance*f.Dt) &&
		(f.Controls == 0 || tree.ControlCount == f.Controls)
}
