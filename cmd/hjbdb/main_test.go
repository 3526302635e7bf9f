package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
)

// programs can be run by the tests as processes.
var programs = map[string]func(){"hjbdb": main}

var scriptCommands = map[string]func(*testscript.TestScript, bool, []string){"exits": exits, "is": is, "save": save}

func TestMain(m *testing.M) { testscript.Main(m, programs) }

// TestScripts runs the transcripts in testdata, where each command is a process of its own.
func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:  "testdata",
		Cmds: scriptCommands,
	})
}

func TestCancelledSolveExits130AndStoresNoRun(t *testing.T) {
	db := filepath.Join(t.TempDir(), "store.db")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	var out bytes.Buffer
	if status := run(ctx, []string{"solve", "heat", "--db", db}, &out, &out); status != 130 {
		t.Fatalf("status %d: %s", status, &out)
	}
	out.Reset()
	if run(t.Context(), []string{"query", "list", "--json", "--db", db}, &out, &out) != 0 || !strings.Contains(out.String(), `"runs":[]`) {
		t.Errorf("the store holds %s", &out)
	}
}

// exits is the script command "exits STATUS COMMAND...".
func exits(ts *testscript.TestScript, _ bool, args []string) {
	var exit *exec.ExitError
	if err := ts.Exec(args[1], args[2:]...); !errors.As(err, &exit) || strconv.Itoa(exit.ExitCode()) != args[0] {
		ts.Fatalf("got %v, want exit status %s", err, args[0])
	}
}

// field returns what a dotted path names in the JSON on stdout.
func field(ts *testscript.TestScript, path string) string {
	raw := json.RawMessage(ts.ReadFile("stdout"))
	for key := range strings.SplitSeq(path, ".") {
		if i, err := strconv.Atoi(key); err == nil {
			var list []json.RawMessage
			ts.Check(json.Unmarshal(raw, &list))
			if i >= len(list) {
				ts.Fatalf("no element %s in %s", key, raw)
			}
			raw = list[i]
			continue
		}
		var object map[string]json.RawMessage
		ts.Check(json.Unmarshal(raw, &object))
		if raw = object[key]; raw == nil {
			ts.Fatalf("no field %s", path)
		}
	}
	return strings.Trim(string(raw), `"`)
}

// is is the script command "is PATH WANT [TOLERANCE]".
func is(ts *testscript.TestScript, negated bool, args []string) {
	got := field(ts, args[0])
	same := got == args[1]
	if len(args) == 3 {
		var a, b, tolerance float64
		_, err := fmt.Sscan(got+" "+args[1]+" "+args[2], &a, &b, &tolerance)
		ts.Check(err)
		same = math.Abs(a-b) <= tolerance
	}
	if same == negated {
		ts.Fatalf("%s is %s", args[0], got)
	}
}

// save is the script command "save PATH VARIABLE".
func save(ts *testscript.TestScript, _ bool, args []string) {
	ts.Setenv(args[1], field(ts, args[0]))
}
