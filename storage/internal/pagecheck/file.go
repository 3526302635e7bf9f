// Package pagecheck reads a bbolt file without trusting it. bbolt maps the file and follows
// what it finds there, so a flipped bit can make it fault, recurse without end, or
// overwrite a page that is in use. Here each page is read by a system call and checked
// before it is followed. The package imports nothing of hjbdb.
package pagecheck

import (
	"encoding/binary"
	"errors"
	"fmt"
	"hash/fnv"
	"io"
)

// Size is the size of a page, in bytes.
const Size = 4096

// The layout of version 2 of bbolt's format, as little-endian machines write it.
const (
	headerSize       = 16 // of a page: number (8), kind (2), count (2), further pages (4)
	elementSize      = 16
	bucketHeaderSize = 16 // root page (8), sequence (8); with root 0, a leaf follows inline
	metaSize         = 64
	magic            = 0xED0CDAED

	branchPage   = 0x01
	leafPage     = 0x02
	freelistPage = 0x10
)

var order = binary.LittleEndian

// ErrForeign tells of a file that bbolt did not write, or wrote with another page size.
var ErrForeign = errors.New("not a bbolt file with pages of 4096 bytes")

// File is the last committed state of a bbolt file. It is not safe for concurrent use.
type File struct {
	meta
	source io.ReaderAt
	size   int64
	nodes  map[int64]*node // recently read, by offset
	free   []uint64        // ascending; set by CheckFreelist
}

type meta struct {
	root, freelist, pages, txid uint64
}

// Open reads the meta pages. Even with an error, it returns a File to Walk and Scavenge.
//
// bbolt falls back on the older meta page if the newer fails its checksum, which would
// pass off an earlier state as the current one. Here either failure is an error,
// and so are two pages that are not those of the last two transactions.
func Open(source io.ReaderAt, size int64) (*File, error) {
	f := &File{source: source, size: size, nodes: map[int64]*node{}}
	first, firstErr := f.readMeta(0)
	second, secondErr := f.readMeta(1)
	if size == 0 || firstErr == nil && first.txid == 0 && second.txid <= 1 && size <= 4*Size {
		return f, nil // created, perhaps only in part, and never committed to
	}
	if f.meta = first; second.txid > first.txid {
		f.meta = second
	}
	switch {
	case errors.Is(firstErr, ErrForeign) && errors.Is(secondErr, ErrForeign):
		return f, ErrForeign
	case f.pages > uint64(size/Size) || size < 2*Size:
		f.pages = uint64(size / Size)
		return f, fmt.Errorf("it is cut short at %d bytes", size)
	case firstErr != nil || secondErr != nil:
		return f, errors.New("one of its two meta pages fails its checksum")
	case max(first.txid, second.txid) != min(first.txid, second.txid)+1 || f.vouchedForNext():
		return f, errors.New("the meta page of its last transaction was overwritten by an older one")
	}
	return f, nil
}

func (f *File) readMeta(page int64) (meta, error) {
	b := make([]byte, metaSize)
	if f.Read(page*Size+headerSize, b) != nil || order.Uint32(b) != magic {
		return meta{}, ErrForeign
	}
	sum := fnv.New64a()
	_, _ = sum.Write(b[:56]) // a hash accepts all
	if sum.Sum64() != order.Uint64(b[56:]) {
		return meta{}, errors.New("wrong checksum")
	}
	if order.Uint32(b[4:]) != 2 || order.Uint32(b[8:]) != Size {
		return meta{}, ErrForeign
	}
	return meta{root: order.Uint64(b[16:]), freelist: order.Uint64(b[32:]), pages: order.Uint64(b[40:]), txid: order.Uint64(b[48:])}, nil
}

// Txid returns the number of the last transaction. It is below 2 if there was none.
func (f *File) Txid() uint64 { return f.txid }

// Used returns the length of the part of the file that transactions have written.
func (f *File) Used() int64 { return int64(f.pages) * Size }

// Read fills dst from an offset.
func (f *File) Read(offset int64, dst []byte) error {
	if n, err := f.source.ReadAt(dst, offset); n < len(dst) {
		return fmt.Errorf("reading at byte %d: %w", offset, err)
	}
	return nil
}
