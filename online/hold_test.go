package online_test

import (
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/online"
	"github.com/hjbdb/hjbdb/query"
	"github.com/hjbdb/hjbdb/storage"
)

func TestRemoveAndGCAtEveryStageOfASolveLoseNothing(t *testing.T) {
	store, p := driftProblem(t)
	ctx := t.Context()
	stages := map[string]bool{}
	options := online.Options{Dt: 0.25, Polish: true}
	options.Progress = func(stage string, _, _, _ int, _ int64) {
		stages[stage] = true
		if _, err := store.Remove(ctx, true, p.ID()); err == nil || !strings.Contains(err.Error(), "still running") {
			t.Errorf("rm during %q gave %v", stage, err)
		}
		if _, err := store.GC(ctx, storage.GCOptions{Checkpoints: true}); err != nil {
			t.Errorf("gc during %q gave %v", stage, err)
		}
	}
	if _, err := online.Solve(ctx, store, p, options); err != nil || !stages["offline"] || !stages["solve"] {
		t.Fatalf("%v, after the stages %v", err, stages)
	}
	report, err := query.Check(ctx, store, query.CheckOptions{Deep: true})
	if err != nil || len(report.Damage)+len(report.Notes) > 0 || len(report.Intact) != 4 {
		t.Errorf("%+v, %v", report, err)
	}
	if _, err := store.Remove(ctx, true, p.ID()); err != nil {
		t.Errorf("rm after the solve gave %v", err)
	}
}
