package export

import (
	"strings"
	"testing"
)

func TestDOTKeepsTextInItsLabel(t *testing.T) {
	got := written(t, DOT, &Graph{Title: "<script>&lt;\"]; a -> b\n\\N\\"})
	if want := `label="&lt;script&gt;&amp;lt;\"]; a -&gt; b \\N\\";`; !strings.Contains(got, want) {
		t.Error(got)
	}
}
