package storage

import (
	"bytes"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

func TestCheckNamesDamageAndSalvageKeepsTheRest(t *testing.T) {
	s, saved, ctx := family(t), newStore(t), t.Context()
	must(t, s.Tag(ctx, "best", idOf("reduced")))
	spoil(t, s, ramp(100, 200))
	before := contentOf(t, s)
	report, err := s.Salvage(ctx, saved)
	if err != nil || len(report.Damage) != 1 || report.Damage[0].Ref != (Ref{KindSnapshots, idOf("snapshots")}) || !bytes.Equal(before, contentOf(t, s)) {
		t.Fatalf("%+v, %v", report, err)
	}
	wantSound(t, saved, 4)
	wantResolved(t, saved, "best", "reduced")
	wantResolved(t, saved, "latest", "full")
	if report, err = saved.Check(ctx); err != nil || len(report.Notes) != 1 || report.Notes[0].ID != idOf("basis") {
		t.Errorf("%+v, %v", report, err)
	}
}

func TestCheckFindsAMissingReference(t *testing.T) {
	s := seeded(t)
	putUnchecked(t, s, &Run{Header: header("run"), Basis: idOf("absent")}, nil)
	if report, err := s.Check(t.Context()); err != nil || len(report.Damage) != 1 || report.Damage[0].ID != idOf("run") {
		t.Errorf("%+v, %v", report, err)
	}
}

const victimRuns = 36

func victimValues(i int) []float64 { return ramp(float64(1000*i), 1+i%4*i*5) }

// victim returns a store with branch pages, inline buckets, and free pages that hold older
// versions of its runs, of its tag and of what is latest.
func victim(t *testing.T) []byte {
	s := seeded(t)
	for _, i := range []int{1, 7, 20} {
		putRun(t, s, fmt.Sprint(i), ramp(-1, 150))
		must(t, s.Tag(t.Context(), "best", idOf(fmt.Sprint(i))))
	}
	for i := range victimRuns {
		if i == victimRuns-1 {
			must(t, s.Tag(t.Context(), "best", idOf("3")))
		}
		putRun(t, s, fmt.Sprint(i), victimValues(i))
	}
	return contentOf(t, s)
}

// interrogate returns how many runs can be read. Each answer must be right, or a clear error.
func interrogate(t *testing.T, s *Store, what string) (readable int) {
	judge := func(right bool, err error) bool {
		refused := (errors.Is(err, ErrDamaged) || errors.Is(err, ErrFormat)) && strings.Contains(err.Error(), s.path)
		if err == nil && !right || err != nil && !refused {
			t.Fatalf("%s: a wrong answer, or error %v", what, err)
		}
		return err == nil
	}
	judge(true, s.View(t.Context(), func(r *Reader) error {
		for i := range victimRuns {
			if values, err := r.Floats(idOf(fmt.Sprint(i)), Values, 0, 0, -1); judge(slices.Equal(values, victimValues(i)), err) {
				readable++
			}
		}
		id, err := r.Resolve(KindRun, "best")
		judge(id == idOf("3"), err)
		id, err = r.Resolve(KindRun, "latest")
		judge(id == idOf(fmt.Sprint(victimRuns-1)), err)
		runs, err := r.Runs()
		judge(len(runs) == victimRuns, err)
		return nil
	}))
	return readable
}

// examine checks what reading, salvaging and writing do with a damaged file, and returns the runs saved.
func examine(t *testing.T, s *Store, content []byte, what string) (saved int) {
	ctx, rescued := t.Context(), New(s.path+".saved", Options{})
	must(t, os.WriteFile(s.path, content, 0o600), os.RemoveAll(rescued.path))
	readable := interrogate(t, s, what)
	report, err := s.Salvage(ctx, rescued)
	if errors.Is(err, ErrFormat) && len(content) < pagecheck.Size {
		return 0
	}
	if err != nil || readable < victimRuns && len(report.Damage) == 0 {
		t.Fatalf("%s: %d runs are readable, and the check gave %+v, %v", what, readable, report, err)
	}
	for i := range victimRuns {
		if slices.Contains(report.Intact, Ref{KindRun, idOf(fmt.Sprint(i))}) {
			saved++
		}
	}
	if saved < readable {
		t.Fatalf("%s: %d runs are readable, but %d were saved", what, readable, saved)
	}
	// A write may be refused, but must not harm what could be read or saved.
	s = New(s.path, Options{})
	must(t, s.Touch(ctx, KindProblem, idOf("problem")))
	err = s.PutBasis(ctx, &Basis{Header: header("basis")}, valuesOf(ramp(5, 20_000)))
	_, removeErr := s.Remove(ctx, false, idOf("basis"))
	if err != nil && !errors.Is(err, ErrDamaged) && !errors.Is(err, ErrFormat) || err == nil && removeErr != nil && !errors.Is(removeErr, ErrDamaged) {
		t.Fatalf("%s: writing gave %v and %v", what, err, removeErr)
	}
	must(t, os.RemoveAll(rescued.path))
	if again, err := s.Salvage(ctx, rescued); err == nil && len(again.Intact) < len(report.Intact) {
		t.Fatalf("%s: a salvage saves %d records before a write, and %d after", what, len(report.Intact), len(again.Intact))
	}
	if after := interrogate(t, s, what+", after a write"); after < readable {
		t.Fatalf("%s: a write left %d of %d runs readable", what, after, readable)
	}
	return saved
}

func TestFlippedBitsGiveTheRightAnswerOrAnError(t *testing.T) {
	whole, s, random := victim(t), newStore(t), rand.New(rand.NewPCG(7, 8))
	flips := 90
	if os.Getenv("HJBDB_SLOW") == "1" {
		flips = 1200
	}
	for flip := range flips {
		// Two flips in three hit the start of a page, where its header and its elements lie.
		at := random.IntN(len(whole)/pagecheck.Size)*pagecheck.Size + random.IntN([]int{pagecheck.Size, 32, 256}[flip%3])
		content, bit := slices.Clone(whole), random.IntN(8)
		content[at] ^= 1 << bit
		what := fmt.Sprintf("bit %d of byte %d", bit, at)
		if saved := examine(t, s, content, what); saved < victimRuns-1 {
			t.Errorf("%s cost %d runs", what, victimRuns-saved)
		}
	}
}

func TestLostPagesAndTruncationGiveTheRightAnswerOrAnError(t *testing.T) {
	whole, s := victim(t), newStore(t)
	for _, length := range []int{1, 100, pagecheck.Size - 1} {
		examine(t, s, whole[:length], fmt.Sprint("length ", length))
	}
	for length := pagecheck.Size; length < len(whole); length += 3*pagecheck.Size + 411 {
		examine(t, s, whole[:length], fmt.Sprint("length ", length))
	}
	for at := 0; at < len(whole); at += pagecheck.Size {
		content := slices.Clone(whole)
		clear(content[at:][:pagecheck.Size])
		what := fmt.Sprint("zeros on page ", at/pagecheck.Size)
		if saved := examine(t, s, content, what); saved < victimRuns/2 || at < 2*pagecheck.Size && saved < victimRuns {
			t.Errorf("%s left %d runs", what, saved)
		}
	}
}

func TestAWriteRefusesDamageThatIsNotInItsWay(t *testing.T) {
	whole, s, random := victim(t), newStore(t), rand.New(rand.NewPCG(16, 3))
	for range 20 {
		content := slices.Clone(whole)
		pages := random.Perm(len(whole)/pagecheck.Size - 2)[:5]
		for _, page := range pages {
			clear(content[(page+2)*pagecheck.Size:][:pagecheck.Size])
		}
		examine(t, s, content, fmt.Sprint("zeros on the pages after ", pages))
	}
}

func TestAnOlderMetaPageInPlaceOfTheNewestIsFound(t *testing.T) {
	s := seeded(t)
	for runs := 1; runs <= 2; runs++ { // the two pages take turns
		before := contentOf(t, s)
		putRun(t, s, fmt.Sprint(runs), ramp(1, 5))
		whole := contentOf(t, s)
		newest := int(get(t, s, func(r *Reader) (uint64, error) { return r.file.Txid(), nil }) % 2)
		for name, older := range map[string][]byte{"the other page": whole[(1-newest)*pagecheck.Size:], "a lost write": before[newest*pagecheck.Size:]} {
			damaged, saved := newStore(t), newStore(t)
			content := slices.Clone(whole)
			copy(content[newest*pagecheck.Size:], older[:pagecheck.Size])
			must(t, os.WriteFile(damaged.path, content, 0o600))
			if err := damaged.View(t.Context(), nil); !errors.Is(err, ErrDamaged) {
				t.Errorf("%s: a read gave %v", name, err)
			}
			if report, err := damaged.Salvage(t.Context(), saved); err != nil || len(report.Damage) == 0 {
				t.Errorf("%s: %+v, %v", name, report, err)
			}
			wantSound(t, saved, 1+runs)
		}
	}
}

// A pointer to an earlier version of a page leads to values whose checksums all hold.
func TestStalePagesDoNotPassForCurrentOnes(t *testing.T) {
	s := seeded(t)
	putRun(t, s, "run", ramp(1, 300))
	old := contentOf(t, s)
	putRun(t, s, "run", ramp(2, 300))
	current, refusals := contentOf(t, s), 0
	for to := 2 * pagecheck.Size; to < len(current); to += pagecheck.Size {
		for from := 2 * pagecheck.Size; from < len(old); from += pagecheck.Size {
			content := slices.Clone(current)
			copy(content[to+8:to+pagecheck.Size], old[from+8:]) // all but the page's number
			must(t, os.WriteFile(s.path, content, 0o600))
			err := s.View(t.Context(), func(r *Reader) error {
				values, err := r.Floats(idOf("run"), Values, 0, 0, 1)
				if err == nil && values[0] != 2 {
					t.Errorf("byte %d on byte %d gave the old value", from, to)
				}
				return err
			})
			if errors.Is(err, ErrDamaged) || errors.Is(err, ErrFormat) {
				refusals++
			} else {
				must(t, err)
			}
		}
	}
	if refusals == 0 {
		t.Error("no page in use was hit")
	}
}
