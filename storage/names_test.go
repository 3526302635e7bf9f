package storage

import (
	"bytes"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/hjbdb/hjbdb/internal/usage"
)

func TestLatestFollowsWritesTouchesAndRemovals(t *testing.T) {
	s, ctx := seeded(t), t.Context()
	for _, name := range []string{"a", "b", "c"} {
		putRun(t, s, name, nil)
		wantResolved(t, s, "latest", name)
	}
	must(t, s.Touch(ctx, KindRun, idOf("a")), s.Touch(ctx, KindRun, idOf("b")))
	wantResolved(t, s, "latest", "b")

	before := contentOf(t, s)
	must(t, s.Touch(ctx, KindRun, idOf("b")))
	must(t, s.View(ctx, func(*Reader) error { return s.Touch(ctx, KindRun, idOf("c")) }))
	must(t, os.Chmod(s.path, 0o444), s.Touch(ctx, KindRun, idOf("c")), os.Chmod(s.path, 0o644))
	if !bytes.Equal(before, contentOf(t, s)) {
		t.Error("a touch of the latest run, of a busy file or of a read-only one wrote")
	}
	if err := s.Touch(ctx, KindBasis, idOf("a")); !errors.Is(err, ErrNotFound) {
		t.Errorf("a run touched as a basis: %v", err)
	}
	_, err := s.Remove(ctx, false, "latest")
	must(t, err)
	wantResolved(t, s, "latest", "a")
}

func TestTagsMoveAndWinOverPrefixes(t *testing.T) {
	s, ctx := seeded(t), t.Context()
	putRun(t, s, "a", nil)
	putRun(t, s, "b", nil)
	prefix := idOf("a")[:4]
	wantResolved(t, s, strings.ToUpper(prefix), "a")
	must(t, s.Tag(ctx, prefix, idOf("b")), s.Tag(ctx, "größe", idOf("b")), s.Tag(ctx, "größe", idOf("a")))
	wantResolved(t, s, prefix, "b")
	wantResolved(t, s, "größe", "a")
	must(t, s.Untag(ctx, prefix))
	wantResolved(t, s, prefix, "a")
	for _, name := range []string{"", "Latest", "-x", "a b", "a,b", "a\n", idOf("a")[:12], strings.Repeat("x", 65)} {
		if err := s.Tag(ctx, name, idOf("a")); !errors.Is(err, usage.Err) {
			t.Errorf("%q: %v", name, err)
		}
	}
	if err := s.Tag(ctx, "x", idOf("absent")); !errors.Is(err, ErrNotFound) {
		t.Errorf("a tag for nothing: %v", err)
	}
}
