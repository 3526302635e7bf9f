package pagecheck

import (
	"fmt"
	"slices"
	"sort"
)

const (
	maxDepth    = 64      // of branches and buckets; more is a cycle
	maxKeySize  = 1 << 15 // bbolt's limit
	cachedNodes = 256
)

// Item is a key, and the place in the file of its value.
type Item struct {
	Key          string
	Offset, Size int64
	// Bucket tells that the value is a bucket's header.
	Bucket bool
	child  uint64 // in a branch
}

// node is a branch or a leaf, on one or more consecutive pages or inline in a value.
type node struct {
	page, span uint64 // both 0 if it is inline
	leaf       bool
	items      []Item
}

// Find returns the item at a path of bucket names that ends in a key, or nil. It checks
// the pages that bbolt would visit to get or put that key.
func (f *File) Find(path ...string) (*Item, error) {
	var found *Item
	n, err := f.page(f.root)
	for i, key := range path {
		if i > 0 {
			n, err = f.bucket(found)
		}
		if err != nil {
			return nil, err
		}
		if found, err = f.search(n, key); found == nil {
			return nil, err
		}
	}
	return found, nil
}

func (f *File) search(n *node, key string) (found *Item, err error) {
	for range maxDepth {
		after := sort.Search(len(n.items), func(i int) bool { return n.items[i].Key > key })
		if n.leaf {
			if after > 0 && n.items[after-1].Key == key {
				return &n.items[after-1], nil
			}
			return nil, nil
		}
		if n, err = f.child(&n.items[max(after-1, 0)]); err != nil {
			return nil, err
		}
	}
	return nil, fmt.Errorf("page %d lies on a cycle", n.page)
}

// child follows an item of a branch, which repeats the first key of its child.
func (f *File) child(item *Item) (*node, error) {
	n, err := f.page(item.child)
	if err == nil && (len(n.items) == 0 || n.items[0].Key != item.Key) {
		return nil, fmt.Errorf("page %d does not begin with the key that leads to it", n.page)
	}
	return n, err
}

// bucket returns the root of the bucket that an item holds.
func (f *File) bucket(item *Item) (*node, error) {
	if !item.Bucket || item.Size < bucketHeaderSize {
		return nil, fmt.Errorf("%.80q is not a bucket", item.Key)
	}
	var header [bucketHeaderSize]byte
	if err := f.Read(item.Offset, header[:]); err != nil {
		return nil, err
	}
	root := order.Uint64(header[:])
	if root != 0 && item.Size == bucketHeaderSize {
		return f.page(root)
	}
	n, size, err := f.parse(item.Offset+bucketHeaderSize, item.Size-bucketHeaderSize)
	if err != nil || root != 0 || !n.leaf || n.page != 0 || size != item.Size-bucketHeaderSize {
		return nil, fmt.Errorf("bucket %.80q is malformed", item.Key)
	}
	n.span = 0
	return n, nil
}

func (f *File) page(number uint64) (*node, error) {
	if number < 2 || number >= f.pages {
		return nil, fmt.Errorf("page %d lies outside the file", number)
	}
	if _, free := slices.BinarySearch(f.free, number); free {
		return nil, fmt.Errorf("page %d is both free and in use", number)
	}
	offset := int64(number) * Size
	if n := f.nodes[offset]; n != nil {
		return n, nil
	}
	n, size, err := f.parse(offset, f.Used()-offset)
	if err != nil {
		return nil, fmt.Errorf("page %d: %w", number, err)
	}
	// bbolt gives a node just the pages that it needs, and frees as many as the header says.
	if n.page != number || n.span != uint64(size+Size-1)/Size {
		return nil, fmt.Errorf("page %d has a wrong header", number)
	}
	if len(f.nodes) >= cachedNodes {
		clear(f.nodes)
	}
	f.nodes[offset] = n
	return n, nil
}

// parse reads the node at an offset, and returns its size, which is at most room.
// Its keys must ascend, and follow the elements and each other's values without a gap.
func (f *File) parse(offset, room int64) (n *node, size int64, err error) {
	w := window{file: f, end: offset + room}
	header, err := w.bytes(offset, headerSize)
	if err != nil {
		return nil, 0, err
	}
	kind, count := order.Uint16(header[8:]), int64(order.Uint16(header[10:]))
	if kind != leafPage && (kind != branchPage || count == 0) {
		return nil, 0, fmt.Errorf("its kind %#x is neither a leaf nor a branch", kind)
	}
	n = &node{page: order.Uint64(header), span: uint64(order.Uint32(header[12:])) + 1, leaf: kind == leafPage}
	elements, err := w.bytes(offset+headerSize, count*elementSize)
	if err != nil {
		return nil, 0, err
	}
	next := offset + headerSize + count*elementSize
	for i := range count {
		item, err := w.item(offset+headerSize+i*elementSize, elements[i*elementSize:], n.leaf)
		if err != nil || item.Offset-int64(len(item.Key)) != next || i > 0 && item.Key <= n.items[i-1].Key {
			return nil, 0, fmt.Errorf("its element %d is out of place", i)
		}
		n.items, next = append(n.items, item), item.Offset+item.Size
	}
	return n, next - offset, nil
}

// window reads a page or so at a time, so that the long values between keys are skipped.
type window struct {
	file       *File
	start, end int64
	buffer     []byte
}

func (w *window) bytes(offset, size int64) ([]byte, error) {
	if offset+size > w.end {
		return nil, fmt.Errorf("it reaches past byte %d", w.end)
	}
	if offset < w.start || offset+size > w.start+int64(len(w.buffer)) {
		buffer := make([]byte, min(max(size, Size), w.end-offset))
		if err := w.file.Read(offset, buffer); err != nil {
			return nil, err
		}
		w.start, w.buffer = offset, buffer
	}
	return w.buffer[offset-w.start:][:size], nil
}

// item decodes the element e, which lies at an offset.
func (w *window) item(offset int64, e []byte, leaf bool) (item Item, err error) {
	var flags uint32
	if leaf { // flags, distance to the key, key size, value size
		flags, item.Size, e = order.Uint32(e), int64(order.Uint32(e[12:])), e[4:]
	} else { // distance to the key, key size, page
		item.child = order.Uint64(e[8:])
	}
	keyOffset, keySize := offset+int64(order.Uint32(e)), int64(order.Uint32(e[4:]))
	item.Offset, item.Bucket = keyOffset+keySize, flags == 1
	if flags > 1 || keySize == 0 || keySize > maxKeySize || item.Offset+item.Size > w.end {
		return item, fmt.Errorf("the element at byte %d is malformed", offset)
	}
	key, err := w.bytes(keyOffset, keySize)
	item.Key = string(key)
	return item, err
}
