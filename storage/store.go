package storage

import (
	"context"
	"errors"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"github.com/hjbdb/hjbdb/internal/usage"
	"github.com/hjbdb/hjbdb/storage/internal/filelock"
)

var (
	// ErrNotFound tells of a result or an array that the store doesn't hold.
	ErrNotFound = usage.Errorf("not in the store")
	// ErrDamaged tells of a file that fails its checks.
	ErrDamaged = errors.New("the store is damaged")
	// ErrFormat tells of a file that is no store, or one of a newer format.
	ErrFormat = errors.New("not an hjbdb store of format 1 or 2")
)

// Options say how a lock is waited for, and who is told of trouble.
type Options struct {
	// LockTimeout bounds each wait; 0 waits until the context ends.
	LockTimeout time.Duration
	// OnWait is called once in each wait that lasts long enough to be noticed.
	OnWait func()
	// OnWarning, if set, is told what the user should know about a write that succeeds.
	OnWarning func(text string)
}

// Store names a store file. It is safe for concurrent use.
type Store struct {
	path    string
	options Options
	// private tells that no other process knows the file, so that writes need no lease.
	private bool
	// hold is nil unless this is a store that Hold returned.
	hold    *hold
	history *writeHistory
	recent  *atomic.Pointer[recentEnvelope]
}

// New returns the store at path. The file is created by the first write.
func New(path string, o Options) *Store {
	return &Store{path: path, options: o, history: &writeHistory{}, recent: new(atomic.Pointer[recentEnvelope])}
}

// hasty returns the same store, with a short wait for the lock, or none below 0.
func (s *Store) hasty(timeout time.Duration) *Store {
	copied := *s
	copied.options.LockTimeout = timeout
	copied.options.OnWait = nil
	return &copied
}

// Path returns the file's path.
func (s *Store) Path() string { return s.path }

// View calls f with a reader that is valid until f returns. Writers wait meanwhile, so f
// should not compute, and must not write. A missing or empty file is an empty store.
func (s *Store) View(ctx context.Context, f func(*Reader) error) error {
	file, err := s.lock(ctx, os.O_RDONLY)
	if errors.Is(err, os.ErrNotExist) {
		return f(newReader(s.path))
	}
	if err != nil {
		return err
	}
	defer file.Release()
	r, err := openReader(s.path, file)
	if err != nil {
		return err
	}
	r.hold = s.hold
	r.recent = s.recent
	return f(r)
}

// lock opens the file: for os.O_RDONLY under a shared lock, else under an exclusive one.
func (s *Store) lock(ctx context.Context, flag int) (*filelock.File, error) {
	if info, err := os.Stat(s.path); err == nil {
		if !info.Mode().IsRegular() {
			return nil, usage.Errorf("%s is not an ordinary file; choose another with --db", s.path)
		}
		if flag != os.O_RDONLY && info.Mode().Perm()&0o222 == 0 { // the system would let root write
			return nil, fmt.Errorf("%s is read-only; make it writable, or choose another file with --db", s.path)
		}
	}
	file, err := filelock.Open(ctx, s.path, flag, filelock.Patience{Timeout: s.options.LockTimeout, OnWait: s.options.OnWait})
	switch {
	case err == nil:
		return file, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	case errors.Is(err, filelock.ErrBusy):
		return nil, fmt.Errorf("another process holds %s; try again, or raise --lock-timeout", s.path)
	}
	return nil, fmt.Errorf("can't open %s as a store (%w); choose another file with --db", s.path, err)
}

func (s *Store) warn(format string, args ...any) {
	if s.options.OnWarning != nil {
		s.options.OnWarning(fmt.Sprintf(format, args...))
	}
}

// mustExist refuses a missing file, where taking it for an empty store would hide a typing error.
func (s *Store) mustExist() error {
	if _, err := os.Stat(s.path); errors.Is(err, os.ErrNotExist) {
		return usage.Errorf("there is no store at %s; check the file's name", s.path)
	}
	return nil
}

// damageError names a damaged file and says what is wrong with it.
type damageError struct{ path, cause string }

func (e *damageError) Unwrap() error { return ErrDamaged }

func (e *damageError) Error() string {
	return fmt.Sprintf("%s: %v: %s; restore a copy, or save what is intact with `hjbdb check --salvage NEW.db`", e.path, ErrDamaged, e.cause)
}
