package main

import (
	"bytes"
	"os"
	"strings"
	"testing"
)

func TestMessagesCannotDriveTheTerminal(t *testing.T) {
	t.Chdir(t.TempDir())
	const wipe = "\x1b[2J\u009b"
	must(t, os.WriteFile("key.toml", []byte(`horizon = 1`+"\n"+`states."\u001b[2J\u009b".rate = true`), 0o600))
	must(t, os.WriteFile("path.toml", []byte(`data.A = "\u001b[2J\u009b.csv"`), 0o600))
	for _, arguments := range [][]string{
		{"validate", "key.toml"},
		{"validate", "path.toml"},
		{"validate", "heat", "--" + wipe},
		{"query", "path", "latest", "--db", wipe + ".db"},
	} {
		var output bytes.Buffer
		status := run(t.Context(), arguments, &output, &output)
		if text := output.String(); status == 0 || strings.ContainsAny(text, "\x1b\u009b") || !strings.Contains(text, `\x1b[2J\u009b`) {
			t.Errorf("%q: status %d, %q", arguments, status, text)
		}
	}
}
