//go:build unix

package online_test

import (
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// The first release left the files of testdata/released-sweep/folder, by
//
//	hjbdb sweep drift.toml --vary speed=0.5 --prune 0 --dt 0.5 --slurm --no-wait
//
// Their names hash the JSON of the options, so a new option must be tagged omitzero.
const releasedBasis, releasedRun = "basis-57de5d492f1c3a7b", "run-22c1eb6821ea6c65"

func TestSweepOfTheFirstReleaseIsCollected(t *testing.T) {
	collectReleasedSweep(t, copyReleasedSweep(t))
}

func TestOrdersOfTheFirstReleaseAreCarriedOut(t *testing.T) {
	folder := copyReleasedSweep(t)
	for _, task := range []string{releasedBasis, releasedRun} {
		for _, result := range []string{".db", ".receipt"} {
			if err := os.Remove(filepath.Join(folder, task+result)); err != nil {
				t.Fatal(err)
			}
		}
		if err := online.RunSlurmTask(t.Context(), folder, task); err != nil {
			t.Fatal(err)
		}
	}
	collectReleasedSweep(t, folder)
}

func copyReleasedSweep(t *testing.T) string {
	folder := t.TempDir()
	if err := os.CopyFS(folder, os.DirFS("testdata/released-sweep/folder")); err != nil {
		t.Fatal(err)
	}
	return folder
}

func collectReleasedSweep(t *testing.T, folder string) {
	programs := t.TempDir()
	if err := os.WriteFile(filepath.Join(programs, "squeue"), []byte("#!/bin/sh\n"), 0o777); err != nil {
		t.Fatal(err)
	}
	t.Setenv("PATH", programs)
	p, err := problem.Load("testdata/released-sweep/drift.toml", nil)
	if err != nil {
		t.Fatal(err)
	}
	store := storage.New(filepath.Join(t.TempDir(), "s.db"), storage.Options{})
	cases := []online.Case{{Set: map[string]float64{"speed": 0.5}, Options: online.Options{Dt: 0.5, Prune: new(0.0)}}}
	outcomes, err := online.SweepOnSlurm(t.Context(), store, p, cases, online.Cluster{Folder: folder, NoSubmit: true})
	if err != nil || outcomes[0].Err != nil {
		t.Fatalf("got %+v, %v", outcomes, err)
	}
	// The state falls from 2 at the speed 0.5, and the cost is its final square.
	result := outcomes[0].Result
	if math.Abs(result.Run.Cost-2.25) > 1e-12 || result.Run.Tree.Prune != 0 || !result.BasisReused {
		t.Errorf("got %+v, with the run %+v", result, result.Run)
	}
}
