package storage

import (
	"bytes"
	"errors"
	"os"
	"testing"
)

func putLaterRun(t *testing.T, s *Store, name string) {
	run := &Run{Header: header(name)}
	in, err := newIncoming(KindRun, &run.Header, run, valuesOf(ramp(1, 5)))
	in.envelope.Format = 2
	must(t, err, s.write(t.Context(), in))
}

func wantFormat(t *testing.T, s *Store, want string) {
	t.Helper()
	if got := get(t, s, (*Reader).statedFormat); got != want {
		t.Errorf("the format is %q, want %q", got, want)
	}
	// With its own head in the file, the first release would call a later format damage.
	hasFirstHead := get(t, s, func(r *Reader) (bool, error) {
		item, err := r.file.Find(metaBucket, headKey)
		return item != nil, err
	})
	if hasFirstHead != (want == "1") {
		t.Errorf("format %s, and the first format's head is there: %v", want, hasFirstHead)
	}
}

func TestAFileHasTheLowestFormatThatItsRecordsNeed(t *testing.T) {
	s, ctx := family(t), t.Context()
	wantFormat(t, s, "1")
	putLaterRun(t, s, "later")
	wantFormat(t, s, "2")
	putRun(t, s, "plain", nil)
	wantFormat(t, s, "2")
	wantSound(t, s, 7)

	part, whole, saved := newStore(t), seeded(t), newStore(t)
	_, partErr := part.Merge(ctx, s, idOf("reduced"))
	_, wholeErr := whole.Merge(ctx, s)
	_, gcErr := s.GC(ctx, GCOptions{})
	_, salvageErr := s.Salvage(ctx, saved)
	must(t, partErr, wholeErr, gcErr, salvageErr)
	wantFormat(t, part, "1")
	for _, store := range []*Store{whole, s, saved} {
		wantFormat(t, store, "2")
		wantValues(t, store, "later", ramp(1, 5))
	}

	_, removeErr := s.Remove(ctx, false, idOf("later"))
	_, gcErr = s.GC(ctx, GCOptions{})
	must(t, removeErr, gcErr)
	wantFormat(t, s, "1")
}

func TestAGarbledFormatNumberIsDamageAndIsSalvaged(t *testing.T) {
	s := seeded(t)
	putLaterRun(t, s, "later")
	whole := contentOf(t, s)
	for _, garbled := range []string{"format1", "format3"} {
		must(t, os.WriteFile(s.path, bytes.ReplaceAll(whole, []byte("format2"), []byte(garbled)), 0o600))
		if err := s.View(t.Context(), nil); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: %v", garbled, err)
		}
		saved := newStore(t)
		_, err := saved.Merge(t.Context(), s)
		if !errors.Is(err, ErrDamaged) {
			t.Errorf("%s: a merge gave %v", garbled, err)
		}
		_, err = s.Salvage(t.Context(), saved)
		must(t, err)
		wantFormat(t, saved, "2")
	}
}
