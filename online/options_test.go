package online_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/offline"
	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
)

func TestValidateRefusesWhatSolveDoes(t *testing.T) {
	p, err := problem.Parse("test.toml", []byte(cubic), nil)
	if err != nil {
		t.Fatal(err)
	}
	for flag, o := range map[string]online.Options{
		"--max-width":   {MaxWidth: -5},
		"--merge-scope": {MergeScope: "bogus"},
		"--keep":        {Keep: "all"},
		"--dt":          {Dt: math.NaN()},
		"--prune":       {Prune: new(-1.0)},
		"--tolerance":   {Full: true, Tolerance: 0.1},
		"--energy":      {Offline: offline.Options{Energy: 2}},
	} {
		_, validated := online.Validate(p, o)
		_, solved := online.Solve(t.Context(), newStore(t), p, o)
		for _, err := range []error{validated, solved} {
			if !errors.Is(err, problem.ErrInput) || !strings.Contains(err.Error(), flag) {
				t.Errorf("a bad %s gave %v", flag, err)
			}
		}
	}
}

func TestTheOfflineStageHasItsOwnResources(t *testing.T) {
	var stages []string
	var o online.Options
	o.Offline.Progress = func(stage string, _, _, _ int, _ int64) { stages = append(stages, stage) }
	solve(t, newStore(t), []byte(cubic), o)
	if !slices.Contains(stages, "offline") || slices.Contains(stages, "solve") {
		t.Errorf("its progress was told of %q", slices.Compact(stages))
	}
	o.Offline.MaxMemory = 1000
	if _, err := attempt(t.Context(), t, newStore(t), cubic, o); !errors.Is(err, offline.ErrMemory) {
		t.Errorf("its limit on memory gave %v", err)
	}
}

func TestTheDecompositionKeepsToTheMemory(t *testing.T) {
	// 20 trajectories of 100 steps on 99 unknowns take 1.6 MB, and their decomposition as much again.
	o := online.Options{Offline: offline.Options{Snapshots: offline.SnapshotsConstant, Dt: 0.01, Controls: 20}}
	o.MaxMemory = 2e6
	_, err := attempt(t.Context(), t, newStore(t), string(source("heat")), o)
	if !errors.Is(err, offline.ErrMemory) || !strings.Contains(err.Error(), "fewer snapshots") {
		t.Errorf("got %v", err)
	}
}

// Before the jump of the cost no gradient vanishes, while the square is minimised at once.
func TestPolishingSaysWhenItStopsUnconverged(t *testing.T) {
	for cost, want := range map[string]bool{"-u + 9*(u > 0.5)": true, "(u - 0.3)^2": false} {
		text := "horizon = 1\ncontrols.u = [-1, 1]\nstates.y = { initial = 0, rate = 'u' }\ncost.running = '" + cost + "'\n"
		result, err := attempt(t.Context(), t, newStore(t), text, online.Options{Full: true, Polish: true})
		if err != nil {
			t.Fatal(err)
		}
		if got := strings.Contains(strings.Join(result.Warnings, "\n"), "unconverged"); got != want {
			t.Errorf("%s: warnings %q", cost, result.Warnings)
		}
	}
}
