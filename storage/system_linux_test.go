package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// posixACL lets the owner and user 1234 read and write, and the group only read.
func posixACL() []byte {
	const none = 1<<32 - 1
	list := binary.LittleEndian.AppendUint32(nil, 2)
	// Each entry has a tag (owner, user, group, mask, others), the rights and an id.
	for _, e := range [][3]uint32{{0x01, 6, none}, {0x02, 6, 1234}, {0x04, 4, none}, {0x10, 6, none}, {0x20, 0, none}} {
		list = binary.LittleEndian.AppendUint32(list, e[0]|e[1]<<16)
		list = binary.LittleEndian.AppendUint32(list, e[2])
	}
	return list
}

func TestGCNeitherDropsNorAddsAnAccessControlList(t *testing.T) {
	const access = "system.posix_acl_access"
	with, without := seeded(t), seeded(t)
	err := unix.Setxattr(with.path, access, posixACL(), 0)
	if errors.Is(err, unix.ENOTSUP) {
		t.Skip("the temporary folder has no access control lists")
	}
	must(t, err, unix.Setxattr(filepath.Dir(without.path), "system.posix_acl_default", posixACL(), 0))
	for s, want := range map[*Store][]byte{with: posixACL(), without: nil} {
		_, err := s.GC(t.Context(), GCOptions{})
		must(t, err)
		got := make([]byte, 100)
		size, err := unix.Getxattr(s.path, access, got)
		if !bytes.Equal(got[:max(size, 0)], want) {
			t.Errorf("the list is %x (%v), want %x", got[:max(size, 0)], err, want)
		}
	}
}

func TestAFailedFirstWriteLeavesNoFile(t *testing.T) {
	// A limit on the size of files stands in for a full disk. It would hit the test's own log too.
	if os.Getenv("HJBDB_TEST_CHILD") == "" {
		t.Setenv("HJBDB_TEST_CHILD", "1")
		if out, err := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$").CombinedOutput(); err != nil {
			t.Fatalf("%v\n%s", err, out)
		}
		return
	}
	from, to, ctx := family(t), newStore(t), t.Context()
	putRun(t, from, "large", ramp(0, 100_000))
	var before unix.Rlimit
	must(t, unix.Getrlimit(unix.RLIMIT_FSIZE, &before))
	for _, room := range []uint64{0, 6000, 100_000} {
		must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: room, Max: before.Max}))
		_, salvageErr := from.Salvage(ctx, to)
		_, mergeErr := to.Merge(ctx, from)
		must(t, unix.Setrlimit(unix.RLIMIT_FSIZE, &before))
		for _, err := range []error{salvageErr, mergeErr} {
			if !errors.Is(err, unix.EFBIG) || !strings.Contains(err.Error(), to.path) {
				t.Errorf("with room for %d bytes: %v", room, err)
			}
		}
		if files, err := os.ReadDir(filepath.Dir(to.path)); err != nil || len(files) > 0 {
			t.Fatalf("with room for %d bytes, the folder holds %v; %v", room, files, err)
		}
	}
	_, err := from.Salvage(ctx, to)
	must(t, err)
	wantSound(t, to, 6)
	wantNoSideFiles(t, to)
}

func TestAWriteToANetworkFileSystemWarnsOnce(t *testing.T) {
	var warnings []string
	path := seeded(t).path
	options := Options{OnWarning: func(text string) { warnings = append(warnings, text) }}
	system := networkFileSystem
	defer func() { networkFileSystem = system }()
	if name := system("/proc"); name != "" {
		t.Errorf("/proc is taken for %s", name)
	}
	networkFileSystem = func(string) string { return "NFS" }
	s := New(path, options)
	get(t, s, (*Reader).Runs)
	if len(warnings) > 0 {
		t.Errorf("a read gave %q", warnings)
	}
	putRun(t, s, "a", nil)
	putRun(t, s, "b", nil)
	if len(warnings) != 1 || !strings.Contains(warnings[0], "NFS") || !strings.Contains(warnings[0], "--db") {
		t.Errorf("got %q", warnings)
	}
}
