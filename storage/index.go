package storage

import (
	"fmt"
	"slices"
	"sort"
	"strings"
)

// The index holds three sorts of entry.
const (
	idPrefix     = "id/"     // a record: its Target is its problem
	tagPrefix    = "tag/"    // a tag: its Target is an id
	latestPrefix = "latest/" // a kind: its Target is the id with the greatest Used

	maxEntries = 32
)

// entry is an element of an index node. In an inner node, Target is the key of a child, and
// Key is at most the child's least key. Its fields are stored by position.
type entry struct {
	_msgpack struct{} `msgpack:",as_array"` //nolint:unused // read by msgpack
	Key      string
	Target   string
	// Sum is the checksum of the envelope, or of the child.
	Sum  uint32
	Kind Kind
	// Used is when the result was last stored or touched, in nanoseconds since 1970.
	Used int64
}

func (e entry) id() string { return strings.TrimPrefix(e.Key, idPrefix) }
func (e entry) ref() Ref   { return Ref{e.Kind, e.id()} }

type indexNode struct {
	// Height is 0 for a leaf.
	Height  int     `msgpack:"height"`
	Entries []entry `msgpack:"entries"`
	changed bool
}

// below returns the position of the last entry whose key is at most key, or else 0.
func (n *indexNode) below(key string) int {
	return max(0, sort.Search(len(n.Entries), func(i int) bool { return n.Entries[i].Key > key })-1)
}

// index is a B-tree whose nodes hold their children's checksums. It proves that a key is
// absent, which bbolt's tree cannot: there a flipped bit just hides a key. Nodes are never
// merged, since gc builds the index anew.
type index struct {
	head
	nodes map[string]*indexNode // those loaded or made, by key
	load  func(link entry, parent *indexNode) (*indexNode, error)
}

func (x *index) node(link entry, parent *indexNode) (n *indexNode, err error) {
	if link.Target == "" {
		return &indexNode{}, nil
	}
	if n = x.nodes[link.Target]; n == nil || parent != nil && n.Height != parent.Height-1 {
		if n, err = x.load(link, parent); err == nil {
			x.nodes[link.Target] = n
		}
	}
	return n, err
}

// get returns the entry with a key, or nil.
func (x *index) get(key string) (*entry, error) {
	n, err := x.node(x.Root, nil)
	for err == nil && len(n.Entries) > 0 {
		e := n.Entries[n.below(key)]
		if n.Height == 0 {
			if e.Key != key {
				break
			}
			return &e, nil
		}
		n, err = x.node(e, n)
	}
	return nil, err
}

// scan returns the entries whose keys start with the prefix, ascending.
func (x *index) scan(prefix string) ([]entry, error) { return x.collect(nil, x.Root, nil, prefix) }

func (x *index) collect(found []entry, link entry, parent *indexNode, prefix string) ([]entry, error) {
	n, err := x.node(link, parent)
	if err != nil {
		return nil, err
	}
	for i, e := range n.Entries[n.below(prefix):] {
		matches := strings.HasPrefix(e.Key, prefix)
		if i > 0 && !matches {
			break
		}
		if n.Height > 0 {
			if found, err = x.collect(found, e, n, prefix); err != nil {
				return nil, err
			}
		} else if matches {
			found = append(found, e)
		}
	}
	return found, nil
}

func (x *index) put(e entry) error       { return x.change(e.Key, []entry{e}) }
func (x *index) delete(key string) error { return x.change(key, nil) }

// change puts one entry or none in the place of a key.
func (x *index) change(key string, with []entry) error {
	if x.Root.Target == "" {
		x.Root = x.add(0, nil)
	}
	root, err := x.node(x.Root, nil)
	if err != nil {
		return err
	}
	split, err := x.changeBelow(root, key, with)
	if split != nil {
		x.Root = x.add(root.Height+1, []entry{x.Root, *split})
	}
	return err
}

// changeBelow returns the link to a new right neighbour of n, if n had to be split.
func (x *index) changeBelow(n *indexNode, key string, with []entry) (*entry, error) {
	n.changed = true
	if n.Height == 0 {
		from, found := slices.BinarySearchFunc(n.Entries, key, func(e entry, key string) int { return strings.Compare(e.Key, key) })
		to := from
		if found {
			to++
		}
		n.Entries = slices.Replace(n.Entries, from, to, with...)
	} else {
		at := n.below(key)
		child, err := x.node(n.Entries[at], n)
		if err != nil {
			return nil, err
		}
		split, err := x.changeBelow(child, key, with)
		if split == nil {
			return nil, err
		}
		n.Entries = slices.Insert(n.Entries, at+1, *split)
	}
	if len(n.Entries) <= maxEntries {
		return nil, nil
	}
	right := slices.Clone(n.Entries[maxEntries/2:])
	n.Entries = n.Entries[:maxEntries/2]
	link := x.add(n.Height, right)
	link.Key = right[0].Key
	return &link, nil
}

func (x *index) add(height int, entries []entry) (link entry) {
	link.Target = fmt.Sprintf("%s%08d", nodePrefix, x.Nodes)
	x.nodes[link.Target] = &indexNode{Height: height, Entries: entries, changed: true}
	x.Nodes++
	return link
}

// flush writes the changed nodes below a link, children first, and renews its checksum.
func (x *index) flush(link *entry, write func(key string, content []byte) (sum uint32)) error {
	n := x.nodes[link.Target]
	if n == nil || !n.changed {
		return nil
	}
	n.changed = false
	for i := 0; n.Height > 0 && i < len(n.Entries); i++ {
		if err := x.flush(&n.Entries[i], write); err != nil {
			return err
		}
	}
	content, err := encode(n)
	if err == nil {
		link.Sum = write(link.Target, content)
	}
	return err
}
