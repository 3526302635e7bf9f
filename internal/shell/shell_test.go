package shell

import "testing"

func TestCommandsAreQuotedForTheShell(t *testing.T) {
	got := Command("solve", "--control-values", "-1,0.5", "", "a b", "it's", "$(date)", "sin(x1)*2", "=ls")
	const want = `hjbdb solve --control-values -1,0.5 '' 'a b' 'it'\''s' '$(date)' 'sin(x1)*2' '=ls'`
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
