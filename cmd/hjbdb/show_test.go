package main

import "testing"

func TestShellCommandQuotesWhatAShellWouldRead(t *testing.T) {
	got := shellCommand([]string{"solve", "--control-values=-1,0.5", "", "a b", "it's", "$HOME", "sin(x1)*2", "~", "=x"})
	if want := `hjbdb solve --control-values=-1,0.5 '' 'a b' 'it'\''s' '$HOME' 'sin(x1)*2' '~' '=x'`; got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
