package nodes

import (
	"context"
	"slices"

	"github.com/hjbdb/hjbdb/storage"
)

// pageElements bounds the elements of an array that are read in one transaction.
const pageElements = 1 << 20

// pager reads an array that has a fixed number of elements for each new node. A page spans many small levels,
// because every transaction decodes the run's record, whose size grows with the number of levels.
type pager struct {
	tree *Tree
	// length counts a node's elements.
	length int
	// next is the first node that is unread, and last the level to end with.
	next span
	last int
}

// span is a run of the nodes that are born at a level, counted from 0.
type span struct{ level, first, count int }

func (t *Tree) newPager(first, last, length int) *pager {
	return &pager{tree: t, length: length, next: span{level: first}, last: last}
}

func (p *pager) done() bool { return p.next.level > p.last }

// advance returns the spans of the next page. None is empty.
func (p *pager) advance() (spans []span) {
	for room := max(1, pageElements/p.length); room > 0 && !p.done(); {
		s := p.next
		left := p.tree.Run.Tree.LevelSizes[s.level] - s.first
		s.count = min(left, room)
		if s.count > 0 {
			spans = append(spans, s)
		}
		room -= s.count
		p.next.first += s.count
		if s.count == left {
			p.next = span{level: s.level + 1}
		}
	}
	return spans
}

// readPage returns the spans of the next page, and the elements of each.
func readPage[T float64 | uint32](ctx context.Context, p *pager, array storage.Array,
	get func(r *storage.Reader, id string, a storage.Array, level, from, count int) ([]T, error),
) (spans []span, elements [][]T, err error) {
	spans = p.advance()
	err = p.tree.store.View(ctx, func(r *storage.Reader) error {
		for _, s := range spans {
			part, err := get(r, p.tree.Run.ID, array, s.level, s.first*p.length, s.count*p.length)
			if err != nil {
				return err
			}
			elements = append(elements, part)
		}
		return nil
	})
	return spans, elements, err
}

// originReader hands out the origins of a full-order run, a level at a time.
type originReader struct {
	pages  *pager
	unused []uint32
}

// next returns the origins of the next level, which has count new nodes.
func (o *originReader) next(ctx context.Context, count int) ([]uint32, error) {
	for len(o.unused) < count {
		_, parts, err := readPage(ctx, o.pages, storage.Origins, (*storage.Reader).Uint32s)
		if err != nil {
			return nil, err
		}
		o.unused = append(o.unused, slices.Concat(parts...)...)
	}
	origins := o.unused[:count]
	o.unused = o.unused[count:]
	return origins, nil
}
