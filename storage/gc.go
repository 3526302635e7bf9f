package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/hjbdb/hjbdb/storage/internal/filelock"
	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

// GCOptions say what else GC drops.
type GCOptions struct {
	// Checkpoints drops the checkpoints too, so that interrupted solves start again.
	Checkpoints bool
}

// Collected tells what GC did. Sizes are in bytes.
type Collected struct {
	// Before and After are the file's sizes.
	Before, After int64
	// Unfinished is the size of the dropped chunks that no record held, and Live that of
	// those which were kept because their writers are running.
	Unfinished, Live int64
	// Checkpoints counts the checkpoints, whether kept or dropped, and CheckpointSize is the size of their arrays.
	Checkpoints    int
	CheckpointSize int64
}

// GC drops the unfinished writes of dead processes and shrinks the file, by a verified copy
// that atomically takes its place. It needs room for that copy in the same folder. Others
// use the store meanwhile, and wait only while their latest changes are carried over.
func (s *Store) GC(ctx context.Context, o GCOptions) (*Collected, error) {
	if err := s.mustExist(); err != nil {
		return nil, err
	}
	c := &collector{store: s, options: o, copied: map[string]uint32{}}
	defer c.cleanUp()
	err := c.begin(ctx)
	if err == nil {
		// The bulk is copied in short views. What changes under them is left to finish.
		err = c.copyRecords(ctx, s.source(ctx))
	}
	if err == nil || errors.Is(err, errChanged) {
		err = c.finish(ctx)
	}
	if refused, ok := errors.AsType[*writeError](err); ok {
		err = c.failed(refused.cause) // users know nothing of the new file's name
	}
	if err != nil {
		return nil, err
	}
	return &c.Collected, nil
}

type collector struct {
	Collected
	store, next *Store
	options     GCOptions
	lease       *lease
	copied      map[string]uint32 // by id, the checksum of the envelope that was read for a copy
}

// locked calls f under the exclusive lock, with the names of the live leases.
func (c *collector) locked(ctx context.Context, f func(file *filelock.File, r *Reader, live map[string]bool) error) error {
	file, err := c.store.lock(ctx, os.O_RDWR)
	if err != nil {
		return err
	}
	defer file.Release()
	r, err := openReader(c.store.path, file)
	if err != nil {
		return err
	}
	live, err := c.store.sweepLeases(ctx)
	if err != nil {
		return c.failed(err)
	}
	return f(file, r, live)
}

func (c *collector) failed(err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("can't replace %s by a smaller copy (%w); it is unchanged. If the disk is full, make room; else check your rights in its folder", c.store.path, err)
}

// begin creates the new file, which only its owner may read until it is complete.
func (c *collector) begin(ctx context.Context) error {
	return c.locked(ctx, func(*filelock.File, *Reader, map[string]bool) (err error) {
		name := newName()
		if c.lease, err = c.store.lease(ctx, name); err != nil {
			return c.failed(err)
		}
		c.next = c.store.draft(name)
		return c.failed(os.WriteFile(c.next.path, nil, 0o600))
	})
}

// finish brings the new file up to date, and puts it in the store's place.
func (c *collector) finish(ctx context.Context) error {
	return c.locked(ctx, func(file *filelock.File, r *Reader, live map[string]bool) error {
		if err := c.catchUp(ctx, r, live); err != nil {
			return err
		}
		info, err := os.Stat(c.next.path)
		if err != nil {
			return c.failed(err)
		}
		c.Before, c.After = file.Info.Size(), info.Size()
		return c.failed(file.Replace(c.store.realPath(), c.next.path))
	})
}

func (c *collector) cleanUp() {
	if c.next != nil {
		_ = os.Remove(c.next.path) // it is gone if all went well
	}
	c.lease.end()
}

func (c *collector) keeps(at entry) bool { return at.Kind != KindCheckpoint || !c.options.Checkpoints }

// copyRecords copies the records that the new file lacks.
func (c *collector) copyRecords(ctx context.Context, src source) error {
	var lacking []*incoming
	err := src(func(r *Reader) error {
		entries, err := r.records()
		for _, at := range entries {
			if _, done := c.copied[at.id()]; done || !c.keeps(at) {
				continue
			}
			in, err := r.prepare(at, src)
			if err != nil {
				return err
			}
			lacking, c.copied[at.id()] = append(lacking, in), at.Sum
		}
		return err
	})
	if err != nil {
		return err
	}
	return c.next.write(ctx, lacking...)
}

// catchUp makes the new file agree with the locked store that r reads.
func (c *collector) catchUp(ctx context.Context, r *Reader, live map[string]bool) error {
	if err := c.next.update(ctx, func(tx *transaction) error { return c.dropOutdated(tx, r) }); err != nil {
		return err
	}
	if err := c.copyRecords(ctx, r.source(ctx)); err != nil {
		return err
	}
	if err := c.next.update(ctx, func(tx *transaction) error { return copyNames(tx, r) }); err != nil {
		return err
	}
	return c.copyLive(ctx, r, live)
}

// dropOutdated leaves in the new file, and in c.copied, just the copies of current records.
func (c *collector) dropOutdated(tx *transaction, r *Reader) error {
	copies, err := tx.records()
	if err != nil {
		return err
	}
	current := map[string]uint32{}
	var outdated []entry
	for _, at := range copies {
		now, err := r.index.get(at.Key)
		if err != nil {
			return err
		}
		if now != nil && now.Sum == c.copied[at.id()] {
			current[at.id()] = now.Sum
		} else {
			outdated = append(outdated, at)
		}
	}
	c.copied = current
	return tx.drop(outdated)
}

// copyNames carries over the tags, and the times of use that say what is latest.
func copyNames(tx *transaction, r *Reader) error {
	entries, err := r.index.scan("")
	if err != nil {
		return err
	}
	for _, e := range entries {
		ours, err := tx.index.get(e.Key)
		if err == nil && e.Kind == "" && (ours == nil || *ours != e) {
			err = tx.index.put(e)
		} else if err == nil && ours != nil && ours.Used != e.Used {
			ours.Used = e.Used
			err = tx.index.put(*ours)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// copyLive carries over, under their own names, the segments that running writers have not finished.
func (c *collector) copyLive(ctx context.Context, r *Reader, live map[string]bool) error {
	held, err := c.heldStreams(r)
	if err != nil || r.file == nil {
		return err
	}
	segments := map[[2]string][]pagecheck.Item{}
	// A fault can hide only chunks of unfinished writes here, and their writers would notice.
	r.file.Walk(ctx, func(buckets []string, chunk pagecheck.Item) {
		if len(buckets) != 2 {
			return
		}
		stream, _, _ := strings.Cut(strings.TrimPrefix(buckets[1], segmentPrefix), "/")
		writer, _, _ := strings.Cut(stream, "-")
		switch {
		case held[stream]:
		case live[writer]:
			c.Live += chunk.Size
			segments[[2]string(buckets)] = append(segments[[2]string(buckets)], chunk)
		default:
			c.Unfinished += chunk.Size
		}
	})
	for buckets, chunks := range segments {
		err := c.next.update(ctx, func(tx *transaction) error {
			for _, chunk := range chunks {
				content, _, ok := r.unsealItem(nil, chunk)
				if !ok {
					return r.damaged("a chunk that is being written fails its checksum")
				}
				tx.put(content, buckets[0], buckets[1], chunk.Key)
			}
			return nil
		})
		if err != nil {
			return err
		}
		releasePages()
	}
	return ctx.Err()
}

// heldStreams returns the streams that records hold, and counts the checkpoints.
func (c *collector) heldStreams(r *Reader) (map[string]bool, error) {
	entries, err := r.records()
	held := map[string]bool{}
	for _, at := range entries {
		e, err := r.envelope(at)
		if err != nil && c.keeps(at) {
			return nil, err
		} else if err != nil {
			e = &envelope{}
		}
		if held[e.Stream] = true; at.Kind == KindCheckpoint {
			c.Checkpoints++
			c.CheckpointSize += e.Size
		}
	}
	return held, err
}
