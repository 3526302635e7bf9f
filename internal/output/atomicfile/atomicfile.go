// Package atomicfile writes the files that users ask for, whole or not at all. It imports only usage.
package atomicfile

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"sync"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// drafts has the names that Draft gave out, as keys.
var drafts sync.Map

// Draft returns a new name beside path for a file or folder that is unfinished, and the function that removes what has that name.
func Draft(path string) (name string, remove func()) {
	name = filepath.Join(filepath.Dir(path), ".hjbdb-"+rand.Text())
	drafts.Store(name, true)
	return name, func() {
		_ = os.RemoveAll(name) // nothing depends on it
		drafts.Delete(name)
	}
}

// RemoveDrafts removes all that is unfinished, for a process that is about to end.
func RemoveDrafts() {
	for name := range drafts.Range {
		_ = os.RemoveAll(name.(string))
	}
}

// Write replaces the file at path by what write produces, once that has succeeded.
// It refuses a path that is, or links to, the store at storePath.
func Write(path, storePath string, write func(io.Writer) error) error {
	if target, err := filepath.EvalSymlinks(path); err == nil {
		path = target
	}
	if existing, err := os.Stat(path); err == nil {
		if store, err := os.Stat(storePath); err == nil && os.SameFile(existing, store) {
			return usage.Errorf("%s is the store itself; name another file", path)
		}
		if !existing.Mode().IsRegular() {
			return usage.Errorf("%s is not an ordinary file; name another one", path)
		}
	}
	draft, remove := Draft(path)
	defer remove()
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return usage.Errorf("can't write %s: %w; name a file in a folder that you can write to", path, errors.Unwrap(err))
	}
	defer func() { _ = file.Close() }() // if it is still open, an error is being reported
	buffer := bufio.NewWriterSize(file, 1<<20)
	if err := write(buffer); err != nil {
		return err
	}
	if err := errors.Join(buffer.Flush(), file.Sync(), file.Close()); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return os.Rename(file.Name(), path)
}
