package query

import (
	"context"
	"errors"
	"math"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage"
)

// Filter selects stored results. A field left at zero selects all.
type Filter struct {
	// Problem is a problem's name or, if none has that name, a prefix of its id.
	Problem string
	// Dt is the time step of a run, or of a basis's snapshots.
	Dt float64
	// Controls is the number of values a control, in a run or in a basis's snapshots.
	Controls int
}

// Listing holds stored results, oldest first. Its slices are never nil.
type Listing struct {
	Problems []*storage.Problem
	Bases    []*storage.Basis
	Runs     []*storage.Run
}

// List returns the results that pass the filter. If that sets Dt or Controls, a
// problem is listed only with one of its bases or runs.
func List(ctx context.Context, store *storage.Store, filter Filter) (*Listing, error) {
	if filter.Dt < 0 || math.IsNaN(filter.Dt) || math.IsInf(filter.Dt, 0) || filter.Controls < 0 {
		return nil, usage.Errorf("cannot filter by dt %g and %d controls: give positive numbers, or leave them out", filter.Dt, filter.Controls)
	}
	return read(ctx, store, filter.list)
}

func (f Filter) list(r *storage.Reader) (*Listing, error) {
	problems, problemsErr := r.Problems()
	bases, basesErr := r.Bases()
	runs, runsErr := r.Runs()
	if err := errors.Join(problemsErr, basesErr, runsErr); err != nil {
		return nil, err
	}
	listing := &Listing{Problems: []*storage.Problem{}, Bases: []*storage.Basis{}, Runs: []*storage.Run{}}
	chosen, used := f.problemIDs(problems), map[string]bool{}
	for _, basis := range bases {
		passes, err := f.passesBasis(r, basis)
		if err != nil {
			return nil, err
		}
		if passes && chosen[basis.Problem] {
			listing.Bases, used[basis.Problem] = append(listing.Bases, basis), true
		}
	}
	for _, run := range runs {
		if chosen[run.Problem] && f.passesTree(&run.Tree) {
			listing.Runs, used[run.Problem] = append(listing.Runs, run), true
		}
	}
	for _, p := range problems {
		if used[p.ID] || chosen[p.ID] && f.passesEveryTree() {
			listing.Problems = append(listing.Problems, p)
		}
	}
	return listing, nil
}

func (f Filter) problemIDs(problems []*storage.Problem) map[string]bool {
	byName, byID := map[string]bool{}, map[string]bool{}
	for _, p := range problems {
		if f.Problem != "" && p.Name == f.Problem {
			byName[p.ID] = true
		}
		byID[p.ID] = strings.HasPrefix(p.ID, strings.ToLower(f.Problem))
	}
	if len(byName) > 0 {
		return byName
	}
	return byID
}

func (f Filter) passesEveryTree() bool { return f.Dt == 0 && f.Controls == 0 }

func (f Filter) passesTree(tree *storage.Tree) bool {
	return (f.Dt == 0 || math.Abs(tree.Dt-f.Dt) <= timeTolerance*f.Dt) &&
		(f.Controls == 0 || tree.ControlCount == f.Controls)
}

func (f Filter) passesBasis(r *storage.Reader, basis *storage.Basis) (bool, error) {
	if f.passesEveryTree() {
		return true, nil
	}
	for _, id := range basis.Sources {
		snapshots, err := r.Snapshots(id)
		if err != nil {
			return false, err
		}
		if f.passesTree(&snapshots.Tree) {
			return true, nil
		}
	}
	return false, nil
}
