package datafile

import (
	"io/fs"
	"strings"

	"github.com/hjbdb/hjbdb/internal/usage"
)

// ReadFS is Read for a file of fsys, whose path holds no colon.
func ReadFS(fsys fs.FS, ref string) (*Array, error) {
	path, name, _ := strings.Cut(ref, ":")
	raw, err := fs.ReadFile(fsys, path)
	if err != nil {
		return nil, usage.Errorf("%w; check the path", err)
	}
	array, err := parse(raw, name)
	if err != nil {
		return nil, usage.Errorf("%s: %w", ref, err)
	}
	return array, nil
}
