package tree

import "slices"

// settle leaves in nearest the node of each candidate, and adds the new nodes to the index.
func (b *block) settle(x *index, c *newcomers) {
	first := uint32(x.nodes.size)
	if x.threshold > 0 {
		c.meet(b, x)
	}
	b.number(first)
	if len(b.kept) == b.count {
		x.nodes.add(b.states[:b.count*x.nodes.dimension])
	} else {
		x.nodes.addAt(b.states, b.kept)
	}
	if x.threshold > 0 {
		b.prefetched = float64(x.fetch(b))
		for _, i := range b.kept {
			x.add(b, i)
		}
	}
	x.published.Store(uint32(x.nodes.size))
}

// number lists the candidates that have no neighbour in kept, and numbers them from first on.
func (b *block) number(first uint32) {
	kept := b.kept[:b.count]
	nearest := b.nearest[:b.count]
	count := 0
	for i, node := range nearest {
		if node-first < uint32(i) {
			node = nearest[node-first]
		}
		kept[count] = uint32(i)
		// No node has a number as high as that of a new one, but for none.
		nearest[i] = min(node, first+uint32(count))
		count += oneIf(node == none)
	}
	b.kept = kept[:count]
}

// oneIf compiles to no branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// resized returns n elements of any value, in the memory of s if that has room.
func resized[T any](s []T, n int) []T { return slices.Grow(s[:0], n)[:n] }
