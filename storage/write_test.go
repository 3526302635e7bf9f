package storage

import (
	"bytes"
	"context"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

func sampleRun() *Run { return &Run{Header: Header{ID: "ab", Problem: "cd"}} }

func openBolt(t *testing.T) (db *bolt.DB, path string) {
	t.Helper()
	path = filepath.Join(t.TempDir(), "a.db")
	db, err := bolt.Open(path, 0o600, nil)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = db.Close() })
	return db, path
}

func TestForeignAndNewerFilesAreRefusedUnchanged(t *testing.T) {
	for _, bucket := range []string{"other", "hjbdb"} {
		db, path := openBolt(t)
		err := db.Update(func(tx *bolt.Tx) error {
			b, err := tx.CreateBucket([]byte(bucket))
			if err != nil {
				return err
			}
			return b.Put(formatKey, []byte("2"))
		})
		if err := errors.Join(err, db.Close()); err != nil {
			t.Fatal(err)
		}
		before, _ := os.ReadFile(path)
		err = New(path, Options{}).PutRun(t.Context(), sampleRun(), &Arrays{})
		if err == nil || !strings.Contains(err.Error(), "not an hjbdb store of format 1") {
			t.Errorf("%s: %v", bucket, err)
		}
		if after, _ := os.ReadFile(path); !bytes.Equal(before, after) {
			t.Errorf("%s: the file changed", bucket)
		}
	}
}

func TestLockWaitEndsByTimeoutCancelOrRelease(t *testing.T) {
	db, path := openBolt(t)
	write := func(ctx context.Context, o Options) error { return New(path, o).PutRun(ctx, sampleRun(), &Arrays{}) }
	if err := write(t.Context(), Options{LockTimeout: time.Millisecond}); err == nil || !strings.Contains(err.Error(), "--lock-timeout") {
		t.Errorf("timeout: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := write(ctx, Options{OnWait: cancel}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancel: %v", err)
	}
	if err := write(t.Context(), Options{OnWait: func() { _ = db.Close() }}); err != nil {
		t.Errorf("release: %v", err)
	}
}

func TestInterruptedWriteKeepsTheOldResult(t *testing.T) {
	s := New(filepath.Join(t.TempDir(), "a.db"), Options{})
	var small, large Arrays
	small.AddFloats(Values, 0, []float64{7})
	if err := s.PutRun(t.Context(), sampleRun(), &small); err != nil {
		t.Fatal(err)
	}
	large.AddFloats(Values, 0, make([]float64, transactionBytes/8+chunkLength))
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	first := large.chunks[0]
	large.chunks[0] = func() (key, value []byte) { cancel(); return first() }
	if err := s.PutRun(ctx, sampleRun(), &large); !errors.Is(err, context.Canceled) {
		t.Fatalf("cancelled write: %v", err)
	}
	err := s.View(t.Context(), func(r *Reader) error {
		got, err := r.Floats("ab", Values, 0, 0, -1)
		if len(got) != 1 || got[0] != 7 {
			t.Errorf("read %d values, want the old one", len(got))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
}
