package main

import (
	"encoding/json"
	"os/exec"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/storage"
)

func TestAKilledSolveContinuesWithTheSameResult(t *testing.T) {
	solve := func(db string, more ...string) *exec.Cmd {
		args := strings.Fields("solve heat --full --dt 0.01 --controls 9 --max-width 300 --json --db")
		return exec.CommandContext(t.Context(), "hjbdb", append(append(args, db), more...)...)
	}
	finish := func(command *exec.Cmd) (r map[string]json.RawMessage, stderr string) {
		var notes strings.Builder
		command.Stderr = &notes
		if output, err := command.Output(); err != nil || json.Unmarshal(output, &r) != nil {
			t.Fatalf("%v: %s%s", err, output, &notes)
		}
		delete(r, "seconds")
		return r, notes.String()
	}
	want, _ := finish(solve(filepath.Join(t.TempDir(), "whole.db")))
	id := strings.Trim(string(want["run"]), `"`)

	store := storage.New(filepath.Join(t.TempDir(), "killed.db"), storage.Options{})
	victim := solve(store.Path(), "--checkpoint-interval", "0")
	if err := victim.Start(); err != nil {
		t.Fatal(err)
	}
	// The kill comes under the lock, so that the victim can't finish first.
	for killed := false; !killed; time.Sleep(time.Millisecond) {
		err := store.View(t.Context(), func(r *storage.Reader) error {
			if _, err := r.Run(id); err == nil {
				t.Fatal("the solve ended before a checkpoint was seen")
			}
			saved, err := r.Checkpoints(id)
			if killed = len(saved) >= 5; killed {
				return victim.Process.Kill()
			}
			return err
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	if victim.Wait() == nil {
		t.Fatal("the solve survived")
	}
	if got, notes := finish(solve(store.Path())); !reflect.DeepEqual(got, want) || !strings.Contains(notes, "resuming the solve tree") {
		t.Errorf("got %s\nwant %s\nwith %s", got, want, notes)
	}
}
