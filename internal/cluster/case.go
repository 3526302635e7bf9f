package cluster

import (
	"context"
	"encoding/json"
	"fmt"

	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// Case is one solve of a sweep.
type Case interface {
	// Problem builds the case's problem. It may be large, so a sweep does not hold it.
	Problem() (*problem.Problem, error)
	// Plan tells what the case needs, and what the store has of that. It writes nothing.
	Plan(ctx context.Context) (Plan, error)
	// Recall answers the case from the store, which holds its run.
	Recall(ctx context.Context) Outcome
	// Register stores the case's problem.
	Register(ctx context.Context) error
}

// Plan is what a case needs.
type Plan struct {
	// Options go to the Worker.
	Options json.RawMessage
	// Basis has no ID in a full-order run.
	Run, Basis Need
	// Snapshots is equal for the bases that reduce the same snapshots.
	Snapshots string
}

// Need is a result that a case needs.
type Need struct {
	ID string
	// Settings tell apart the work that gives the same id, such as a run and its polishing.
	// They are part of the name by which a later call finds a job.
	Settings json.RawMessage
	Stored   bool
}

// Outcome is what became of a case: a run with its report, an error, or a job.
type Outcome struct {
	Run    *storage.Run
	Report json.RawMessage
	Err    error
	// Job is the id of the Slurm job that has yet to finish the case.
	Job string
}

// Worker computes the results that orders ask for.
type Worker interface {
	Basis(ctx context.Context, a Assignment) (id string, err error)
	Run(ctx context.Context, a Assignment) (id string, report json.RawMessage, err error)
}

// Assignment is an order that is ready to be carried out.
type Assignment struct {
	Store   *storage.Store
	Problem *problem.Problem
	Options json.RawMessage
	// Cores and Memory, in bytes, are what Slurm gave the job, or 0 where it doesn't say.
	Cores  int
	Memory int64
}

// OfflineFailure returns the error of a case whose basis could not be computed.
func OfflineFailure(cause error) error { return fmt.Errorf("its offline stage failed: %w", cause) }
