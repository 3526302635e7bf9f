package storage

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"

	"github.com/hjbdb/hjbdb/storage/internal/filelock"
	"github.com/hjbdb/hjbdb/storage/internal/pagecheck"
)

// Reader reads one consistent view of the store. What it returns stays valid after the
// view ends. It is not safe for concurrent use.
type Reader struct {
	path   string
	file   *pagecheck.File // nil for an empty store
	format int
	index  index
	hold   *hold // nil unless the store is held
	// found, if it is set, has the places where a key was seen, and stands in for bbolt's tree.
	found map[string][]pagecheck.Item

	// Reads of a few elements tend to repeat the envelope and the chunk.
	lastEntry    entry
	lastEnvelope *envelope
	lastChunkKey string
	lastChunk    []byte
	// recent is shared by the views of a Store.
	recent *atomic.Pointer[recentEnvelope]
}

func newReader(path string) *Reader {
	r := &Reader{path: path, format: firstFormat, recent: new(atomic.Pointer[recentEnvelope])}
	r.index = index{nodes: map[string]*indexNode{}, load: r.loadNode}
	return r
}

func openReader(path string, locked *filelock.File) (*Reader, error) {
	r := newReader(path)
	file, err := pagecheck.Open(locked, locked.Info.Size())
	switch {
	case errors.Is(err, pagecheck.ErrForeign):
		return nil, r.foreign()
	case err != nil:
		return nil, r.damaged("%v", err)
	case file.Txid() < 2:
		return r, nil
	}
	r.file = file
	return r, r.loadHead()
}

func (r *Reader) damaged(format string, args ...any) error {
	return &damageError{r.path, fmt.Sprintf(format, args...)}
}

func (r *Reader) loadNode(link entry, parent *indexNode) (*indexNode, error) {
	n, err := load[indexNode](r, "a part of the index", &link.Sum, metaBucket, link.Target)
	if err == nil && (n.Height < 0 || n.Height > 0 && len(n.Entries) == 0 || parent != nil && n.Height != parent.Height-1) {
		return nil, r.damaged("the index is malformed at %s", link.Target)
	}
	return n, err
}

// envelope reads the envelope that an entry of the index stands for.
func (r *Reader) envelope(at entry) (*envelope, error) {
	if r.lastEnvelope == nil || r.lastEntry != at {
		e, err := load[envelope](r, "the record of "+at.ref().String(), &at.Sum, at.Target, recordPrefix+at.id())
		if err != nil {
			return nil, err
		}
		r.lastEntry, r.lastEnvelope = at, e
	}
	copied := *r.lastEnvelope
	return &copied, nil
}

// load decodes the value at a path, which must have the checksum sum unless that is nil.
func load[T document](r *Reader, what string, sum *uint32, path ...string) (*T, error) {
	content, err := r.unseal(nil, sum, path)
	var value *T
	if err == nil {
		value, err = decode[T](content)
	}
	if err != nil {
		return nil, r.damaged("%s is unreadable (%v)", what, err)
	}
	return value, nil
}

// unseal reads and checks the value at a path, into dst if that is not nil.
func (r *Reader) unseal(dst []byte, sum *uint32, path []string) ([]byte, error) {
	key := path[len(path)-1]
	places := r.found[key]
	if r.found == nil {
		item, err := r.file.Find(path...)
		if err != nil {
			return nil, err
		}
		if item != nil {
			places = []pagecheck.Item{*item}
		}
	}
	if len(places) == 0 {
		return nil, errors.New("it is missing")
	}
	for _, item := range places {
		if content, got, ok := r.unsealItem(dst, item); ok && (sum == nil || *sum == got) {
			return content, nil
		}
	}
	return nil, errors.New("it fails its checksum")
}

// maxDocumentSize is far above any record, and bounds what a wrong size can allocate.
const maxDocumentSize = 1 << 27

func (r *Reader) unsealItem(dst []byte, item pagecheck.Item) (content []byte, sum uint32, ok bool) {
	size := item.Size - sealSize
	if size < 0 || size > maxDocumentSize || dst != nil && int64(len(dst)) != size {
		return nil, 0, false
	}
	if dst == nil {
		dst = make([]byte, size)
	}
	var stored [sealSize]byte
	if r.file.Read(item.Offset, dst) != nil || r.file.Read(item.Offset+size, stored[:]) != nil {
		return nil, 0, false
	}
	sum = checksum(item.Key, dst)
	return dst, sum, sum == binary.LittleEndian.Uint32(stored[:])
}

// readStream fills dst from an offset in the stream of a record's arrays.
func (r *Reader) readStream(of Ref, e *envelope, offset int64, dst []byte) error {
	for len(dst) > 0 {
		chunk, skip := offset/chunkSize, offset%chunkSize
		length, path := e.chunkLength(chunk), e.chunkPath(chunk)
		n := min(int64(len(dst)), length-skip)
		var err error
		if n == length {
			_, err = r.unseal(dst[:n], nil, path)
		} else if err = r.cacheChunk(path, length); err == nil {
			copy(dst, r.lastChunk[skip:])
		}
		if err != nil {
			return r.damaged("chunk %d of the arrays of %v is unreadable (%v)", chunk, of, err)
		}
		dst, offset = dst[n:], offset+n
	}
	return nil
}

func (r *Reader) cacheChunk(path []string, length int64) error {
	key := path[len(path)-1]
	if key == r.lastChunkKey && length == int64(len(r.lastChunk)) {
		return nil
	}
	r.lastChunkKey, r.lastChunk = "", slices.Grow(r.lastChunk[:0], int(length))[:length]
	_, err := r.unseal(r.lastChunk, nil, path)
	if err == nil {
		r.lastChunkKey = key
	}
	return err
}
