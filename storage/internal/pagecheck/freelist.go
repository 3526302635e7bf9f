package pagecheck

import (
	"bytes"
	"context"
	"fmt"
	"hash/crc32"
	"io"
)

// freelist is the list of the pages that bbolt may overwrite.
type freelist struct {
	span uint64
	free []uint64
	sum  uint32
}

func (f *File) readFreelist() (*freelist, error) {
	malformed := fmt.Errorf("the list of free pages, on page %d, is malformed", f.freelist)
	if f.freelist < 2 || f.freelist >= f.pages {
		return nil, malformed
	}
	offset := int64(f.freelist) * Size
	w := window{file: f, end: f.Used()}
	header, err := w.bytes(offset, headerSize+8)
	if err != nil {
		return nil, err
	}
	list := &freelist{span: uint64(order.Uint32(header[12:])) + 1}
	start, count := uint64(headerSize), uint64(order.Uint16(header[10:]))
	if count == 0xFFFF { // the count is too large for the header, and comes first
		start, count = start+8, order.Uint64(header[headerSize:])
	}
	if order.Uint64(header) != f.freelist || order.Uint16(header[8:]) != freelistPage ||
		count > f.pages || f.freelist+list.span > f.pages || start+8*count > list.span*Size {
		return nil, malformed
	}
	body, err := w.bytes(offset, int64(start+8*count))
	if err != nil {
		return nil, err
	}
	list.sum, list.free = crc32.ChecksumIEEE(body), make([]uint64, count)
	previous := uint64(1)
	for i := range list.free {
		page := order.Uint64(body[start+8*uint64(i):])
		if page <= previous || page >= f.pages {
			return nil, malformed
		}
		list.free[i], previous = page, page
	}
	return list, nil
}

// stamp returns the note that vouches for a list, and its place: a sector of the older
// meta page that bbolt does not read, and that the next commit clears.
func (f *File) stamp(list *freelist) (note []byte, offset int64) {
	return order.AppendUint32(order.AppendUint64(nil, f.txid), list.sum), int64((f.txid+1)%2)*Size + Size/2
}

// Vouch notes the checksum of the list of free pages that a commit has just written.
// The note speeds up CheckFreelist, and shows that the commit took place.
func (f *File) Vouch(w io.WriterAt) error {
	list, err := f.readFreelist()
	if err == nil {
		_, err = w.WriteAt(f.stamp(list))
	}
	return err
}

// vouchedForNext tells whether the newest meta page bears the note of a later commit, whose own meta page is then lost.
func (f *File) vouchedForNext() bool {
	var txid [8]byte
	err := f.Read(int64(f.txid%2)*Size+Size/2, txid[:])
	return err == nil && order.Uint64(txid[:]) == f.txid+1
}

// CheckFreelist makes sure that no page in use is listed as free: by the note that Vouch
// left, or else by a walk through the whole file. From then on, Find refuses free pages.
func (f *File) CheckFreelist(ctx context.Context) error {
	list, err := f.readFreelist()
	if err != nil {
		return err
	}
	want, offset := f.stamp(list)
	note := make([]byte, len(want))
	if err := f.Read(offset, note); err != nil {
		return err
	}
	if !bytes.Equal(note, want) {
		if faults := f.Walk(ctx, nil).Faults; len(faults) > 0 {
			return faults[0]
		}
	}
	f.free = list.free
	return nil
}
