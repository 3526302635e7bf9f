package record

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
	"github.com/hjbdb/hjbdb/storage"
)

// Drafts keeps the best control so far of a run that is being solved to an accuracy, as the run's checkpoint.
type Drafts struct {
	store     *storage.Store
	of        storage.Header
	resources settings.Resources
	// saved is when the last one was written, or else when the work began.
	saved time.Time
}

// NewDrafts returns the drafts of the run with this header.
func NewDrafts(store *storage.Store, of storage.Header, r settings.Resources) *Drafts {
	return &Drafts{store: store, of: of, resources: r, saved: time.Now()}
}

// Offer saves a control, if the checkpoint interval has passed.
func (d *Drafts) Offer(ctx context.Context, a *optimum.Answer) {
	if time.Since(d.saved) < cmp.Or(d.resources.CheckpointInterval, defaultInterval) {
		return
	}
	var arrays storage.Arrays
	addSchedule(&arrays, a)
	arrays.AddFloats(storage.Costs, 0, a.Minima)
	err := d.store.PutCheckpoint(ctx, &storage.Checkpoint{Header: d.of, Of: d.of.ID, To: 1}, &arrays)
	if err != nil && ctx.Err() == nil {
		settings.Tell(d.resources.Note, fmt.Sprintf("no checkpoint was written: %v", err))
	}
	d.saved = time.Now()
}

// Load returns the control that an earlier attempt saved, or nil.
func (d *Drafts) Load(ctx context.Context) (*optimum.Answer, error) {
	draft, err := Read(ctx, d.store, func(r *storage.Reader) (*optimum.Answer, error) {
		stored, err := r.Checkpoints(d.of.ID)
		if err != nil || len(stored) == 0 {
			return nil, err
		}
		minima, err := r.Floats(stored[0].ID, storage.Costs, 0, 0, -1)
		if err != nil {
			return nil, err
		}
		return readStart(r, stored[0].ID, minima)
	})
	if errors.Is(err, storage.ErrDamaged) || errors.Is(err, storage.ErrNotFound) {
		settings.Tell(d.resources.Note, "a checkpoint is damaged, so it is not used")
		return nil, nil
	}
	return draft, err
}
