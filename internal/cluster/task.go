package cluster

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/hjbdb/hjbdb/internal/cluster/slurm"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// RunTask is the compute node's side of Sweep. It takes the two arguments that follow
// Settings.Command, works on a store in local scratch, and publishes what it computed.
func RunTask(ctx context.Context, folder, task string, worker Worker) error {
	shared := sharedFolder(folder)
	first, err := readNote[order](shared.path(task + orderFile))
	if err != nil {
		return err
	}
	scratch := cmp.Or(os.ExpandEnv(first.Scratch), os.Getenv("SLURM_TMPDIR"))
	return withScratchStore(scratch, func(store *storage.Store) error {
		t := nodeTask{shared: shared, scratch: scratch, store: store, worker: worker}
		failures := []error{t.fulfil(ctx, task)}
		for _, name := range first.Then {
			failures = append(failures, t.fulfil(ctx, name))
		}
		return errors.Join(failures...)
	})
}

// nodeTask carries out orders on one store, so that bases can share their snapshots.
type nodeTask struct {
	shared  sharedFolder
	scratch string
	store   *storage.Store
	worker  Worker
}

// fulfil computes and publishes what an order asks for, and leaves a receipt.
func (t nodeTask) fulfil(ctx context.Context, name string) error {
	r, err := t.compute(ctx, name)
	if err == nil {
		err = t.publish(ctx, name, r.ID)
	}
	if err != nil && ctx.Err() != nil {
		return ctx.Err() // Slurm stopped the job, and says why in the log
	}
	if err != nil {
		r = receipt{Error: err.Error()}
	}
	return errors.Join(err, writeNote(t.shared.path(name+receiptFile), r))
}

// publish hands over a basis without the task's other bases, and a run with all that led to it.
func (t nodeTask) publish(ctx context.Context, name, id string) error {
	if strings.HasPrefix(name, basisKind) {
		return t.shared.publish(ctx, name, t.scratch, t.store, id)
	}
	return copyFile(t.shared.path(name+storeFile), t.store.Path())
}

func (t nodeTask) compute(ctx context.Context, name string) (receipt, error) {
	o, err := readNote[order](t.shared.path(name + orderFile))
	if err != nil {
		return receipt{}, err
	}
	p, err := t.seed(ctx, o)
	if err != nil {
		return receipt{}, err
	}
	a := Assignment{Store: t.store, Problem: p, Options: o.Options}
	a.Cores, a.Memory = slurm.Allowance()
	var r receipt
	if strings.HasPrefix(name, basisKind) {
		r.ID, err = t.worker.Basis(ctx, a)
	} else {
		r.ID, r.Result, err = t.worker.Run(ctx, a)
	}
	return r, err
}

// seed fills the task's store for an order, and returns the order's problem.
func (t nodeTask) seed(ctx context.Context, o order) (*problem.Problem, error) {
	for _, name := range o.Seeds {
		if strings.HasPrefix(name, basisKind) {
			if _, err := t.shared.receipt(name); err != nil {
				return nil, OfflineFailure(err)
			}
		}
		if err := t.shared.fetch(ctx, name, t.scratch, t.store); err != nil {
			return nil, fmt.Errorf("seeding the task's store: %w", err)
		}
	}
	var archive []byte
	err := t.store.View(ctx, func(r *storage.Reader) (err error) {
		archive, err = r.Bytes(o.Problem, storage.Archive)
		return err
	})
	if err != nil {
		return nil, err
	}
	return problem.Restore(archive, nil)
}
