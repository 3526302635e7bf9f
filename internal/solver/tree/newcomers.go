package tree

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// newcomer is a node that a search under way may have missed.
type newcomer struct {
	signature uint64
	column    uint16
}

// newcomers finds what a block's search could not: the nodes kept since, and the block's own earlier candidates. They
// are few, so a small hash table of columns serves, whose chains ascend. Newcomer k is node searched + k, and those past
// the last node stand for the candidates.
type newcomers struct {
	// heads[hash] and next[k] hold the complement of a newcomer's number, so that 0 ends a chain.
	heads [lanes.ColumnHashes]uint32
	next  []uint32
	nodes []newcomer
	// unmerged lists the candidates for which search found no node, and suspects those with an earlier newcomer around.
	unmerged, suspects []uint32
}

// meet measures each candidate against the earlier newcomers that are near it, and not merged themselves.
func (c *newcomers) meet(b *block, x *index) {
	c.enter(b, x)
	c.findSuspects(b)
	for _, i := range c.suspects {
		for k := range uint16(4) {
			hash := b.Columns[i].Around(k)
			if ^c.heads[hash] < uint32(len(c.nodes))+i {
				c.follow(&c.heads[hash], b, i, x)
			}
		}
	}
	for _, node := range c.nodes {
		c.heads[node.column] = 0
	}
	for _, i := range c.unmerged {
		c.heads[b.Columns[i].Own] = 0
	}
}

// enter fills the table for a block.
func (c *newcomers) enter(b *block, x *index) {
	c.nodes = x.since(b.searched, c.nodes[:0])
	c.next = resized(c.next, len(c.nodes)+b.count)
	unmerged := resized(c.unmerged, b.count)
	count := 0
	for i, node := range b.nearest[:b.count] {
		unmerged[count] = uint32(i)
		count += oneIf(node == none)
	}
	c.unmerged = unmerged[:count]
	push := func(k uint32, column uint16) {
		c.next[k] = c.heads[column]
		c.heads[column] = ^k
	}
	for _, i := range slices.Backward(c.unmerged) {
		push(uint32(len(c.nodes))+i, b.Columns[i].Own)
	}
	for k, node := range slices.Backward(c.nodes) {
		push(uint32(k), node.column)
	}
}

func (c *newcomers) findSuspects(b *block) {
	suspects := resized(c.suspects, b.count)
	nodes := len(c.nodes)
	count := 0
	for i, place := range b.Columns[:b.count] {
		earliest := ^max(c.heads[place.Around(0)], c.heads[place.Around(1)], c.heads[place.Around(2)], c.heads[place.Around(3)])
		suspects[count] = uint32(i)
		count += oneIf(earliest < uint32(nodes+i))
	}
	c.suspects = suspects[:count]
}

// follow is meet for candidate i and one chain.
func (c *newcomers) follow(link *uint32, b *block, i uint32, x *index) {
	d := x.nodes.dimension
	nodes := uint32(len(c.nodes))
	for ^*link < nodes+i {
		k := ^*link
		switch {
		case k < nodes:
			if lanes.Separation(b.Signatures[i], c.nodes[k].signature) < maxSignatureSquare {
				b.measure([]pair{{i, b.searched + k, &x.nodes.at(b.searched + k)[0]}}, d)
			}
		case b.nearest[k-nodes] != none:
			*link = c.next[k] // or a crowded column would take quadratic time
			continue
		case lanes.Separation(b.Signatures[i], b.Signatures[k-nodes]) < maxSignatureSquare:
			b.measure([]pair{{i, b.searched + k, &b.states[int(k-nodes)*d]}}, d)
		}
		link = &c.next[k]
	}
}
