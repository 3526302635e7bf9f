package storage

import (
	"os"
	"path/filepath"
	"runtime"
	"testing"
)

func TestGCKeepsALiveWrite(t *testing.T) {
	s := seeded(t)
	must(t, longWrite(t.Context(), t, s, "run", func() {
		if done, err := s.GC(t.Context(), GCOptions{}); err != nil || done.Live < segmentSize || done.Unfinished != 0 {
			t.Errorf("%+v, %v", done, err)
		}
	}))
	wantValues(t, s, "run", longValues)
	wantSound(t, s, 2)
	wantNoSideFiles(t, s)
}

func TestGCShrinksAndKeepsNamesLinksAndPermissions(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("symbolic links need privileges")
	}
	s, ctx := seeded(t), t.Context()
	for _, name := range []string{"a", "b", "c"} {
		putRun(t, s, name, ramp(1, 100_000))
	}
	must(t, s.Tag(ctx, "best", idOf("b")), s.Touch(ctx, KindRun, idOf("a")))
	must(t, s.PutCheckpoint(ctx, &Checkpoint{Header: header(""), Of: idOf("d")}, valuesOf(ramp(0, 10))))
	_, err := s.Remove(ctx, false, idOf("c"))
	link := New(filepath.Join(t.TempDir(), "link.db"), Options{})
	must(t, err, os.Chmod(s.path, 0o640), os.Symlink(s.path, link.path))
	for _, suffix := range []string{leaseSuffix, copySuffix} { // as a killed gc leaves them
		must(t, os.WriteFile(s.sidePrefix()+"AAAAAAAAAAAAAAAA"+suffix, nil, 0o600))
	}
	for records, o := range []GCOptions{{}, {Checkpoints: true}} {
		done, err := link.GC(ctx, o)
		must(t, err)
		if done.After > 1_700_000 || done.After != int64(len(contentOf(t, s))) || done.Checkpoints != 1 || done.CheckpointSize != 80 {
			t.Errorf("%+v", done)
		}
		wantSound(t, s, 4-records)
	}
	wantResolved(t, s, "latest", "a")
	wantResolved(t, s, "best", "b")
	wantValues(t, s, "b", ramp(1, 100_000))
	wantNoSideFiles(t, s)
	if target, err := os.Readlink(link.path); err != nil || target != s.path {
		t.Errorf("the link leads to %q; %v", target, err)
	}
	if info, err := os.Stat(s.path); err != nil || info.Mode() != 0o640 {
		t.Errorf("%v, %v", info, err)
	}
}

func TestGCCarriesOverWhatChangedDuringItsCopy(t *testing.T) {
	s, ctx := seeded(t), t.Context()
	for _, name := range []string{"removed", "replaced", "touched"} {
		putRun(t, s, name, ramp(1, 5))
	}
	c := &collector{store: s, copied: map[string]uint32{}}
	defer c.cleanUp()
	must(t, c.begin(ctx), c.copyRecords(ctx, s.source(ctx)))

	putRun(t, s, "replaced", ramp(2, 6))
	putRun(t, s, "new", ramp(3, 7))
	_, err := s.Remove(ctx, false, idOf("removed"))
	must(t, err, s.Tag(ctx, "best", idOf("new")), s.Touch(ctx, KindRun, idOf("touched")))

	must(t, c.finish(ctx))
	wantSound(t, s, 4)
	wantValues(t, s, "replaced", ramp(2, 6))
	wantValues(t, s, "new", ramp(3, 7))
	wantResolved(t, s, "best", "new")
	wantResolved(t, s, "latest", "touched")
}
