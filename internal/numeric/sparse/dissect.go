package sparse

import "slices"

// Dissection is an order of elimination that makes little fill, by nested dissection (George and
// Liu, 1978): each part of the graph is cut along the middle level of a breadth-first search, and
// the cut is numbered after the pieces that it leaves.
type Dissection struct {
	// Links has an entry wherever the pattern or its transpose has one.
	Links *Matrix
	// Order lists the rows in the order of elimination.
	Order []int32
	// Groups divides Order into the cuts and the uncut pieces. They form a forest, in postorder,
	// and a group is linked only to its ancestors and its descendants.
	Groups []Group
}

// Group is a run of Dissection.Order, which starts where the previous group ends.
type Group struct {
	End      int32
	Children int32
}

// dissector holds the state of Dissect.
type dissector struct {
	Dissection
	leaf int
	// part labels the vertices that a search may enter; depth is scratch for the search.
	part, depth []int32
	parts       int32
}

// Dissect orders a square pattern. Pieces of at most leaf rows are not cut further.
func Dissect(pattern *Matrix, leaf int) *Dissection {
	d, ordinary, hubs := newDissector(pattern)
	d.leaf = leaf
	trees := d.number(ordinary)
	if len(hubs) > 0 {
		d.addGroup(hubs, trees)
	}
	result := d.Dissection
	return &result
}

// Width estimates the size of the largest cut that Dissect would make, at a small part of its cost.
func Width(pattern *Matrix) int {
	d, ordinary, hubs := newDissector(pattern)
	widest := 0
	d.eachComponent(ordinary, func(component []int32) {
		separator, _ := d.split(component)
		widest = max(widest, len(separator))
	})
	return widest + len(hubs)
}

// newDissector also sets apart the hubs: the vertices with far more links than most, such as an
// integral makes. They would leave a search only two levels, so they are numbered last.
func newDissector(pattern *Matrix) (d *dissector, ordinary, hubs []int32) {
	n := pattern.Rows
	d = &dissector{part: make([]int32, n), depth: make([]int32, n)}
	d.Links = pattern.symmetrised()
	degree := func(v int32) int32 { return d.Links.Start[v+1] - d.Links.Start[v] }
	degrees := make([]int32, n)
	for v := range int32(n) {
		degrees[v] = degree(v)
	}
	slices.Sort(degrees)
	for v := range int32(n) {
		if degree(v) > 20+5*degrees[n/2] {
			hubs = append(hubs, v)
		} else {
			ordinary = append(ordinary, v)
		}
	}
	return d, ordinary, hubs
}

func (d *dissector) addGroup(vertices []int32, children int32) {
	d.Order = append(d.Order, vertices...)
	d.Groups = append(d.Groups, Group{End: int32(len(d.Order)), Children: children})
}

// label gives the vertices a part of their own.
func (d *dissector) label(vertices []int32) int32 {
	d.parts++
	for _, v := range vertices {
		d.part[v] = d.parts
	}
	return d.parts
}

// search lists in room the vertices of root's part that it reaches, nearest first, and moves them to a new part.
func (d *dissector) search(root int32, room []int32) []int32 {
	from := d.part[root]
	reached := room[:1]
	reached[0] = root
	to := d.label(reached)
	d.depth[root] = 0
	for head := 0; head < len(reached); head++ {
		neighbours, _ := d.Links.Row(int(reached[head]))
		for _, v := range neighbours {
			if d.part[v] == from {
				d.part[v] = to
				d.depth[v] = d.depth[reached[head]] + 1
				reached = append(reached, v)
			}
		}
	}
	return reached
}

// eachComponent visits the connected parts of the vertices, each in the order of a search from one of its ends.
func (d *dissector) eachComponent(vertices []int32, visit func(component []int32)) {
	own := d.label(vertices)
	room := make([]int32, len(vertices))
	for _, root := range vertices {
		if d.part[root] == own {
			component := d.search(root, room)
			visit(d.search(component[len(component)-1], room))
		}
	}
}

// number orders the vertices, and returns how many trees their groups form. Small components share a group.
func (d *dissector) number(vertices []int32) (trees int32) {
	var small []int32
	flush := func() {
		if len(small) > 0 {
			d.addGroup(small, 0)
			small = small[:0]
			trees++
		}
	}
	d.eachComponent(vertices, func(component []int32) {
		if len(component) <= d.leaf {
			if len(small)+len(component) > d.leaf {
				flush()
			}
			small = append(small, component...)
			return
		}
		separator, rest := d.split(component)
		d.addGroup(separator, d.number(rest))
		trees++
	})
	flush()
	return trees
}

// split cuts a component. One that has no inner level is all separator.
func (d *dissector) split(component []int32) (separator, rest []int32) {
	deepest := d.depth[component[len(component)-1]]
	if deepest < 2 {
		return component, nil
	}
	middle := min(max(d.depth[component[len(component)/2]], 1), deepest-1)
	own := d.part[component[0]]
	beyond := func(v int32) bool { return d.part[v] == own && d.depth[v] > middle }
	rest = make([]int32, 0, len(component))
	for _, v := range component {
		if d.depth[v] == middle && slices.ContainsFunc(d.Links.Column[d.Links.Start[v]:d.Links.Start[v+1]], beyond) {
			separator = append(separator, v)
		} else {
			rest = append(rest, v)
		}
	}
	slices.Sort(separator)
	return separator, rest
}
