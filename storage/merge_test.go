package storage

import (
	"bytes"
	"errors"
	"os"
	"slices"
	"testing"
)

// spoil flips a bit in the stored copy of some values.
func spoil(t *testing.T, s *Store, values []float64) {
	content := contentOf(t, s)
	content[bytes.Index(content, bytesOf(values))] ^= 1
	must(t, os.WriteFile(s.path, content, 0o600))
}

// family returns a store with a problem, snapshots, a basis of them, a run on that, and a full-order run.
func family(t *testing.T) *Store {
	s, ctx := seeded(t), t.Context()
	must(t, s.PutSnapshots(ctx, &Snapshots{Header: header("snapshots")}, valuesOf(ramp(100, 200))))
	must(t, s.PutBasis(ctx, &Basis{Header: header("basis"), Sources: []string{idOf("snapshots")}}, valuesOf(ramp(200, 200))))
	must(t, s.PutRun(ctx, &Run{Header: header("reduced"), Basis: idOf("basis")}, valuesOf(ramp(300, 200))))
	putRun(t, s, "full", ramp(400, 200))
	return s
}

func TestMergeBringsWhatAResultNeedsAndOnlyOnce(t *testing.T) {
	from, s, ctx := family(t), newStore(t), t.Context()
	must(t, from.Tag(ctx, "best", idOf("reduced")), from.Tag(ctx, "exact", idOf("full")))
	merged, err := s.Merge(ctx, from, "best")
	want := []Ref{{KindProblem, idOf("problem")}, {KindSnapshots, idOf("snapshots")}, {KindBasis, idOf("basis")}, {KindRun, idOf("reduced")}}
	if err != nil || !slices.Equal(merged.Copied, want) {
		t.Fatalf("%+v, %v", merged, err)
	}
	wantSound(t, s, 4)
	wantResolved(t, s, "best", "reduced")
	must(t, s.Tag(ctx, "exact", idOf("reduced")))
	if merged, err = s.Merge(ctx, from); err != nil || merged.Present != 4 || !slices.Equal(merged.Clashes, []string{"exact"}) {
		t.Fatalf("%+v, %v", merged, err)
	}
	wantValues(t, s, "full", ramp(400, 200))
	before := contentOf(t, s)
	if merged, err = s.Merge(ctx, from); err != nil || merged.Copied != nil || !bytes.Equal(before, contentOf(t, s)) {
		t.Errorf("the second merge wrote: %+v, %v", merged, err)
	}
}

func TestMergeCombinesTreeAndPolishInEitherOrder(t *testing.T) {
	tree, polished, ctx := seeded(t), seeded(t), t.Context()
	putRun(t, tree, "run", ramp(1, 9))
	must(t, polished.PutRun(ctx, &Run{Header: header("run"), Keep: "path", Polished: &Polished{Cost: 3}}, nil))
	for _, order := range [][]*Store{{tree, polished}, {polished, tree}} {
		s := newStore(t)
		for i, from := range slices.Repeat(order, 2) {
			if merged, err := s.Merge(ctx, from); err != nil || (i < 2) != (merged.Copied != nil) {
				t.Fatalf("merge %d: %+v, %v", i, merged, err)
			}
		}
		wantValues(t, s, "run", ramp(1, 9))
		if run := get(t, s, (*Reader).Runs)[0]; run.Keep != "tree" || run.Polished == nil {
			t.Errorf("%+v", run)
		}
	}
}

func TestMergeRefusesDamageAndMendsIt(t *testing.T) {
	damaged, s, ctx := family(t), newStore(t), t.Context()
	spoil(t, damaged, ramp(400, 200))
	if _, err := s.Merge(ctx, damaged); !errors.Is(err, ErrDamaged) || s.mustExist() == nil {
		t.Errorf("something was written, or no damage seen: %v", err)
	}
	if _, err := damaged.GC(ctx, GCOptions{}); !errors.Is(err, ErrDamaged) {
		t.Errorf("gc: %v", err)
	}
	wantNoSideFiles(t, damaged)
	if merged, err := damaged.Merge(ctx, family(t)); err != nil || len(merged.Copied) != 1 {
		t.Errorf("%+v, %v", merged, err)
	}
	wantSound(t, damaged, 5)
}
