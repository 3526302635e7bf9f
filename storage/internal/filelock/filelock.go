// Package filelock opens files under advisory locks, and replaces a locked file so that
// those who wait for it get the new one. It imports nothing of hjbdb.
package filelock

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"time"
)

// ErrBusy tells that the lock was not free in time.
var ErrBusy = errors.New("the file is locked")

// Patience says how a lock is waited for.
type Patience struct {
	// Timeout bounds the wait. With 0 only the context does, and below 0 there is no wait.
	Timeout time.Duration
	// OnWait, if set, is called once when a wait has become noticeable.
	OnWait func()
}

const noticeable = 200 * time.Millisecond

// File is an open, locked file.
type File struct {
	*os.File
	// Info describes the file as it was when the lock was granted.
	Info os.FileInfo
}

// Open opens and locks the file that is at path when the lock is granted. The flag is
// os.O_RDONLY for a shared lock, or os.O_RDWR, perhaps with os.O_CREATE, for an exclusive one.
func Open(ctx context.Context, path string, flag int, p Patience) (*File, error) {
	w := waiter{Patience: p, start: time.Now()}
	for ctx.Err() == nil {
		file, err := open(path, flag)
		if err != nil {
			return nil, err
		}
		f := &File{File: file}
		if err := w.acquire(ctx, f, flag != os.O_RDONLY); err != nil {
			return nil, err
		}
		if f.Info, err = f.Stat(); err != nil {
			f.Release()
			return nil, err
		}
		if current, err := os.Stat(path); err == nil && os.SameFile(f.Info, current) {
			return f, nil
		}
		f.Release() // it was replaced or removed during the wait
	}
	return nil, ctx.Err()
}

type waiter struct {
	Patience
	start time.Time
}

// acquire locks f, or else sees to its release. It waits in the kernel rather than by
// polling, so that it gets in during the short gaps between another's transactions.
func (w *waiter) acquire(ctx context.Context, f *File, exclusive bool) error {
	err := lock(f.File, exclusive, false)
	if err == nil {
		return nil
	}
	if !errors.Is(err, ErrBusy) || w.Timeout < 0 {
		f.Release()
		return err
	}
	granted := make(chan error, 1)
	go func() { granted <- lock(f.File, exclusive, true) }()
	var timeout <-chan time.Time
	if w.Timeout > 0 {
		timeout = time.After(w.Timeout - time.Since(w.start))
	}
	notice := time.After(noticeable - time.Since(w.start))
	for err = nil; err == nil; {
		select {
		case err := <-granted:
			if err != nil {
				f.Release()
			}
			return err
		case <-notice:
			if w.OnWait != nil {
				w.OnWait()
				w.OnWait = nil
			}
		case <-timeout:
			err = ErrBusy
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	// The system call cannot be cancelled, so the lock is given back as soon as it comes.
	go func() {
		<-granted //nolint:errcheck // Release suits either outcome
		f.Release()
	}()
	return err
}

// Release unlocks and closes the file, unless that was done. Closing alone would leave
// the lock with a mapping of the file, or with a child process that is just starting.
func (f *File) Release() {
	unlock(f.File)
	_ = f.Close() // writers have synced what they need
}

// Replace gives the file at temporary the owner, the permissions and the access control
// list of f, and moves it to path, where f is.
// Both lie in one folder, and path is no symbolic link.
func (f *File) Replace(path, temporary string) error {
	if err := copyOwner(temporary, f.Info); err != nil {
		return err
	}
	if err := copyACL(temporary, path); err != nil {
		return err
	}
	if err := os.Chmod(temporary, f.Info.Mode().Perm()); err != nil {
		return err
	}
	// On Windows, Root.Rename can replace a file that is open, and os.Rename cannot.
	folder, err := os.OpenRoot(filepath.Dir(path))
	if err != nil {
		return err
	}
	defer func() { _ = folder.Close() }()
	// Nobody may commit to the new file until its name would survive a power cut.
	next, err := Open(context.Background(), temporary, os.O_RDONLY, Patience{Timeout: -1})
	if err != nil {
		return err
	}
	defer next.Release()
	if err := folder.Rename(filepath.Base(temporary), filepath.Base(path)); err != nil {
		return err
	}
	SyncName(path)
	return nil
}

// SyncName makes a new file's name survive a power cut, where folders can be synced.
func SyncName(path string) {
	if folder, err := os.Open(filepath.Dir(path)); err == nil {
		_, _ = folder.Sync(), folder.Close()
	}
}
