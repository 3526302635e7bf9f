package figure

import "testing"

func TestLabelsNameWhatDiffers(t *testing.T) {
	coarse, fine, pruned := newRun(t, drift, 0, 0), newRun(t, drift, 0, 0, 0, 0), newRun(t, drift, 0, 0)
	coarse.Record.Tree.Prune, fine.Record.Tree.Prune, pruned.Record.Tree.Prune = 1, 0.25, 3
	fine.Record.Tree.Controls = coarse.Record.Tree.Controls
	for _, c := range []struct {
		runs []*Run
		want []string
	}{
		{[]*Run{coarse}, []string{""}},
		{[]*Run{coarse, fine}, []string{"dt 1", "dt 0.5"}},
		{[]*Run{coarse, pruned}, []string{"prune 1", "prune 3"}},
	} {
		coarse.Label = ""
		Label(c.runs)
		for i, r := range c.runs {
			if r.Label != c.want[i] {
				t.Errorf("the label is %q, want %q", r.Label, c.want[i])
			}
		}
	}
}
