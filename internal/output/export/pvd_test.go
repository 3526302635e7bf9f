package export

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func TestASeriesReplacesAnEarlierOneAndNothingElse(t *testing.T) {
	folder := t.TempDir()
	path := filepath.Join(folder, "s.pvd")
	wantFiles := func(want ...string) {
		t.Helper()
		got, _ := filepath.Glob(filepath.Join(folder, "*", "*"))
		if !slices.EqualFunc(got, want, func(path, name string) bool { return path == filepath.Join(folder, "s_frames", name) }) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
	if err := errors.Join(PVD(io.Discard, path, boxMovie()), PVD(io.Discard, path, plate)); err != nil {
		t.Fatal(err)
	}
	wantFiles("0.vti", "1.vti")

	failing := boxMovie()
	failing.Frames = func(visit func(int, []float64) error) error {
		return errors.Join(boxMovie().Frames(visit), io.ErrUnexpectedEOF)
	}
	if err := PVD(io.Discard, path, failing); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("a failed replay gave %v", err)
	}
	wantFiles("0.vti", "1.vti")

	if err := os.WriteFile(filepath.Join(folder, "s_frames", "notes.txt"), nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if err := PVD(io.Discard, path, boxMovie()); !errors.Is(err, usage.Err) {
		t.Errorf("a folder with the user's file gave %v", err)
	}
	wantFiles("0.vti", "1.vti", "notes.txt")
}
