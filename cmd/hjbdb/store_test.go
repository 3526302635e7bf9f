package main

import (
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/storage"
)

// storeFile is a store that real processes work on.
type storeFile struct {
	*storage.Store
	t *testing.T
}

func newStoreFile(t *testing.T) storeFile {
	return storeFile{storage.New(filepath.Join(t.TempDir(), "store.db"), storage.Options{}), t}
}

func (f storeFile) command(line string, more ...string) *exec.Cmd {
	return exec.CommandContext(f.t.Context(), "hjbdb", slices.Concat(strings.Fields(line), more, []string{"--db", f.Path()})...)
}

// run returns how long a command takes, which must succeed.
func (f storeFile) run(line string, more ...string) time.Duration {
	start := time.Now()
	if out, err := f.command(line, more...).CombinedOutput(); err != nil {
		f.t.Errorf("%s: %v\n%s", line, err, out)
	}
	return time.Since(start)
}

// results checks the store, and returns a digest of each result's main array, by id.
func (f storeFile) results() map[string][32]byte {
	f.t.Helper()
	report, err := f.Check(f.t.Context())
	if err != nil || len(report.Damage) > 0 {
		f.t.Fatalf("check: %+v, %v", report, err)
	}
	digests := map[string][32]byte{}
	err = f.View(f.t.Context(), func(r *storage.Reader) error {
		arrays := map[storage.Kind]storage.Array{storage.KindSnapshots: storage.States, storage.KindBasis: storage.Modes, storage.KindRun: storage.Values}
		for _, ref := range report.Intact {
			if array, ok := arrays[ref.Kind]; ok {
				digests[ref.ID] = digestLevels(r, ref.ID, array)
			}
		}
		return nil
	})
	if err != nil {
		f.t.Fatal(err)
	}
	return digests
}

func digestLevels(r *storage.Reader, id string, array storage.Array) [32]byte {
	var content []byte
	for level := 0; ; level++ {
		values, err := r.Floats(id, array, level, 0, -1)
		if err != nil {
			return sha256.Sum256(content)
		}
		content, _ = binary.Append(content, binary.LittleEndian, values) // floats have a fixed size
	}
}

func (f storeFile) wantAlone() {
	if files, err := os.ReadDir(filepath.Dir(f.Path())); err != nil || len(files) != 1 {
		f.t.Errorf("the store's folder holds %v; %v", files, err)
	}
}

const (
	// The trees of these solves take two and four transactions.
	longSolve   = "solve heat --prune 0 --controls 5 --dt 0.125"
	longerSolve = "solve heat --prune 0 --controls 4 --dt 0.1"
)

// killAfter tells whether the process was still running when the delay ended.
func killAfter(t *testing.T, command *exec.Cmd, delay time.Duration) bool {
	var out bytes.Buffer
	command.Stderr = &out
	if err := command.Start(); err != nil {
		t.Fatal(err)
	}
	timer := time.AfterFunc(delay, func() { _ = command.Process.Kill() })
	err := command.Wait()
	if killed := !timer.Stop(); err != nil && (!killed || strings.Contains(out.String(), "hjbdb:")) {
		t.Fatalf("%v: %v\n%s", command.Args, err, &out)
	}
	return err != nil
}

// HJBDB_KILLS sets the number of kills.
func TestKillsLoseNoResultAndShowNoPartialOne(t *testing.T) {
	kills, err := strconv.Atoi(cmp.Or(os.Getenv("HJBDB_KILLS"), "5"))
	if err != nil {
		t.Fatal(err)
	}
	undisturbed, f := newStoreFile(t), newStoreFile(t)
	undisturbed.run(longSolve)
	f.run("merge", undisturbed.Path())
	earlier := f.results()
	victims := [][]string{{longerSolve}, {"offline heat --prune 0"}, {"merge", undisturbed.Path()}, {"gc"}, {longerSolve + " --checkpoint-interval 1ms"}}
	solveTime := undisturbed.run(longerSolve)
	durations := []time.Duration{solveTime, undisturbed.run(victims[1][0]), solveTime / 2, solveTime / 4, 2 * solveTime}
	complete, random := undisturbed.results(), rand.New(rand.NewPCG(5, 200))
	for kill := 0; kill < kills; {
		which := kill % len(victims)
		delay := time.Duration(random.Float64() * float64(durations[which]))
		if killAfter(t, f.command(victims[which][0], victims[which][1:]...), delay) {
			kill, durations[which] = kill+1, durations[which]*21/20 // so that the moments reach to the command's end
		} else {
			durations[which] = delay
		}
		now := f.results()
		for id := range earlier {
			if _, ok := now[id]; !ok {
				t.Fatalf("%v, killed after %v, lost %.12s", victims[which], delay, id)
			}
		}
		var added []string
		for id, digest := range now {
			if digest != complete[id] {
				t.Fatalf("%v, killed after %v, left a wrong %.12s", victims[which], delay, id)
			}
			if _, old := earlier[id]; !old {
				added = append(added, id)
			}
		}
		if _, err := f.Remove(t.Context(), false, added...); err != nil { // the next victim has work to do
			t.Fatal(err)
		}
	}
	f.run(longerSolve)
	f.run(victims[1][0])
	f.run("gc")
	f.wantAlone()
	if !maps.Equal(f.results(), complete) {
		t.Error("the finished results differ from those of undisturbed commands")
	}
}

func TestEightConcurrentSolvesWithQueriesAndGC(t *testing.T) {
	solves := []string{longSolve, "solve heat", "solve heat --dt 0.25 --full", "solve heat --dt 0.2", "solve heat --rank 3"}
	alone, f := newStoreFile(t), newStoreFile(t)
	for _, line := range solves {
		alone.run(line)
	}
	f.run(solves[2], "--tag", "first")
	var solvers, others sync.WaitGroup
	for i := range 8 {
		solvers.Go(func() { f.run(solves[i%len(solves)], "--force") })
	}
	done := make(chan struct{})
	for _, line := range []string{"query list", "query value first --level 2 --node 1", "gc"} {
		others.Go(func() {
			for {
				f.run(line)
				select {
				case <-done:
					return
				default:
				}
			}
		})
	}
	solvers.Wait()
	close(done)
	others.Wait()
	if got, want := f.results(), alone.results(); !maps.Equal(got, want) {
		t.Errorf("%d results, which differ from the %d of solves in turn", len(got), len(want))
	}
	f.wantAlone()
}

func TestAQueryDoesNotWaitForAComputation(t *testing.T) {
	f := newStoreFile(t)
	endless := f.command("solve heat --full --dt 0.00001 --prune 0 --max-width 2000 --threads 1")
	if err := endless.Start(); err != nil {
		t.Fatal(err)
	}
	ended := make(chan error, 1)
	go func() { ended <- endless.Wait() }()
	defer func() { _, _ = endless.Process.Kill(), <-ended }()
	for answers := 0; answers < 3; {
		out, err := f.command("query list").CombinedOutput()
		if err != nil || len(ended) > 0 {
			t.Fatalf("the query failed, or the solve ended first: %v\n%s", err, out)
		}
		if bytes.Contains(out, []byte("heat")) { // the problem is stored just before the computation
			answers++
		}
	}
}

func TestAFullDiskGivesAClearErrorAndAUsableStore(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("there is no limit on the size of files")
	}
	f := newStoreFile(t)
	limited := func(blocks int, line string) (string, error) {
		script := fmt.Sprintf(`ulimit -f %d && exec "$@"`, blocks) // of 512 bytes in most shells, else 1024
		out, err := exec.CommandContext(t.Context(), "sh", append([]string{"-c", script, "sh"}, f.command(line).Args...)...).CombinedOutput()
		return string(out), err
	}
	wantFull := func(blocks int, line string) {
		out, err := limited(blocks, line)
		if err == nil || err.Error() != "exit status 1" || !strings.Contains(out, "store.db") || !strings.Contains(out, "make room") {
			t.Errorf("%s: %v\n%s", line, err, out)
		}
	}
	wantFull(9, "solve heat") // while the file is created
	f.run("solve heat")
	before := f.results()
	wantFull(30000, longerSolve) // after its first transaction
	wantFull(100, "gc")
	if !maps.Equal(before, f.results()) {
		t.Error("the results changed")
	}
	f.wantAlone()
	if out, err := limited(30000, "solve heat --dt 0.25"); err != nil {
		t.Errorf("a solve that fits: %v\n%s", err, out)
	}
}
