package main

import (
	"strings"
	"testing"
)

func TestProgressShowsEachLevelAndErasesItself(t *testing.T) {
	var out strings.Builder
	bar := progress{out: &out}
	bar.update("snapshots", 1, 2, 3, 1e6)
	bar.update("basis", 0, 0, 0, 0)
	bar.update("solve", 0, 200, 1, 0)
	bar.update("solve", 1, 200, 81, 25e5)
	bar.clear()
	for _, want := range []string{"snapshots: level 1/2, 3 nodes, 1.0 MB", "basis", "solve: level 1/200, 81 nodes, 2.5 MB"} {
		if !strings.Contains(out.String(), want) {
			t.Errorf("no %q in %q", want, out.String())
		}
	}
	if !strings.HasSuffix(out.String(), " \r") || strings.Contains(out.String(), "\n") {
		t.Errorf("the bar is left on the screen: %q", out.String())
	}
}
