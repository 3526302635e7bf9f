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
		err := counting(t, "a", 2, 3, 2).fortranPages(window, t.TempDir()+"/out.mat", func(page []float64) error {
			got = append(got, page...)
			return nil
		})
		if err != nil || !slices.Equal(got, want) {
			t.Errorf("window %d: %v, %v", window, got, err)
		}
	}
}

func TestTransposingReadsOnceAndLeavesNoFile(t *testing.T) {
	const rows, cols = 7, 11
	var want []float64
	for at := range rows * cols {
		want = append(want, float64(at%rows*cols+at/rows))
	}
	for window := 1; window <= rows*cols; window++ {
		item, stop := Streamed("a", func(yield func([]float64, error) bool) {
			for row := range rows {
				values, err := counting(t, "", rows, cols).Read(row*cols, cols)
				if !yield(values, err) {
					return
				}
			}
		}, rows, cols)
		folder := t.TempDir()
		var got []float64
		err := item.fortranPages(window, folder+"/out.mat", func(page []float64) error {
			got = append(got, page...)
			return nil
		})
		if left, _ := os.ReadDir(folder); err != nil || !slices.Equal(got, want) || len(left) > 0 {
			t.Errorf("window %d: %v, %v, and the files %v", window, got, err, left)
		}
		if _, err := item.Read(0, cols); err == nil {
			t.Error("a stream was read twice")
		}
		stop()
	}
}

func TestArraysLongerThanAPageAreReadBack(t *testing.T) {
	mat := func(w io.Writer, items []Item) error { return MAT(w, t.TempDir()+"/a.mat", items) }
	whole := counting(t, "whole", 3, 1, 5)
	whole.Integer = true
	items := []Item{Text("name", "é"), whole, Texts("names", []string{"a", "bcd"}), counting(t, "long", pageLength/3+7, 3)}
	for format, write := range map[string]func(io.Writer, []Item) error{"a.npz": NPZ, "a.mat": mat} {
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
