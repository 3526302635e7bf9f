package storage

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	bolt "go.etcd.io/bbolt"
)

func must(t testing.TB, errs ...error) {
	t.Helper()
	if err := errors.Join(errs...); err != nil {
		t.Fatal(err)
	}
}

func newStore(t testing.TB) *Store { return New(filepath.Join(t.TempDir(), "a.db"), Options{}) }

func idOf(name string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(name))) }

func header(name string) Header { return Header{ID: idOf(name), Problem: idOf("problem")} }

// ramp returns numbers that tell which array, and which place in it, they come from.
func ramp(start float64, length int) []float64 {
	values := make([]float64, length)
	for i := range values {
		values[i] = start + float64(i)/8
	}
	return values
}

func valuesOf(values []float64) *Arrays {
	var a Arrays
	a.AddFloats(Values, 0, values)
	return &a
}

// seeded returns a store that holds the problem of header.
func seeded(t testing.TB) *Store {
	s := newStore(t)
	must(t, s.PutProblem(t.Context(), &Problem{Header: header("problem")}, []byte("archive")))
	return s
}

func putRun(t testing.TB, s *Store, name string, values []float64) {
	t.Helper()
	must(t, s.PutRun(t.Context(), &Run{Header: header(name), Keep: "tree"}, valuesOf(values)))
}

// get returns what f reads, which must succeed.
func get[T any](t testing.TB, s *Store, f func(*Reader) (T, error)) (got T) {
	t.Helper()
	must(t, s.View(t.Context(), func(r *Reader) (err error) { got, err = f(r); return err }))
	return got
}

func wantValues(t testing.TB, s *Store, name string, want []float64) {
	t.Helper()
	got := get(t, s, func(r *Reader) ([]float64, error) { return r.Floats(idOf(name), Values, 0, 0, -1) })
	if !slices.Equal(got, want) {
		t.Errorf("%s has other values: %d of them, want %d", name, len(got), len(want))
	}
}

func wantResolved(t testing.TB, s *Store, ref, name string) {
	t.Helper()
	if got := get(t, s, func(r *Reader) (string, error) { return r.Resolve(KindRun, ref) }); got != idOf(name) {
		t.Errorf("%q names %.12s, not %s", ref, got, name)
	}
}

// wantSound has both Check and bbolt's own check pass the store.
func wantSound(t testing.TB, s *Store, records int) {
	t.Helper()
	report, err := s.Check(t.Context())
	must(t, err)
	if len(report.Damage) > 0 || len(report.Intact) != records {
		t.Fatalf("%d intact records, want %d; damage: %v", len(report.Intact), records, report.Damage)
	}
	db, err := bolt.Open(s.path, 0, &bolt.Options{ReadOnly: true, PreLoadFreelist: true})
	must(t, err)
	must(t, db.View(func(tx *bolt.Tx) (err error) {
		for fault := range tx.Check() {
			err = errors.Join(err, fault)
		}
		return err
	}), db.Close())
}

func contentOf(t testing.TB, s *Store) []byte {
	content, err := os.ReadFile(s.path)
	must(t, err)
	return content
}

func TestForeignAndNewerFilesAreRefusedUnchanged(t *testing.T) {
	edit := func(s *Store, bucket string) *Store {
		db, err := bolt.Open(s.path, 0o600, nil)
		must(t, err)
		must(t, db.Update(func(tx *bolt.Tx) error {
			b, err := tx.CreateBucketIfNotExists([]byte(bucket))
			must(t, err)
			must(t, b.Delete([]byte(headKey)))
			return b.Put([]byte("format"), []byte("3"))
		}), db.Close())
		return s
	}
	text, ctx := newStore(t), t.Context()
	must(t, os.WriteFile(text.path, bytes.Repeat([]byte("some text\n"), 3000), 0o600))
	for name, s := range map[string]*Store{"foreign": edit(newStore(t), "other"), "newer": edit(seeded(t), "hjbdb"), "text": text} {
		before := contentOf(t, s)
		_, gcErr := s.GC(ctx, GCOptions{})
		_, salvageErr := s.Salvage(ctx, newStore(t))
		_, intoErr := s.Merge(ctx, seeded(t))
		_, fromErr := newStore(t).Merge(ctx, s)
		for i, err := range []error{gcErr, salvageErr, intoErr, fromErr, s.PutRun(ctx, &Run{Header: header("run")}, nil), s.View(ctx, nil)} {
			if !errors.Is(err, ErrFormat) || !strings.Contains(err.Error(), s.path) || strings.Contains(err.Error(), "upgrade") != (name == "newer") {
				t.Errorf("%s, call %d: %v", name, i, err)
			}
		}
		if !bytes.Equal(before, contentOf(t, s)) {
			t.Errorf("%s: the file changed", name)
		}
	}
}

func TestAFileWhoseCreationWasCutShortIsEmpty(t *testing.T) {
	for pages := range int64(5) {
		s := newStore(t)
		db, err := bolt.Open(s.path, 0o600, &bolt.Options{PageSize: 4096})
		must(t, err)
		must(t, db.Close(), os.Truncate(s.path, pages*4096))
		if runs := get(t, s, (*Reader).Runs); len(runs) != 0 {
			t.Errorf("%d pages hold %d runs", pages, len(runs))
		}
		must(t, s.PutProblem(t.Context(), &Problem{Header: header("problem")}, nil))
		wantSound(t, s, 1)
	}
}

func TestLockWaitEndsByTimeoutCancelOrRelease(t *testing.T) {
	path := seeded(t).path
	held, err := New(path, Options{}).lock(t.Context(), os.O_RDONLY)
	must(t, err)
	write := func(ctx context.Context, o Options) error {
		return New(path, o).PutRun(ctx, &Run{Header: header("run")}, nil)
	}
	if err := write(t.Context(), Options{LockTimeout: time.Millisecond}); err == nil || !strings.Contains(err.Error(), "--lock-timeout") {
		t.Errorf("timeout: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if err := write(ctx, Options{OnWait: cancel}); !errors.Is(err, context.Canceled) {
		t.Errorf("cancel: %v", err)
	}
	must(t, write(t.Context(), Options{OnWait: held.Release}))
}

func TestACallersPanicIsItsOwnAndFreesTheLock(t *testing.T) {
	s := seeded(t)
	putRun(t, s, "run", nil)
	for name, call := range map[string]func() error{
		"view":  func() error { return s.View(t.Context(), func(*Reader) error { panic("mine") }) },
		"amend": func() error { return s.AmendRun(t.Context(), idOf("run"), func(*Run) { panic("mine") }) },
	} {
		func() {
			defer func() {
				if cause := recover(); cause != "mine" {
					t.Errorf("%s: recovered %v", name, cause)
				}
			}()
			t.Errorf("%s returned %v", name, call())
		}()
		putRun(t, New(s.path, Options{LockTimeout: time.Second}), "run", nil)
	}
}
