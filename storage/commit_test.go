package storage

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"slices"
	"testing"

	bolt "go.etcd.io/bbolt"

	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

// pagesOfType returns the offsets of the pages in use that bbolt calls by a name.
func pagesOfType(t *testing.T, s *Store, name string) (offsets []int) {
	db, err := bolt.Open(s.path, 0, &bolt.Options{ReadOnly: true, PreLoadFreelist: true})
	must(t, err)
	must(t, db.View(func(tx *bolt.Tx) error {
		for id := range int(tx.Size() / pagecheck.Size) {
			page, err := tx.Page(id)
			must(t, err)
			if page.Type == name && page.Count > 0 {
				offsets = append(offsets, id*pagecheck.Size)
			}
		}
		return nil
	}), db.Close())
	return offsets
}

// bbolt itself would overwrite a page in use in the first case, and overflow its stack in the second.
func TestAWriteRefusesAWrongFreelistAndACycle(t *testing.T) {
	s, whole := newStore(t), victim(t)
	must(t, os.WriteFile(s.path, whole, 0o600))
	lying, cyclic := slices.Clone(whole), slices.Clone(whole)
	list := lying[pagesOfType(t, s, "freelist")[0]:]
	binary.LittleEndian.PutUint16(list[10:], 1)
	binary.LittleEndian.PutUint64(list[16:], uint64(bytes.Index(whole, bytesOf(victimValues(31)))/pagecheck.Size))
	for _, at := range pagesOfType(t, s, "branch") {
		for i := range int(binary.LittleEndian.Uint16(cyclic[at+10:])) {
			binary.LittleEndian.PutUint64(cyclic[at+16+16*i+8:], uint64(at/pagecheck.Size))
		}
	}
	for name, content := range map[string][]byte{"freelist": lying, "cycle": cyclic} {
		must(t, os.WriteFile(s.path, content, 0o600))
		if err := s.PutRun(t.Context(), &Run{Header: header("new")}, nil); !errors.Is(err, ErrDamaged) || !bytes.Equal(content, contentOf(t, s)) {
			t.Errorf("%s: the file changed, or error %v", name, err)
		}
		if saved := examine(t, s, content, name); saved != victimRuns {
			t.Errorf("%s: %d runs were saved", name, saved)
		}
	}
}

func TestAFreelistOfMoreThan65535Pages(t *testing.T) {
	if os.Getenv("HJBDB_SLOW") != "1" {
		t.Skip("writes 300 MB; set HJBDB_SLOW=1")
	}
	s := seeded(t)
	var a Arrays
	a.AddFloats(Values, 0, slices.Repeat([][]float64{longValues}, 24)...)
	must(t, s.PutRun(t.Context(), &Run{Header: header("run")}, &a))
	putRun(t, s, "run", nil)
	putRun(t, s, "other", longValues)
	wantSound(t, s, 3)
}
