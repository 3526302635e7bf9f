package pagecheck

import (
	"context"
	"fmt"
	"slices"
)

// Survey is the outcome of a walk.
type Survey struct {
	// Faults tell what is wrong with the file's structure. The end of the context is one too.
	Faults []error

	file    *File
	reached []bool // by page
	visit   func(buckets []string, item Item)
}

// Walk visits, unless visit is nil, each value that sound pages lead to, with the names of
// the buckets around it. It checks that every page is either free or used exactly once.
func (f *File) Walk(ctx context.Context, visit func(buckets []string, item Item)) *Survey {
	s := &Survey{file: f, reached: make([]bool, f.size/Size+1), visit: visit}
	if root, err := f.page(f.root); s.sound(err) {
		s.descend(ctx, root, nil, "", 0)
	}
	if s.sound(ctx.Err()) {
		s.account()
	}
	return s
}

func (s *Survey) sound(err error) bool {
	if err != nil {
		s.Faults = append(s.Faults, err)
	}
	return err == nil
}

// descend walks a node whose keys must lie below limit, unless that is empty.
func (s *Survey) descend(ctx context.Context, n *node, buckets []string, limit string, depth int) {
	if ctx.Err() != nil || !s.sound(claim(s.reached, n.page, n.span)) {
		return
	}
	if depth > maxDepth {
		s.sound(fmt.Errorf("page %d lies too deep", n.page))
		return
	}
	if limit != "" && n.items[len(n.items)-1].Key >= limit {
		s.sound(fmt.Errorf("page %d holds a key that belongs to a later page", n.page))
	}
	for i, item := range n.items {
		switch {
		case !n.leaf:
			below := limit
			if i+1 < len(n.items) {
				below = n.items[i+1].Key
			}
			if child, err := s.file.child(&item); s.sound(err) {
				s.descend(ctx, child, buckets, below, depth+1)
			}
		case item.Bucket:
			if root, err := s.file.bucket(&item); s.sound(err) {
				s.descend(ctx, root, append(slices.Clip(buckets), item.Key), "", depth+1)
			} else if item.Size > bucketHeaderSize {
				s.reached[n.page] = false // Scavenge may get more out of an inline bucket
			}
		case s.visit != nil:
			s.visit(buckets, item)
		}
	}
}

func claim(taken []bool, page, span uint64) error {
	if at := slices.Index(taken[page:page+span], true); at >= 0 {
		return fmt.Errorf("page %d has two uses", page+uint64(at))
	}
	for i := range span {
		taken[page+i] = true
	}
	return nil
}

// account checks that the free pages are just those that the walk did not reach.
func (s *Survey) account() {
	list, err := s.file.readFreelist()
	if !s.sound(err) {
		return
	}
	taken := slices.Clone(s.reached[:s.file.pages])
	err = claim(taken, s.file.freelist, list.span)
	for i := 0; err == nil && i < len(list.free); i++ {
		err = claim(taken, list.free[i], 1)
	}
	if lost := slices.Index(taken[2:], false); s.sound(err) && lost >= 0 && len(s.Faults) == 0 {
		s.sound(fmt.Errorf("page %d is neither free nor in use", lost+2))
	}
}

// Scavenge visits whatever looks like a value on the pages that the walk did not reach,
// free ones included. Much of it is stale or no value at all: the caller needs checksums.
func (s *Survey) Scavenge(ctx context.Context, visit func(Item)) {
	for page := 2; page < len(s.reached) && ctx.Err() == nil; page++ {
		if !s.reached[page] {
			s.file.scavenge(int64(page)*Size, s.file.size, uint64(page), visit)
		}
	}
}

// scavenge reads a leaf of which any one field may be wrong. An inline leaf has page 0.
func (f *File) scavenge(offset, end int64, page uint64, visit func(Item)) {
	w := window{file: f, end: end}
	header, err := w.bytes(offset, headerSize+elementSize)
	if err != nil {
		return
	}
	count := int64(order.Uint16(header[10:]))
	// The first key follows the last element, so its distance gives the count again.
	recount := int64(order.Uint32(header[headerSize+4:])) / elementSize
	numbered, leaf := order.Uint64(header) == page, order.Uint16(header[8:]) == leafPage
	if plausible := numbered && leaf || (numbered || leaf) && count == recount; !plausible {
		return
	}
	for i := range min(max(count, recount), Size/elementSize) {
		at := offset + headerSize + i*elementSize
		element, err := w.bytes(at, elementSize)
		if err != nil {
			return
		}
		element = slices.Clone(element)
		order.PutUint32(element, 0) // the flags may be the wrong field: try the value both ways
		item, err := w.item(at, element, true)
		if err != nil {
			continue
		}
		visit(item)
		if page != 0 {
			f.scavenge(item.Offset+bucketHeaderSize, item.Offset+item.Size, 0, visit)
		}
	}
}
