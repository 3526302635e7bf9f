package storage

import (
	"reflect"
	"slices"
	"sync"
	"testing"

	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

func TestIdenticalConcurrentWritesLeaveOneRecord(t *testing.T) {
	s, values := seeded(t), ramp(1, 1000)
	var writers sync.WaitGroup
	for range 8 {
		writers.Go(func() {
			if err := s.PutRun(t.Context(), &Run{Header: header("run")}, valuesOf(values)); err != nil {
				t.Error(err)
			}
		})
	}
	writers.Wait()
	wantSound(t, s, 2)
	wantValues(t, s, "run", values)
	if done, err := s.GC(t.Context(), GCOptions{}); err != nil || done.Unfinished != 0 {
		t.Errorf("the replaced arrays stayed: %+v, %v", done, err)
	}
}

func TestAResultThatMovesToAnotherProblemLeavesNothingBehind(t *testing.T) {
	s, ctx := seeded(t), t.Context()
	must(t, s.PutBasis(ctx, &Basis{Header: Header{ID: idOf("basis"), Problem: idOf("sibling")}}, valuesOf(ramp(1, 5))))
	must(t, s.PutBasis(ctx, &Basis{Header: header("basis")}, valuesOf(ramp(2, 5))))
	wantValues(t, s, "basis", ramp(2, 5))
	if get(t, s, func(r *Reader) (*pagecheck.Item, error) { return r.file.Find(idOf("sibling")) }) != nil {
		t.Error("the first problem's bucket is still there")
	}
}

func TestARunKeepsItsTreeAndItsPolish(t *testing.T) {
	s, ctx, values, polished := seeded(t), t.Context(), ramp(1, 9), &Polished{Cost: 3}
	putRun(t, s, "run", values)
	must(t, s.AmendRun(ctx, idOf("run"), func(run *Run) { run.Polished = polished }))
	must(t, s.PutRun(ctx, &Run{Header: header("run"), Keep: "path"}, nil))
	wantValues(t, s, "run", values)
	putRun(t, s, "run", values)
	if run := get(t, s, (*Reader).Runs)[0]; run.Keep != "tree" || !reflect.DeepEqual(run.Polished, polished) {
		t.Errorf("%+v", run)
	}
	if err := s.AmendRun(ctx, idOf("run"), func(run *Run) { run.ID = "other" }); err == nil {
		t.Error("the id was amended")
	}
}

func TestCheckpointsAscendAndGoWithTheirResult(t *testing.T) {
	s, ctx := seeded(t), t.Context()
	froms := func(of string) (froms []int) {
		for _, c := range get(t, s, func(r *Reader) ([]*Checkpoint, error) { return r.Checkpoints(idOf(of)) }) {
			first := get(t, s, func(r *Reader) ([]float64, error) { return r.Floats(c.ID, Values, 0, 0, 1) })
			froms = append(froms, int(first[0]))
		}
		return froms
	}
	for _, of := range []string{"a", "b"} {
		for _, from := range []int{300, 0, 16, 9, 16} {
			must(t, s.PutCheckpoint(ctx, &Checkpoint{Header: header(""), Of: idOf(of), From: from}, valuesOf(ramp(float64(from), 2))))
		}
	}
	putRun(t, s, "a", nil)
	if a, b := froms("a"), froms("b"); a != nil || !slices.Equal(b, []int{0, 9, 16, 300}) {
		t.Errorf("a has %v, and b %v", a, b)
	}
	must(t, s.DropCheckpoints(ctx, idOf("b")))
	wantSound(t, s, 2)
}
