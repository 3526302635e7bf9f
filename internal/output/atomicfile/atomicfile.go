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

	"github.com/hjbdb/hjbdb/internal/usage"
)

// Write replaces the file at path by what write produces, once that has succeeded.
// It refuses a path that is, or links to, the store at storePath.
func Write(path, storePath string, write func(io.Writer) error) (err error) {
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
	file, err := os.OpenFile(filepath.Join(filepath.Dir(path), ".hjbdb-"+rand.Text()), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return usage.Errorf("can't write %s: %w; name a file in a folder that you can write to", path, errors.Unwrap(err))
	}
	defer func() {
		if err != nil {
			_, _ = file.Close(), os.Remove(file.Name()) // the first error is the one to report
		}
	}()
	buffer := bufio.NewWriterSize(file, 1<<20)
	if err := write(buffer); err != nil {
		return err
	}
	if err := errors.Join(buffer.Flush(), file.Sync(), file.Close()); err != nil {
		return fmt.Errorf("writing %s: %w", path, err)
	}
	return os.Rename(file.Name(), path)
}
