package tree

import (
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// A column holds the cells of the index that share their first two coordinates. Column (i, j) hashes
// to i + j columnStride, modulo columnHashes. Their ratio is the golden one, which spreads a patch most evenly.
const (
	columnHashes = 1 << 14
	columnStride = 10125
)

// columns holds the hashes of a point's own column, and of the lowest of the four that lie within its reach.
type columns struct{ own, lowest uint16 }

// columnsAround takes a point's first two coordinates, in units.
func columnsAround(x, y uint32) columns {
	hash := func(x, y uint32) uint16 { return uint16((x/lanes.Cell + y/lanes.Cell*columnStride) % columnHashes) }
	return columns{own: hash(x, y), lowest: hash(x-lanes.Cell/2, y-lanes.Cell/2)}
}

// around returns the hashes of the four columns.
func (c columns) around() (a, b, d, e uint16) {
	above := c.lowest + columnStride
	return c.lowest % columnHashes, (c.lowest + 1) % columnHashes, above % columnHashes, (above + 1) % columnHashes
}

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
	heads [columnHashes]uint32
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
		h0, h1, h2, h3 := b.columns[i].around()
		for _, hash := range [...]uint16{h0, h1, h2, h3} {
			if ^c.heads[hash] < uint32(len(c.nodes))+i {
				c.follow(&c.heads[hash], b, i, x)
			}
		}
	}
	for _, node := range c.nodes {
		c.heads[node.column] = 0
	}
	for _, i := range c.unmerged {
		c.heads[b.columns[i].own] = 0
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
		push(uint32(len(c.nodes))+i, b.columns[i].own)
	}
	for k, node := range slices.Backward(c.nodes) {
		push(uint32(k), node.column)
	}
}

func (c *newcomers) findSuspects(b *block) {
	suspects := resized(c.suspects, b.count)
	nodes := len(c.nodes)
	count := 0
	for i, place := range b.columns[:b.count] {
		h0, h1, h2, h3 := place.around()
		earliest := ^max(c.heads[h0], c.heads[h1], c.heads[h2], c.heads[h3])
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
			if lanes.Separation(b.signatures[i], c.nodes[k].signature) < maxSignatureSquare {
				b.measure([]pair{{i, b.searched + k, &x.nodes.at(b.searched + k)[0]}}, d)
			}
		case b.nearest[k-nodes] != none:
			*link = c.next[k] // or a crowded column would take quadratic time
			continue
		case lanes.Separation(b.signatures[i], b.signatures[k-nodes]) < maxSignatureSquare:
			b.measure([]pair{{i, b.searched + k, &b.states[int(k-nodes)*d]}}, d)
		}
		link = &c.next[k]
	}
}
