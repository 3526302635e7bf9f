package query

import (
	"context"

	"github.com/hjbdb/hjbdb/internal/run/record"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Basis returns the basis that ref names: a tag, a unique prefix of its id, or "latest".
func Basis(ctx context.Context, store *storage.Store, ref string) (*storage.Basis, error) {
	return find(ctx, store, storage.KindBasis, ref, (*storage.Reader).Basis)
}

// Run returns the run that ref names: a tag, a unique prefix of its id, or "latest".
func Run(ctx context.Context, store *storage.Store, ref string) (*storage.Run, error) {
	return find(ctx, store, storage.KindRun, ref, (*storage.Reader).Run)
}

// Problem rebuilds the stored problem that ref names, a tag, a unique prefix of its id or
// "latest", with the parameters in set overridden.
func Problem(ctx context.Context, store *storage.Store, ref string, set map[string]float64) (*problem.Problem, error) {
	archive, err := find(ctx, store, storage.KindProblem, ref, func(r *storage.Reader, id string) ([]byte, error) {
		return r.Bytes(id, storage.Archive)
	})
	if err != nil {
		return nil, err
	}
	return problem.Restore(archive, set)
}

// Record is a stored result of any kind, with its provenance.
type Record struct {
	storage.Header
	Kind storage.Kind
	Tags []string
	// Size is the bytes that it takes in the file.
	Size int64
	// Of these four, the one of its kind is set.
	Definition *storage.Problem
	Snapshots  *storage.Snapshots
	Basis      *storage.Basis
	Run        *storage.Run
}

// Show returns the result that ref names: a tag, a unique prefix of its id, or "latest"
// for the latest run or, if there is none, basis.
func Show(ctx context.Context, store *storage.Store, ref string) (*Record, error) {
	return record.Read(ctx, store, func(r *storage.Reader) (*Record, error) {
		found, err := r.Identify(ref)
		if err != nil {
			return nil, err
		}
		shown := &Record{Kind: found.Kind}
		if err := shown.load(r, found.ID); err != nil {
			return nil, err
		}
		tags, err := r.Tags()
		if err != nil {
			return nil, err
		}
		shown.Tags = tags[found.ID]
		shown.Size, err = r.Size(found.ID)
		return shown, err
	})
}

func (shown *Record) load(r *storage.Reader, id string) (err error) {
	switch shown.Kind {
	case storage.KindProblem:
		shown.Definition, err = r.Problem(id)
		if err == nil {
			shown.Header = shown.Definition.Header
		}
	case storage.KindSnapshots:
		shown.Snapshots, err = r.Snapshots(id)
		if err == nil {
			shown.Header = shown.Snapshots.Header
		}
	case storage.KindBasis:
		shown.Basis, err = r.Basis(id)
		if err == nil {
			shown.Header = shown.Basis.Header
		}
	default:
		shown.Run, err = r.Run(id)
		if err == nil {
			shown.Header = shown.Run.Header
		}
	}
	return err
}

// find resolves ref and reads what it names, in one transaction.
func find[T any](ctx context.Context, store *storage.Store, kind storage.Kind, ref string, get func(*storage.Reader, string) (T, error)) (T, error) {
	return record.Read(ctx, store, func(r *storage.Reader) (found T, err error) {
		id, err := r.Resolve(kind, ref)
		if err != nil {
			return found, err
		}
		return get(r, id)
	})
}
