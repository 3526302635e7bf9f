package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync"
	"time"

	"github.com/hjbdb/hjbdb/internal/budget"
	"github.com/hjbdb/hjbdb/internal/numeric/hugepage"
)

// incoming is a record on its way into a store.
type incoming struct {
	id       string
	envelope envelope
	origin   origin
	// expected has the content that the records it depends on must have, by id, where that is known.
	expected map[string]edition
	// misjoined marks a run that was not computed on the basis that it names.
	misjoined bool
	// used is the entry's Used: 0 for a result that was just computed.
	used int64
	// read fills consecutive buffers from an offset in the stream of its arrays.
	read func(offset int64, buffers [][]byte) error
}

// writer stores records in transactions of at most a segment's size, and frees the lock
// between them. A record becomes visible in the transaction that has its last segment.
type writer struct {
	store *Store
	name  string // of its lease, and the start of its streams' names
	lease *lease

	buffer, spare []byte      // back the chunks, in turns
	chunks        []value     // of the next transaction
	finished      []*incoming // what that makes visible
	load          int64       // the bytes of both
	// unfinished has segments in the file, or in chunks, but is not among the finished yet.
	unfinished *incoming
	// begun had its first segments committed, and is not visible yet.
	begun *incoming
}

var errSwept = errors.New("a gc dropped a part of it before it was complete")

// write stores the records, in order.
func (s *Store) write(ctx context.Context, records ...*incoming) error {
	var size int64
	for _, in := range records {
		size += in.envelope.Size + sealSize
	}
	if size > segmentSize {
		releasePages() // the garbage of a computation is memory that costs no first touch
	}
	w := &writer{store: s, name: newName(), buffer: newBuffer(int(min(size, segmentSize)) + segmentChunks*sealSize)}
	defer func() { w.lease.end() }()
	err := w.writeAll(ctx, records)
	if err != nil && w.begun != nil {
		w.abandon(ctx)
	}
	return err
}

func (w *writer) writeAll(ctx context.Context, records []*incoming) error {
	for i, in := range records {
		in.envelope.Stream = fmt.Sprintf("%s-%d", w.name, i)
		for segment := range in.envelope.segments() {
			if err := w.addSegment(ctx, in, segment); err != nil {
				return err
			}
		}
		w.unfinished, w.finished = nil, append(w.finished, in)
		if w.load += int64(len(in.envelope.Record)); w.load >= segmentSize && i+1 < len(records) {
			if err := w.makeRoom(ctx); err != nil {
				return err
			}
		}
	}
	return w.flush(ctx)
}

func newBuffer(size int) []byte {
	buffer := make([]byte, size)
	hugepage.Prefer(buffer)
	return buffer[:0]
}

func (w *writer) addSegment(ctx context.Context, in *incoming, segment int64) (err error) {
	size := min(segmentSize, in.envelope.Size-segment*segmentSize)
	var chunks []value
	switch {
	case int64(len(w.buffer))+size+segmentChunks*sealSize <= int64(cap(w.buffer)):
		w.buffer, chunks, err = in.fill(w.buffer, segment, size)
	case w.spare == nil && budget.Within(2*segmentSize) < 2*segmentSize: // no room for a spare beside bbolt's pages
		if err := w.makeRoom(ctx); err != nil {
			return err
		}
		w.buffer, chunks, err = in.fill(w.buffer, segment, size)
	default:
		// The segment is gathered while those before it go to the disk.
		if w.spare == nil {
			w.spare = newBuffer(cap(w.buffer))
		}
		var gathering sync.WaitGroup
		gathering.Go(func() { w.spare, chunks, err = in.fill(w.spare, segment, size) })
		committed := w.makeRoom(ctx)
		gathering.Wait()
		w.buffer, w.spare, err = w.spare, w.buffer, cmp.Or(committed, err)
	}
	w.chunks, w.unfinished, w.load = append(w.chunks, chunks...), in, w.load+size
	return err
}

// fill appends the sealed chunks of a segment to a buffer that has room for them.
func (in *incoming) fill(buffer []byte, segment, size int64) (filled []byte, chunks []value, err error) {
	e, first := &in.envelope, segment*segmentChunks
	contents := make([][]byte, (size+chunkSize-1)/chunkSize)
	for i := range contents {
		start := len(buffer)
		end := start + int(e.chunkLength(first+int64(i)))
		buffer = buffer[:end+sealSize]
		contents[i] = buffer[start:end]
	}
	if err := in.read(segment*segmentSize, contents); err != nil {
		return buffer, nil, err
	}
	for i, content := range contents {
		path := e.chunkPath(first + int64(i))
		sealed, _ := seal(path[len(path)-1], content)
		chunks = append(chunks, value{path, sealed})
	}
	return buffer, chunks, nil
}

// makeRoom commits what has gathered, when more is to come.
func (w *writer) makeRoom(ctx context.Context) error {
	defer releasePages()
	return w.flush(ctx)
}

// releasePages frees the pages that bbolt copied a transaction into. Beside a large tree,
// the collector would let them grow to the tree's size before it ran by itself.
func releasePages() { runtime.GC() }

func (w *writer) flush(ctx context.Context) error {
	err := w.store.create(ctx, func(tx *transaction) error {
		if w.unfinished != nil && w.lease == nil && !w.store.private {
			// In a folder that takes no new file, go on without: checkBegun notices a loss.
			w.lease, _ = w.store.lease(ctx, w.name)
		}
		if err := w.checkBegun(tx); err != nil {
			return err
		}
		tx.puts = append(tx.puts, w.chunks...)
		for _, in := range w.finished {
			if err := tx.admit(ctx, in); err != nil {
				return err
			}
		}
		return nil
	})
	if err == nil {
		w.begun = w.unfinished
	}
	w.buffer, w.chunks, w.finished, w.load = w.buffer[:0], w.chunks[:0], nil, 0
	return err
}

// checkBegun makes sure, before a record becomes visible, that its earlier segments are still there.
func (w *writer) checkBegun(tx *transaction) error {
	if w.begun == nil || w.begun == w.unfinished {
		return nil
	}
	e := &w.begun.envelope
	for segment := range e.segments() - 1 {
		if tx.file != nil {
			if item, err := tx.file.Find(e.segmentPath(segment)...); err != nil {
				return tx.damaged("%v", err)
			} else if item != nil {
				continue
			}
		}
		return fmt.Errorf("can't store %v in %s: %w; try again", Ref{e.Kind, w.begun.id}, tx.path, errSwept)
	}
	return nil
}

// abandon frees the segments of a failed write for the next one, if that can be done at once.
func (w *writer) abandon(ctx context.Context) {
	hasty := w.store.hasty(100 * time.Millisecond)
	_ = hasty.update(context.WithoutCancel(ctx), func(tx *transaction) error { // else gc will
		// A commit that reported an error may have reached the disk all the same.
		at, err := tx.index.get(idPrefix + w.begun.id)
		if at != nil {
			var e *envelope
			if e, err = tx.envelope(*at); err == nil && e.Stream == w.begun.envelope.Stream {
				return nil
			}
		}
		tx.discardStream(&w.begun.envelope)
		return err
	})
}
