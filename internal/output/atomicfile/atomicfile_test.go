package atomicfile

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func TestWriteIsWholeOrNothingAndSparesTheStore(t *testing.T) {
	dir := t.TempDir()
	path, link, failure := filepath.Join(dir, "a"), filepath.Join(dir, "link"), errors.New("failed")
	writing := func(text string, then error) func(io.Writer) error {
		return func(w io.Writer) error { _, err := io.WriteString(w, text); return errors.Join(err, then) }
	}
	if err := errors.Join(Write(path, "", writing("first", nil)), os.Link(path, link)); err != nil {
		t.Fatal(err)
	}
	if err := Write(path, "", writing("second", failure)); !errors.Is(err, failure) {
		t.Errorf("a failed write gave %v", err)
	}
	if err := Write(link, path, writing("third", nil)); !errors.Is(err, usage.Err) {
		t.Errorf("a write over the store gave %v", err)
	}
	text, _ := os.ReadFile(path)
	if files, _ := os.ReadDir(dir); string(text) != "first" || len(files) != 2 {
		t.Errorf("the file holds %q, among %v", text, files)
	}
}
