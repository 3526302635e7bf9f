package record

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"maps"

	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Register stores the problem, so that the store alone can answer queries on its results.
// It fails if the store could not take a result, which is best known before one is computed.
func Register(ctx context.Context, store *storage.Store, p *problem.Problem) error {
	if err := store.PutProblem(ctx, describeProblem(p), p.Archive()); err != nil {
		return err
	}
	return Refresh(ctx, store, p, nil)
}

// Refresh is Register for an answer from the store, and writes only if it must.
//
// Problems that differ in unused parameters or data have one id, but --disturb and --initial may use those.
// So the stored copy follows the problem that was last solved. Where it can't, as in a read-only file, note is told.
func Refresh(ctx context.Context, store *storage.Store, p *problem.Problem, note func(string)) error {
	var stored *storage.Problem
	archive, err := Read(ctx, store, func(r *storage.Reader) (_ []byte, err error) {
		stored, err = r.Problem(p.ID())
		if err != nil {
			return nil, err
		}
		return r.Bytes(p.ID(), storage.Archive)
	})
	if errors.Is(err, storage.ErrNotFound) {
		return store.PutProblem(ctx, describeProblem(p), p.Archive())
	}
	if err != nil || holdsSameValues(archive, p) {
		return err
	}
	fresh := describeProblem(p)
	fresh.Created = stored.Created
	err = store.ReplaceProblem(ctx, fresh, p.Archive())
	if err == nil || note == nil {
		return err
	}
	note(fmt.Sprintf("the stored copy of this problem has other unused parameters or data, which `simulate --disturb` will take, since it can't be updated: %v", err))
	return ctx.Err()
}

// holdsSameValues reports whether the archive of a problem with p's id also has p's parameters, data and accuracy.
func holdsSameValues(archive []byte, p *problem.Problem) bool {
	own := p.Archive()
	if bytes.Equal(archive, own) {
		return true
	}
	stored, err := problem.Restore(archive, nil)
	if err != nil {
		return false
	}
	firstArray := []byte("\n[data.")
	_, storedData, _ := bytes.Cut(stored.Archive(), firstArray)
	_, ownData, _ := bytes.Cut(own, firstArray)
	return maps.Equal(stored.Parameters(), p.Parameters()) && bytes.Equal(storedData, ownData) && stored.Accuracy() == p.Accuracy()
}

func describeProblem(p *problem.Problem) *storage.Problem {
	described := &storage.Problem{
		Header: Header(p, ""), Name: p.Name(), Dynamics: p.DynamicsID(), Dimension: p.Dimension(), Controls: p.Model().ControlNames(),
	}
	described.ID = p.ID()
	return described
}

// Problem rebuilds the stored problem with this id.
func Problem(ctx context.Context, store *storage.Store, id string) (*problem.Problem, error) {
	archive, err := Read(ctx, store, func(r *storage.Reader) ([]byte, error) { return r.Bytes(id, storage.Archive) })
	if err != nil {
		return nil, err
	}
	return problem.Restore(archive, nil)
}
