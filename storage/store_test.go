package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestArraysComeBackWholeOrNotAtAll(t *testing.T) {
	s, values := New(filepath.Join(t.TempDir(), "a.db"), Options{}), make([]float64, 3*chunkLength)
	for i := range values {
		values[i] = float64(i) / 7
	}
	var a Arrays
	a.AddFloats(Values, 2, values[:100], values[100:])
	if err := s.PutRun(t.Context(), &Run{Header: Header{ID: "ab", Problem: "cd"}}, &a); err != nil {
		t.Fatal(err)
	}
	read := func(from, count int) error {
		return s.View(t.Context(), func(r *Reader) error {
			got, err := r.Floats("ab", Values, 2, from, count)
			if err == nil && !slices.Equal(got, values[from:][:count]) {
				t.Errorf("wrong values from %d", from)
			}
			return err
		})
	}
	if err := read(chunkLength-3, chunkLength+9); err != nil {
		t.Fatal(err)
	}
	if err := read(len(values), 1); !errors.Is(err, ErrNotFound) {
		t.Errorf("past the end: %v", err)
	}
	whole, _ := os.ReadFile(s.path)
	pattern, _ := binary.Append(nil, binary.LittleEndian, values[50:52])
	flipped := slices.Clone(whole)
	flipped[bytes.Index(whole, pattern)] ^= 1
	for name, content := range map[string][]byte{"flipped": flipped, "cut": whole[:chunkLength]} {
		if err := os.WriteFile(s.path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		if err := read(0, 100); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", name, err)
		}
	}
}
