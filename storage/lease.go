package storage

import (
	"context"
	"crypto/rand"
	"errors"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/hjbdb/hjbdb/storage/internal/filelock"
)

// A lease shows that a write of several transactions, or a computation, is alive. It is a
// locked file beside the store, with a line for each id that the computation holds.
// The system frees the lock however the process ends, and no
// process number or clock has to be trusted.
type lease struct {
	path string
	file *filelock.File
}

const (
	leaseSuffix = ".lock"
	copySuffix  = ".gc" // the new file that the holder of the lease is building
)

var leasePattern = regexp.MustCompile(`^[A-Z2-7]{16}\.lock$`)

func newName() string { return rand.Text()[:16] }

// realPath returns the store's path without symbolic links.
func (s *Store) realPath() string {
	if path, err := filepath.EvalSymlinks(s.path); err == nil {
		return path
	}
	return s.path
}

// sidePrefix is how the paths of the store's leases begin.
func (s *Store) sidePrefix() string {
	folder, name := filepath.Split(s.realPath())
	return filepath.Join(folder, "."+name+".")
}

// draft returns the new file that the holder of the lease with a name builds.
func (s *Store) draft(name string) *Store {
	draft := New(s.sidePrefix()+name+copySuffix, Options{})
	draft.private = true
	return draft
}

// lease takes the lease with a name. The caller holds a lock on the store, so that gc does
// not see the file before it is locked.
func (s *Store) lease(ctx context.Context, name string) (*lease, error) {
	path := s.sidePrefix() + name + leaseSuffix
	file, err := filelock.Open(ctx, path, os.O_RDWR|os.O_CREATE, filelock.Patience{Timeout: -1})
	if err != nil {
		return nil, err
	}
	return &lease{path, file}, nil
}

// claim adds an id to a lease, which may be nil. The caller holds a lock on the store.
func (l *lease) claim(id string) {
	if l != nil {
		_, _ = l.file.WriteString(id + "\n") // else the commit notices a loss
	}
}

// claims returns the ids that the lease with a name holds.
func (s *Store) claims(name string) []string {
	text, _ := os.ReadFile(s.sidePrefix() + name + leaseSuffix) // it may have just ended
	return strings.Fields(string(text))
}

func (l *lease) end() {
	if l != nil {
		_ = os.Remove(l.path) // else gc will
		l.file.Release()
	}
}

// sweepLeases removes the files of dead processes, and returns the names of the live leases.
// The caller holds the exclusive lock.
func (s *Store) sweepLeases(ctx context.Context) (live map[string]bool, err error) {
	prefix := s.sidePrefix()
	files, err := os.ReadDir(filepath.Dir(prefix))
	live = map[string]bool{}
	for _, file := range files {
		rest, ours := strings.CutPrefix(file.Name(), filepath.Base(prefix))
		if !ours || !leasePattern.MatchString(rest) {
			continue
		}
		name := strings.TrimSuffix(rest, leaseSuffix)
		held, err := filelock.Open(ctx, prefix+rest, os.O_RDONLY, filelock.Patience{Timeout: -1})
		if err != nil {
			live[name] = !errors.Is(err, os.ErrNotExist) // in doubt, keep the chunks
			continue
		}
		_ = os.Remove(prefix + name + copySuffix) // only a killed gc or salvage leaves one
		(&lease{prefix + rest, held}).end()
	}
	return live, err
}
