package main

import (
	"bytes"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

type clientCall struct {
	Result      struct{ Cost float64 }
	Text, Error string
	Warnings    []string
	status      int
	stderr      string
}

func callAsClient(t *testing.T, folder string, args ...string) clientCall {
	t.Helper()
	args = append(args, "--db", filepath.Join(t.TempDir(), "store.db"))
	must(t, os.WriteFile(filepath.Join(folder, "arguments"), []byte(strings.Join(args, "\x00")+"\x00"), 0o600))
	var stdout, stderr bytes.Buffer
	call := clientCall{status: run(t.Context(), []string{clientWord, folder, "progress"}, &stdout, &stderr)}
	call.stderr = stderr.String()
	raw, err := os.ReadFile(filepath.Join(folder, "reply.json"))
	must(t, err)
	must(t, json.Unmarshal(raw, &call))
	return call
}

func TestClientGetsResultTextWarningsAndProgress(t *testing.T) {
	folder := t.TempDir()
	file := filepath.Join(folder, "problem.toml")
	must(t, os.WriteFile(file, []byte(`horizon = 1
grid = { domain = [0, 1], points = 9 }
controls.u = [0, 1]
states.y = { initial = 1, rate = "central(central(y, x1), x1) + u", boundary = "neumann" }
cost.running = "integral(y) + u"
`), 0o600))
	call := callAsClient(t, folder, "solve", file, "--full")
	if call.status != 0 || call.Error != "" || call.Result.Cost < 0.999 || call.Result.Cost > 1.001 || !strings.Contains(call.Text, "true cost") {
		t.Errorf("y stays 1 for a unit of time, but the reply is %+v", call)
	}
	if len(call.Warnings) == 0 || strings.Contains(call.stderr, "warning") || !strings.Contains(call.stderr, "level ") {
		t.Errorf("the warnings are %q, and stderr has %q", call.Warnings, call.stderr)
	}
}

func TestClientGetsAMistakeWithoutItsTemporaryFile(t *testing.T) {
	folder := t.TempDir()
	file := filepath.Join(folder, "problem.toml")
	must(t, os.WriteFile(file, []byte("horizn = 1\n"), 0o600))
	call := callAsClient(t, folder, "solve", file)
	if call.status != exitUsage || !strings.HasPrefix(call.Error, "horizn: unknown key") || call.stderr != "" {
		t.Errorf("the reply is %+v", call)
	}
}
