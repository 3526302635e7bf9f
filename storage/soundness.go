package storage

import (
	"cmp"
	"context"
	"os"
	"strconv"
	"strings"
	"sync"

	"github.com/hjbdb/hjbdb/storage/internal/filelock"
	"github.com/hjbdb/hjbdb/storage/internal/netfs"
	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

// A write reuses free pages. In a file whose structure is damaged, these may hold the last
// copy of a record, which a salvage would find. So no write goes to such a file, wherever
// the damage lies. A damaged value in a sound structure is no obstacle: it can be replaced.

// networkFileSystem is a variable for the tests, which can't mount one.
var networkFileSystem = netfs.Name

// writeHistory is what a Store and its copies remember of their writes.
type writeHistory struct {
	warned sync.Once
	mutex  sync.Mutex
	// sound describes the file when its structure was last known to be sound.
	sound os.FileInfo
}

func (h *writeHistory) knowsSound(now os.FileInfo) bool {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	return h.sound != nil && os.SameFile(h.sound, now) && h.sound.Size() == now.Size() && h.sound.ModTime().Equal(now.ModTime())
}

func (h *writeHistory) noteSound(now os.FileInfo) {
	h.mutex.Lock()
	defer h.mutex.Unlock()
	h.sound = now
}

// openForWriting is openReader, and refuses a file that a write could harm. It walks the
// file's structure, unless nothing but this Store has changed the file since it last did.
func (s *Store) openForWriting(ctx context.Context, file *filelock.File) (*Reader, error) {
	s.history.warned.Do(s.warnOfNetwork)
	r, err := openReader(s.path, file)
	if err != nil || r.file == nil {
		return r, err
	}
	if err := r.file.CheckFreelist(ctx); err != nil {
		return nil, cmp.Or(ctx.Err(), r.damaged("%v", err))
	}
	if s.history.knowsSound(file.Info) {
		return r, nil
	}
	if err := r.checkStructure(ctx); err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	s.history.noteSound(file.Info)
	return r, nil
}

func (s *Store) warnOfNetwork() {
	if name := networkFileSystem(s.path); name != "" {
		s.warn("%s is on a network file system (%s), where commands on two machines at once can damage it; "+
			"use it from one machine only, or keep it on a local disk with --db and copy it when no command runs", s.path, name)
	}
}

// checkStructure verifies all of bbolt's pages and keys, and the index. It reads no record and no array.
func (r *Reader) checkStructure(ctx context.Context) error {
	entries, err := r.index.scan("")
	if err != nil {
		return err
	}
	reached := map[[2]string]bool{}
	var garbled string
	walk := r.file.Walk(ctx, func(buckets []string, item pagecheck.Item) {
		switch {
		case len(buckets) == 1:
			reached[[2]string{buckets[0], item.Key}] = true
		case len(buckets) == 2 && buckets[1] != segmentOf(item.Key):
			garbled = item.Key
		}
	})
	if len(walk.Faults) > 0 {
		return r.damaged("%v", walk.Faults[0])
	}
	if garbled != "" {
		return r.damaged("the key %.80q or the name of its bucket is garbled", garbled)
	}
	for _, at := range entries {
		inPlace := reached[[2]string{at.Target, recordPrefix + at.id()}] && reached[[2]string{at.Target, homePrefix + at.Target}]
		if strings.HasPrefix(at.Key, idPrefix) && !inPlace {
			return r.damaged("the record of %v is not in its place", at.ref())
		}
	}
	return nil
}

// segmentOf returns the name of the bucket that the key of a chunk belongs in, or "" for a garbled key.
func segmentOf(chunkKey string) string {
	rest, isChunk := strings.CutPrefix(chunkKey, chunkPrefix)
	stream, number, _ := strings.Cut(rest, "/")
	chunk, err := strconv.ParseInt(number, 10, 64)
	if !isChunk || err != nil {
		return ""
	}
	e := envelope{Stream: stream}
	return e.segmentPath(chunk / segmentChunks)[1]
}
