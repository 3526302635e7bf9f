package storage

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"
)

// putUnchecked stores a run as the first release did.
func putUnchecked(t *testing.T, s *Store, run *Run, a *Arrays) {
	in, err := newIncoming(KindRun, &run.Header, run, a, run.Basis)
	must(t, err, s.write(t.Context(), in))
}

var oneTerm = Reduction{Operators: []Operator{{Kind: "constant"}}}

func termOf(value float64) *Arrays {
	var a Arrays
	a.AddFloats(Operators, 0, []float64{value})
	return &a
}

// putBasis stores a basis whose one operator has this value, and returns its id.
func putBasis(t *testing.T, s *Store, value float64) string {
	basis := &Basis{Header: header("basis"), Reduction: oneTerm}
	must(t, s.PutBasis(t.Context(), basis, termOf(value)))
	return basis.ID
}

func runOnBasis(name string) *Run {
	return &Run{Header: header(name), Basis: idOf("basis"), Reduction: oneTerm}
}

// solved returns a store with a basis of this value, and runs on it.
func solved(t *testing.T, value float64, runs ...string) *Store {
	s := seeded(t)
	putBasis(t, s, value)
	for _, name := range runs {
		must(t, s.PutRun(t.Context(), runOnBasis(name), termOf(value)))
	}
	return s
}

func wantBasisOf(t *testing.T, s *Store, name string, want float64) {
	t.Helper()
	run := get(t, s, func(r *Reader) (*Run, error) { return r.Run(idOf(name)) })
	got := get(t, s, func(r *Reader) ([]float64, error) { return r.Floats(run.Basis, Operators, 0, 0, -1) })
	if got[0] != want {
		t.Errorf("the basis of %s has %v, want %v", name, got, want)
	}
}

func TestMergedRunsBringTheirOwnBasisOnce(t *testing.T) {
	s := solved(t, 1, "ours")
	for i, from := range []*Store{solved(t, -1), solved(t, -1, "ours"), solved(t, -1, "first"), solved(t, -1, "second"), solved(t, 1, "third")} {
		merged, err := s.Merge(t.Context(), from)
		if want := []int{0, 0, 2, 1, 1}[i]; err != nil || len(merged.Copied) != want {
			t.Fatalf("merge %d: %+v, %v; want %d copies", i, merged, err, want)
		}
	}
	for name, want := range map[string]float64{"ours": 1, "first": -1, "second": -1, "third": 1} {
		wantBasisOf(t, s, name, want)
	}
	wantSound(t, s, 7)
}

func TestABasisIsReplacedOnlyIfNothingUsesIt(t *testing.T) {
	s := solved(t, 1)
	if id := putBasis(t, s, 2); id != idOf("basis") {
		t.Errorf("an unused basis was kept beside %.12s", id)
	}
	held, release := s.Hold()
	get(t, held, func(r *Reader) (*Basis, error) { return r.Basis(idOf("basis")) })
	beside := putBasis(t, s, 3)
	same := putBasis(t, s, 2)
	must(t, held.PutRun(t.Context(), runOnBasis("run"), termOf(2)))
	release()
	if again := putBasis(t, s, 3); beside == idOf("basis") || again != beside || same != idOf("basis") {
		t.Errorf("other content got the ids %.12s and %.12s, and the same content %.12s", beside, again, same)
	}
	wantBasisOf(t, s, "run", 2)
	wantSound(t, s, 4)
	wantNoSideFiles(t, s)
}

func TestRemoveRefusesWhatAComputationHolds(t *testing.T) {
	s, ctx := family(t), t.Context()
	held, release := s.Hold()
	get(t, held, func(r *Reader) (*Basis, error) { return r.LatestBasis("") })
	_, err := s.GC(ctx, GCOptions{})
	must(t, err)
	for _, name := range []string{"problem", "snapshots", "basis"} {
		if _, err := s.Remove(ctx, true, idOf(name)); err == nil || !strings.Contains(err.Error(), "still running") {
			t.Errorf("removing the %s: %v", name, err)
		}
	}
	release()
	_, err = s.Remove(ctx, true, idOf("basis"))
	must(t, err)
	if err := s.PutRun(ctx, runOnBasis("late"), nil); !errors.Is(err, ErrNotFound) {
		t.Errorf("a run without its basis: %v", err)
	}
	wantSound(t, s, 3)
}

// The first release ignores leases, and a folder may take no new file.
func TestAFinishedRunOutlivesABasisThatNoLeaseProtected(t *testing.T) {
	for _, recomputed := range []bool{false, true} {
		s, ctx := solved(t, 1), t.Context()
		var warnings []string
		held, release := New(s.path, Options{OnWarning: func(text string) { warnings = append(warnings, text) }}).Hold()
		get(t, held, func(r *Reader) (*Basis, error) { return r.Basis(idOf("basis")) })
		release()
		_, err := s.Remove(ctx, false, idOf("basis"))
		must(t, err)
		if recomputed {
			putBasis(t, s, -1)
		}
		if err := held.PutCheckpoint(ctx, &Checkpoint{Header: header(""), Of: idOf("run")}, nil); !errors.Is(err, ErrNotFound) {
			t.Errorf("a checkpoint without its basis: %v", err)
		}
		must(t, held.PutRun(ctx, runOnBasis("run"), termOf(1)))
		report, err := s.Check(ctx)
		if err != nil || len(report.Damage) > 0 || len(report.Notes) != 1 || len(warnings) != 1 {
			t.Errorf("%+v, %v, with the warnings %q", report, err, warnings)
		}
	}
}

func TestACheckpointGoesWithItsBasis(t *testing.T) {
	s, ctx := solved(t, 1), t.Context()
	held, release := s.Hold()
	get(t, held, func(r *Reader) (*Basis, error) { return r.Basis(idOf("basis")) })
	must(t, held.PutCheckpoint(ctx, &Checkpoint{Header: header(""), Of: idOf("run")}, nil))
	release()
	if putBasis(t, s, -1) == idOf("basis") {
		t.Error("the basis changed under the checkpoint")
	}
	_, err := s.Remove(ctx, false, idOf("basis"))
	must(t, err)
	wantSound(t, s, 2)
}

func TestARunThatTheFirstReleaseMisjoinedIsFoundAndMended(t *testing.T) {
	s, ctx := solved(t, 1), t.Context()
	putUnchecked(t, s, runOnBasis("rounded"), termOf(1+1e-12))
	putUnchecked(t, s, runOnBasis("flipped"), termOf(-1))
	saved := newStore(t)
	report, err := s.Salvage(ctx, saved)
	if err != nil || len(report.Damage) != 1 || report.Damage[0].ID != idOf("flipped") || !strings.Contains(report.Damage[0].Message, "--force") {
		t.Fatalf("%+v, %v", report, err)
	}
	wantSound(t, saved, 4)
	err = s.View(ctx, func(r *Reader) error {
		_, err := r.Floats(idOf("flipped"), Operators, 0, 0, -1)
		return err
	})
	if !errors.Is(err, ErrDamaged) {
		t.Errorf("reading its model: %v", err)
	}

	origin := solved(t, -1, "flipped")
	_, err = origin.Merge(ctx, s)
	must(t, err)
	wantBasisOf(t, origin, "flipped", -1)
	_, err = s.Merge(ctx, origin)
	must(t, err)
	wantBasisOf(t, s, "flipped", -1)
	before := contentOf(t, s)
	if report, err = s.Check(ctx); err != nil || len(report.Damage) > 0 || !slices.Contains(report.Intact, Ref{KindRun, idOf("flipped")}) {
		t.Errorf("%+v, %v", report, err)
	}
	if _, err = s.Merge(ctx, origin); err != nil || !bytes.Equal(before, contentOf(t, s)) {
		t.Errorf("the second merge wrote, or failed: %v", err)
	}
}
