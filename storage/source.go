package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// source gives the views in which a store's records are verified and copied. They are many
// and short where possible, so that writers are not kept waiting.
type source func(func(*Reader) error) error

func (s *Store) source(ctx context.Context) source {
	return func(f func(*Reader) error) error { return s.View(ctx, f) }
}

// source serves a caller who holds the lock throughout.
func (r *Reader) source(ctx context.Context) source {
	return func(f func(*Reader) error) error {
		if err := ctx.Err(); err != nil {
			return err
		}
		return f(r)
	}
}

var errChanged = errors.New("it was removed or replaced meanwhile")

// outgoing prepares the copy of a record, whose arrays will be read from src and verified then.
func (src source) outgoing(at entry, e *envelope) *incoming {
	read := func(offset int64, buffers [][]byte) error {
		return src(func(r *Reader) error {
			for _, dst := range buffers {
				if err := r.readStream(at.ref(), e, offset, dst); err != nil {
					return cmp.Or(r.changed(at), err)
				}
				offset += int64(len(dst))
			}
			return nil
		})
	}
	return &incoming{id: at.id(), envelope: *e, used: at.Used, read: read}
}

// changed returns an error if the index no longer holds the entry, which explains missing chunks.
func (r *Reader) changed(at entry) error {
	now, err := r.index.get(at.Key)
	if err == nil && (now == nil || now.Sum != at.Sum) {
		err = fmt.Errorf("can't read %v in %s: %w; try again", at.ref(), r.path, errChanged)
	}
	return err
}

// prepare reads and decodes a record, for a copy from src.
func (r *Reader) prepare(at entry, src source) (in *incoming, err error) {
	var e *envelope
	switch at.Kind {
	case KindProblem:
		_, e, err = open[Problem](r, at)
	case KindSnapshots:
		_, e, err = open[Snapshots](r, at)
	case KindBasis:
		_, e, err = open[Basis](r, at)
	case KindRun:
		_, e, err = open[Run](r, at)
	case KindCheckpoint:
		_, e, err = open[Checkpoint](r, at)
	default: // a later release's, which is copied as it is
		e, err = r.envelope(at)
	}
	if err != nil {
		return nil, err
	}
	if e.Size < 0 {
		return nil, r.damaged("the record of %v has a negative size", at.ref())
	}
	return src.outgoing(at, e), nil
}

// verifier reads whole streams, through one small buffer.
type verifier [chunkSize]byte

func (v *verifier) verify(in *incoming) error {
	e := &in.envelope
	for segment := range e.segments() {
		var buffers [][]byte
		for chunk := segment * segmentChunks; len(buffers) < segmentChunks && e.chunkLength(chunk) > 0; chunk++ {
			buffers = append(buffers, v[:e.chunkLength(chunk)])
		}
		if err := in.read(segment*segmentSize, buffers); err != nil {
			return err
		}
	}
	return nil
}

// records returns the entries of all records, each after those that it may depend on.
func (r *Reader) records() ([]entry, error) {
	entries, err := r.index.scan(idPrefix)
	slices.SortStableFunc(entries, func(a, b entry) int { return slices.Index(kinds, a.Kind) - slices.Index(kinds, b.Kind) })
	return entries, err
}
