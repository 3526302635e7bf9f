// Package record joins the mathematics to the store. It names results, grows a tree with checkpoints,
// turns bases and operators into stored arrays and back, and rebuilds a stored run's model and trajectory.
package record

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"

	"github.com/hjbdb/hjbdb/internal/version"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// algorithm is raised whenever a change to the numerics could change a result.
const algorithm = 1

// Header returns the header of a result, whose id is the hash of the text of all its inputs.
func Header(p *problem.Problem, inputs string) storage.Header {
	id := fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, algorithm, " ", inputs)))
	return storage.Header{ID: id, Problem: p.ID(), Algorithm: algorithm, Version: version.String()}
}

// Find returns the stored result that read gives for an id, or nil if there is none.
func Find[T storage.Snapshots | storage.Basis | storage.Run](ctx context.Context, store *storage.Store, read func(*storage.Reader, string) (*T, error), id string) (found *T, err error) {
	err = store.View(ctx, func(r *storage.Reader) error {
		found, err = read(r, id)
		if errors.Is(err, storage.ErrNotFound) {
			return nil
		}
		return err
	})
	return found, err
}

// Read returns the result of get, called in a transaction.
func Read[T any](ctx context.Context, store *storage.Store, get func(*storage.Reader) (T, error)) (result T, err error) {
	err = store.View(ctx, func(r *storage.Reader) (err error) {
		result, err = get(r)
		return err
	})
	return result, err
}
