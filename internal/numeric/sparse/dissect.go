package sparse

import (
	"cmp"
	"slices"
)

// dissection orders a graph so that elimination makes little fill: each part is cut along
// the middle level of a breadth-first search, and the cut is numbered after the two halves.
type dissection struct {
	links *Matrix
	// part labels the vertices that a search may enter; depth is scratch for the search.
	part, depth []int32
	parts       int32
	order       []int32
}

// dissect returns the rows of a symmetric pattern in the order in which to eliminate them.
func dissect(links *Matrix) []int32 {
	d := &dissection{links: links, part: make([]int32, links.Rows), depth: make([]int32, links.Rows)}
	d.number(Range(links.Rows))
	return d.order
}

// label gives the vertices a part of their own.
func (d *dissection) label(vertices []int32) int32 {
	d.parts++
	for _, v := range vertices {
		d.part[v] = d.parts
	}
	return d.parts
}

// search returns the vertices of root's part that it reaches, nearest first, and moves them to a new part.
func (d *dissection) search(root int32) []int32 {
	from, reached := d.part[root], []int32{root}
	to := d.label(reached)
	d.depth[root] = 0
	for head := 0; head < len(reached); head++ {
		neighbours, _ := d.links.Row(int(reached[head]))
		for _, v := range neighbours {
			if d.part[v] == from {
				d.part[v], d.depth[v], reached = to, d.depth[reached[head]]+1, append(reached, v)
			}
		}
	}
	return reached
}

func (d *dissection) number(vertices []int32) {
	own := d.label(vertices)
	for _, root := range vertices {
		if d.part[root] == own {
			component := d.search(root)
			d.cut(d.search(component[len(component)-1]))
		}
	}
}

// cut numbers a connected part, given in the order of a search from one of its ends.
func (d *dissection) cut(part []int32) {
	deepest := d.depth[part[len(part)-1]]
	if deepest < 2 {
		d.order = append(d.order, part...)
		return
	}
	middle := min(max(d.depth[part[len(part)/2]], 1), deepest-1)
	var separator, rest []int32
	for _, v := range part {
		neighbours, _ := d.links.Row(int(v))
		if d.depth[v] == middle && slices.ContainsFunc(neighbours, func(w int32) bool { return d.part[w] == d.part[v] && d.depth[w] > middle }) {
			separator = append(separator, v)
		} else {
			rest = append(rest, v)
		}
	}
	d.number(rest)
	slices.SortFunc(separator, cmp.Compare)
	d.order = append(d.order, separator...)
}
