// Package plan holds what the offline and online stages share: resolving a tree's
// settings, naming results, and growing the tree. It imports storage and problem.
package plan

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"time"

	"github.com/hjbdb/hjbdb/internal/version"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// algorithm is raised whenever a change to the numerics could change a result.
const algorithm = 1

// Resources bound a computation without changing its result. They travel to Slurm tasks as JSON, without the callbacks.
type Resources struct {
	// Threads is the number of workers; 0 takes every core.
	Threads int
	// MaxMemory bounds a tree's bytes; 0 takes 80% of what the machine allows.
	MaxMemory int64
	// Progress, if set, is called as a tree grows.
	Progress func(stage string, level, levels, nodes int, bytes int64) `json:"-"`
	// Note, if set, is told at once what a user may want to know before a long computation ends.
	Note func(text string) `json:"-"`
	// NearMiss, if set, is told of a stored result that differs in one setting from one that is about to be computed.
	NearMiss func(text string) `json:"-"`
	// CheckpointInterval is the least time between two checkpoints; 0 is 20 seconds.
	CheckpointInterval time.Duration
}

// Tell passes a text to Note or NearMiss, unless that is nil.
func Tell(listener func(string), text string) {
	if listener != nil {
		listener(text)
	}
}

// Header returns the header of a result, whose id is the hash of the text of all its inputs.
func Header(p *problem.Problem, inputs string) storage.Header {
	id := fmt.Sprintf("%x", sha256.Sum256(fmt.Append(nil, algorithm, " ", inputs)))
	return storage.Header{ID: id, Problem: p.ID(), Algorithm: algorithm, Version: version.String()}
}

// Register stores the problem, so that the store alone can answer queries on its results.
func Register(ctx context.Context, store *storage.Store, p *problem.Problem) error {
	record := &storage.Problem{Header: Header(p, ""), Name: p.Name(), Dynamics: p.DynamicsID(), Dimension: p.Dimension()}
	record.ID, record.Controls = p.ID(), p.Model().ControlNames()
	return store.PutProblem(ctx, record, p.Archive())
}

// Find returns the stored result that read gives for an id, or nil if there is none.
func Find[T storage.Snapshots | storage.Basis | storage.Run](ctx context.Context, store *storage.Store, read func(*storage.Reader, string) (*T, error), id string) (found *T, err error) {
	err = store.View(ctx, func(r *storage.Reader) error {
		if found, err = read(r, id); errors.Is(err, storage.ErrNotFound) {
			return nil
		}
		return err
	})
	return found, err
}
