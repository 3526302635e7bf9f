package main

import (
	"bytes"
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/run/settings"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/storage"
)

// modes are flags of solve, each as NAME=VALUE. Only the first is tried without HJBDB_SLOW, and only on quickExamples.
var modes = []string{
	"max-width=40 full=true",
	"max-width=40 snapshots=constant",
	"max-width=40 snapshots=constant merge-order=index scheme=trapezoid",
	"max-width=40 snapshots=constant merge-scope=all",
	"max-width=40 snapshots=constant deim=off polish=true",
	"max-width=40 offline-prune=0.1",
	"accuracy=0.01",
}

var quickExamples = []string{"finite-element-heat", "van-der-pol"}

// outcome is all that a solve gives: the export of its whole tree, or else its error.
type outcome struct {
	exported []byte
	stderr   string
}

func solveAndExport(t *testing.T, db, example, mode, threads string) outcome {
	t.Helper()
	args := []string{"solve", example, "--db", db, "--threads", threads}
	for flag := range strings.FieldsSeq(mode) {
		args = append(args, "--"+flag)
	}
	var stderr strings.Builder
	solve := exec.CommandContext(t.Context(), "hjbdb", args...)
	solve.Stderr = &stderr
	if solve.Run() != nil {
		return outcome{stderr: stderr.String()}
	}
	file := db + ".npz"
	if said, err := exec.CommandContext(t.Context(), "hjbdb", "export", "latest", "--tree", "--out", file, "--db", db).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, said)
	}
	exported, err := os.ReadFile(file)
	must(t, err)
	return outcome{exported, stderr.String()}
}

// interrupt leaves the checkpoints of a solve that is cancelled in the middle of a stage's tree.
func interrupt(t *testing.T, db, example, mode, stage string) {
	t.Helper()
	var o online.Options
	for flag := range strings.FieldsSeq(mode) {
		name, value, _ := strings.Cut(flag, "=")
		flags := settings.SolveFlags()
		must(t, flags[slices.IndexFunc(flags, func(f settings.Flag) bool { return f.Name == name })].Set(settings.Of(&o), value))
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o.CheckpointInterval = time.Nanosecond
	o.Progress = func(now string, level, _, _ int, _ int64) {
		if now == stage && level == 3 {
			cancel()
		}
	}
	p, err := examples.Load(example, nil)
	must(t, err)
	if _, err := online.Solve(ctx, storage.New(db, storage.Options{}), p, o); !errors.Is(err, context.Canceled) {
		t.Fatalf("the %s tree was not interrupted: %v", stage, err)
	}
}

func TestWholeTreesAreIdenticalForAnyThreadsAndAfterAResume(t *testing.T) {
	names := examples.Names()
	tried := modes
	if os.Getenv("HJBDB_SLOW") == "" {
		names = quickExamples
		tried = modes[:1]
	}
	for _, example := range names {
		for _, mode := range tried {
			if example == "offices" && strings.Contains(mode, "offline-prune") {
				continue // its snapshot tree takes minutes
			}
			t.Run(example+" "+mode, func(t *testing.T) {
				t.Parallel()
				store := func() string { return filepath.Join(t.TempDir(), "store.db") }
				want := solveAndExport(t, store(), example, mode, "1")
				got := solveAndExport(t, store(), example, mode, "3")
				if !bytes.Equal(got.exported, want.exported) || got.stderr != want.stderr {
					t.Fatalf("one thread and three differ:\n%s\n%s", want.stderr, got.stderr)
				}
				if want.exported == nil && slices.Contains(quickExamples, example) && mode == modes[0] {
					t.Fatal(want.stderr)
				}
				if want.exported == nil {
					t.Skipf("the mode doesn't suit the example: %s", want.stderr)
				}
				if strings.HasPrefix(mode, "accuracy") {
					return // a resumed one is only within its accuracy
				}
				db := store()
				if strings.Contains(mode, "offline-prune") {
					interrupt(t, db, example, mode, "offline")
				}
				interrupt(t, db, example, mode, "solve")
				got = solveAndExport(t, db, example, mode, "2")
				if !bytes.Equal(got.exported, want.exported) || !strings.Contains(got.stderr, "resuming the solve tree") {
					t.Errorf("the resumed solve differs: %s", got.stderr)
				}
			})
		}
	}
}
