package export

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/datafile"
)

// counting returns an item whose numbers are their positions in C order. It fails the test if asked for more than a page.
func counting(t *testing.T, name string, shape ...int) Item {
	return Item{Name: name, Shape: shape, Read: func(from, count int) ([]float64, error) {
		if count > pageLength || from+count > product(shape) {
			t.Errorf("%d numbers from %d were asked of %v", count, from, shape)
		}
		page := make([]float64, count)
		for i := range page {
			page[i] = float64(from + i)
		}
		return page, nil
	}}
}

func written[T any](t *testing.T, write func(io.Writer, T) error, content T) string {
	t.Helper()
	var file bytes.Buffer
	if err := write(&file, content); err != nil {
		t.Fatal(err)
	}
	return file.String()
}

func saved(t *testing.T, name, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func TestFortranOrderThroughAnyWindow(t *testing.T) {
	want := []float64{0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11}
	for window := 1; window <= 13; window++ {
		var got []float64
		err := counting(t, "a", 2, 3, 2).fortranPages(window, func(page []float64) error {
			got = append(got, page...)
			return nil
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("window %d: %v, %v", window, got, err)
		}
	}
}

func TestArraysLongerThanAPageAreReadBack(t *testing.T) {
	whole := counting(t, "whole", 3, 1, 5)
	whole.Integer = true
	items := []Item{Text("name", "é"), whole, Texts("names", []string{"a", "bcd"}), counting(t, "long", pageLength/3+7, 3)}
	for format, write := range map[string]func(io.Writer, []Item) error{"a.npz": NPZ, "a.mat": MAT} {
		path := saved(t, format, written(t, write, items))
		for _, item := range []Item{items[1], items[3]} {
			got, err := datafile.Read(path + ":" + item.Name)
			if err != nil || !slices.Equal(got.Shape, item.Shape) {
				t.Fatalf("%s: %s has the wrong shape, or %v", format, item.Name, err)
			}
			for i, value := range got.Dense {
				if value != float64(i) {
					t.Fatalf("%s: element %d of %s is %v", format, i, item.Name, value)
				}
			}
		}
	}
}
