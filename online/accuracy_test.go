package online_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/problem"
	"github.com/hjbdb/hjbdb/storage"
)

// integrator has the optimum tanh(1).
const integrator = `
horizon = 1
controls.u = [-1, 1]
states.x = { initial = 1, rate = "u" }
cost.running = "x^2 + u^2"
`

func openCase(t *testing.T, text string) (*storage.Store, *problem.Problem) {
	t.Helper()
	p, err := problem.Parse("case.toml", []byte(text), nil)
	if err != nil {
		t.Fatal(err)
	}
	return storage.New(filepath.Join(t.TempDir(), "hjbdb.db"), storage.Options{}), p
}

func TestAnInterruptedSolveResumesFromItsBestControl(t *testing.T) {
	store, p := openCase(t, integrator)
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	o := online.Options{Accuracy: 1e-7}
	o.CheckpointInterval = time.Nanosecond
	rounds := 0
	o.Progress = func(stage string, _, _, _ int, _ int64) {
		if strings.HasPrefix(stage, "refine: error") {
			rounds++
		}
		if rounds == 2 {
			cancel()
		}
	}
	if _, err := online.Solve(ctx, store, p, o); !errors.Is(err, context.Canceled) {
		t.Fatalf("got %v after %d rounds", err, rounds)
	}
	var notes string
	o.Progress = nil
	o.Note = func(text string) { notes += text }
	result, err := online.Solve(t.Context(), store, p, o)
	if err != nil {
		t.Fatal(err)
	}
	if !strings.Contains(notes, "resuming") || math.Abs(result.Run.Cost-math.Tanh(1)) > 1e-7 {
		t.Errorf("the cost is %v, with the notes %q", result.Run.Cost, notes)
	}
}

func TestATighterAccuracyGoesOnFromALooserAnswer(t *testing.T) {
	store, p := openCase(t, integrator)
	if _, err := online.Solve(t.Context(), store, p, online.Options{Accuracy: 1e-5}); err != nil {
		t.Fatal(err)
	}
	o := online.Options{Accuracy: 1e-7}
	var first float64
	o.Progress = func(stage string, _, _, _ int, _ int64) {
		if first == 0 {
			_, _ = fmt.Sscanf(stage, "refine: error %g,", &first)
		}
	}
	result, err := online.Solve(t.Context(), store, p, o)
	if err != nil {
		t.Fatal(err)
	}
	// A start from the tree has ten intervals, which lose 1e-3.
	if !(first > 0 && first < 2e-4) || math.Abs(result.Run.Cost-math.Tanh(1)) > 1e-7 {
		t.Errorf("the first error is %v, and the cost %v", first, result.Run.Cost)
	}
}

func TestAnAnswerThatRanOutOfTimeIsNotFinal(t *testing.T) {
	store, p := openCase(t, integrator)
	solve := func(limit time.Duration) *online.Result {
		t.Helper()
		result, err := online.Solve(t.Context(), store, p, online.Options{Accuracy: 1e-4, TimeLimit: limit})
		if err != nil {
			t.Fatal(err)
		}
		return result
	}
	cutShort := func() {
		err := store.AmendRun(t.Context(), solve(0).Run.ID, func(run *storage.Run) {
			run.Answer.Reached = false
			run.Answer.TimeLimit = time.Minute
		})
		if err != nil {
			t.Fatal(err)
		}
	}
	cutShort()
	if same := solve(time.Minute); !same.Cached || same.Run.Answer.Reached {
		t.Errorf("the same limit gives %+v", same.Run.Answer)
	}
	if longer := solve(time.Hour); longer.Cached || !longer.Run.Answer.Reached {
		t.Errorf("a longer limit gives %+v", longer.Run.Answer)
	}

	// A merge brings the better answer, as from a cluster's job.
	finished := store
	store, _ = openCase(t, integrator)
	cutShort()
	if _, err := store.Merge(t.Context(), finished); err != nil {
		t.Fatal(err)
	}
	if merged := solve(0); !merged.Cached || !merged.Run.Answer.Reached {
		t.Errorf("after a merge it is %+v", merged.Run.Answer)
	}
}

func TestErrorsOfASolveToAnAccuracy(t *testing.T) {
	unbounded := strings.NewReplacer("[-1, 1]", "[-inf, inf]", "x^2 + u^2", "x^2 - 2*u^2").Replace(integrator)
	for text, want := range map[string]error{
		integrator + `constraints.final = ["x == 5"]`: online.ErrInfeasible,
		unbounded: online.ErrUnbounded,
	} {
		store, p := openCase(t, text)
		if _, err := online.Solve(t.Context(), store, p, online.Options{}); !errors.Is(err, want) {
			t.Errorf("got %v, want %v", err, want)
		}
	}
}
