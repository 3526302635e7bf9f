package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage/internal/filelock"
)

// Salvage is Check, and copies every intact record and its tags to a new store, even from
// pages that nothing leads to any more. It leaves s as it is. The new store appears when
// it is complete, or not at all.
func (s *Store) Salvage(ctx context.Context, to *Store) (*Report, error) {
	if err := to.mustNotExist(); err != nil {
		return nil, err
	}
	return s.inspect(ctx, func(intact []*incoming, tags []entry) error {
		if err := markLost(intact); err != nil {
			return err
		}
		return to.build(ctx, intact, tags)
	})
}

func (s *Store) mustNotExist() error {
	if _, err := os.Lstat(s.path); err == nil {
		return usage.Errorf("%s exists; name a new file to salvage into", s.path)
	}
	return nil
}

// markLost notes in each record what it depends on that is not among the records before it.
func markLost(records []*incoming) error {
	saved := map[string]bool{}
	for _, in := range records {
		saved[in.id] = true
		if in.misjoined {
			if err := in.detach(); err != nil {
				return err
			}
		}
		in.envelope.Lost = slices.DeleteFunc(slices.Clone(in.envelope.Needs), func(id string) bool { return saved[id] })
	}
	return nil
}

// build writes records and tags to a file beside the store's path, and then moves it there.
func (s *Store) build(ctx context.Context, records []*incoming, tags []entry) error {
	failed := func(cause error) error {
		return fmt.Errorf("can't salvage into %s (%w); if the disk is full, make room, or name a file elsewhere", s.path, cause)
	}
	_, _ = s.sweepLeases(ctx) // a killed salvage leaves its copy
	name := newName()
	lease, err := s.lease(ctx, name)
	if inner, ok := errors.AsType[*os.PathError](err); ok {
		err = inner.Err
	}
	if err != nil {
		return failed(err)
	}
	defer lease.end()
	draft := s.draft(name)
	defer func() { _ = os.Remove(draft.path) }() // it is gone if all went well
	err = draft.write(ctx, records...)
	if err == nil {
		_, err = draft.adoptTags(ctx, tags)
	}
	if refused, ok := errors.AsType[*writeError](err); ok {
		return failed(refused.cause)
	}
	if err = errors.Join(err, s.mustNotExist()); err != nil {
		return err
	}
	if err := os.Rename(draft.path, s.path); err != nil {
		return failed(err)
	}
	filelock.SyncName(s.path)
	return nil
}
