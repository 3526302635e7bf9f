package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/storage"
)

func TestSwitchesNameTheEndOfEachStretch(t *testing.T) {
	run := &storage.Run{Tree: storage.Tree{Dt: 0.25, Steps: 4, Controls: [][]float64{{-2}, {0}}}, Path: storage.Path{Choices: []int{0, 0, 1, 0}}}
	if got := switches(run); got != "-2 until 0.5, 0 until 0.75, -2 until 1" {
		t.Error(got)
	}
}

func TestThePapersResultsAreReproduced(t *testing.T) {
	if os.Getenv("HJBDB_SLOW") != "1" {
		t.Skip("takes minutes; set HJBDB_SLOW=1")
	}
	directory := t.TempDir()
	var out strings.Builder
	if err := regenerate(t.Context(), directory, false, &out); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"| 88573 | 88573 |", "| 17680 | 17680 |", "| 0.0956 | 0.0955", "| -2 until 0.7, 0 until 1 | -2 until 0.7, 0 until 1 |"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("the tables lack %s:\n%s", want, &out)
		}
	}
	if figures, _ := filepath.Glob(filepath.Join(directory, "figure-*.pdf")); len(figures) != 17 {
		t.Errorf("the figures are %v", figures)
	}
}
