package storage

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"testing"
	"time"
)

// longValues take two transactions.
var longValues = ramp(2, segmentSize/8+1000)

// longWrite stores longValues as a run, and calls between after its first transaction.
func longWrite(ctx context.Context, t *testing.T, s *Store, name string, between func()) error {
	run := &Run{Header: header(name)}
	in, err := newIncoming(KindRun, &run.Header, run, valuesOf(longValues))
	must(t, err)
	read := in.read
	in.read = func(offset int64, buffers [][]byte) error {
		if offset > 0 {
			// This runs beside the commit of the segment before, which is over once the file has grown and is free.
			for info, err := os.Stat(s.path); err == nil && info.Size() < offset; info, err = os.Stat(s.path) {
				time.Sleep(time.Millisecond)
			}
			if err := s.View(ctx, func(*Reader) error { return nil }); err != nil {
				return err
			}
			between()
		}
		return read(offset, buffers)
	}
	return s.write(ctx, in)
}

func wantNoSideFiles(t *testing.T, s *Store) {
	t.Helper()
	if files, err := os.ReadDir(filepath.Dir(s.path)); err != nil || len(files) != 1 {
		t.Errorf("the folder holds %v; %v", files, err)
	}
}

func TestAQueryGetsInDuringAWriteAndSeesTheOldResult(t *testing.T) {
	s, old := seeded(t), ramp(1, 3)
	putRun(t, s, "run", old)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	err := longWrite(ctx, t, s, "run", func() {
		wantValues(t, New(s.path, Options{LockTimeout: -1}), "run", old)
		cancel()
	})
	if !errors.Is(err, context.Canceled) {
		t.Fatalf("cancelled write: %v", err)
	}
	wantValues(t, s, "run", old)
	wantNoSideFiles(t, s)
	if done, err := s.GC(t.Context(), GCOptions{}); err != nil || done.Unfinished != 0 {
		t.Errorf("the cancelled write kept its chunks: %+v, %v", done, err)
	}
}

func TestAWriteWhoseChunksWereDroppedDoesNotAppear(t *testing.T) {
	s := seeded(t)
	s.private = true // it takes no lease
	err := longWrite(t.Context(), t, s, "run", func() {
		if done, err := s.GC(t.Context(), GCOptions{}); err != nil || done.Unfinished < segmentSize || done.After > chunkSize {
			t.Errorf("%+v, %v", done, err)
		}
	})
	if !errors.Is(err, errSwept) {
		t.Errorf("got %v", err)
	}
	wantSound(t, s, 1)
}
