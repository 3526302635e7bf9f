package tree

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Route is a path from the root to the last level.
type Route struct {
	Choices []int
	// States are those of the nodes, the root first. They alias the tree. Where nodes were
	// merged, they differ from the states that a rollout of the choices gives.
	States [][]float64
	// Cost is the discounted sum of the tree's costs along the path.
	Cost float64
}

// routeBytes is the working memory of DistinctPaths for each node.
const routeBytes = 72

// DistinctPaths returns the best path, and then up to count-1 that are good but lie elsewhere in the state
// space, as starts for a local optimiser. The tree must have been grown with KeepPaths.
//
// The candidates are the best paths through each node. The next one taken has the least
//
//	(cost - best cost + margin) / separation,
//
// where the separation is the sum over the levels of the squared distance from the nearest path taken.
// Within one basin the cost rises with the separation, while another basin is far away and cheap. The margin
// is the median excess. It keeps out near copies of a path, whose costs differ only by the errors of merging.
func (t *Tree) DistinctPaths(count int) []Route {
	if t.Levels[0].Costs == nil {
		panic("tree: DistinctPaths needs Options.KeepPaths")
	}
	v := newViaPaths(t)
	routes := []Route{v.route(0, 0)}
	margin := v.margin()
	for len(routes) < count {
		v.separateFrom(routes[len(routes)-1])
		level, node, found := v.next(margin)
		if !found {
			break
		}
		routes = append(routes, v.route(level, node))
	}
	return routes
}

// viaPaths holds the best path through each node, by level and node.
type viaPaths struct {
	tree  *Tree
	nodes [][]viaNode
}

type viaNode struct {
	state []float64
	// costToCome is the discounted cost of the best path from the root, whose last step is from parent under choice.
	costToCome     float64
	parent, choice uint32
	// excess is the cost of the best path through the node, less that of the best of all. It is +Inf if there is none.
	excess     float64
	separation float64
	// behind and ahead sum the path's squared distances from one route: up to the node, and after it.
	behind, ahead float64
}

func newViaPaths(t *Tree) *viaPaths {
	v := &viaPaths{tree: t, nodes: make([][]viaNode, len(t.Levels))}
	var states [][]float64
	for n, level := range t.Levels {
		if !t.shared {
			states = states[:0]
		}
		for _, run := range level.States {
			states = slices.AppendSeq(states, slices.Chunk(run, t.dimension))
		}
		v.nodes[n] = make([]viaNode, len(states))
		for i, state := range states {
			v.nodes[n][i] = viaNode{state: state, costToCome: math.Inf(1), separation: math.Inf(1)}
		}
	}
	v.nodes[0][0].costToCome = 0
	weight := 1.0
	for n, nodes := range v.nodes {
		for i := range nodes {
			nodes[i].excess = nodes[i].costToCome + weight*t.Levels[n].Values[i] - t.Levels[0].Values[0]
			if n+1 < len(v.nodes) {
				v.relax(n, i, weight)
			}
		}
		weight *= t.discount
	}
	return v
}

// relax offers each child of a node the path through that node. weight is the discount at level n.
func (v *viaPaths) relax(n, node int, weight float64) {
	home, i := v.tree.home(n, node)
	first := i * v.tree.choices
	for c, link := range v.tree.Links(n, node) {
		if link == Dropped {
			continue
		}
		child := &v.nodes[n+1][link]
		cost := v.nodes[n][node].costToCome + weight*home.Costs[first+c]
		if cost < child.costToCome {
			child.costToCome = cost
			child.parent = uint32(node)
			child.choice = uint32(c)
		}
	}
}

// margin returns the median excess.
func (v *viaPaths) margin() float64 {
	var excesses []float64
	for _, nodes := range v.nodes {
		for _, node := range nodes {
			if !isDropped(node.excess) {
				excesses = append(excesses, node.excess)
			}
		}
	}
	slices.Sort(excesses)
	rounding := 1e-9*math.Abs(v.tree.Levels[0].Values[0]) + 1e-100
	return max(excesses[len(excesses)/2], rounding)
}

// successor returns the best choice of a node that has a path, and the child that it leads to.
func (v *viaPaths) successor(n, node int) (choice, child int) {
	choice = int(v.tree.Levels[n].Policy[node])
	return choice, int(v.tree.Links(n, node)[choice])
}

// route returns the best path through a node.
func (v *viaPaths) route(level, via int) Route {
	steps := len(v.nodes) - 1
	r := Route{
		Choices: make([]int, steps),
		States:  make([][]float64, steps+1),
		Cost:    v.tree.Levels[0].Values[0] + v.nodes[level][via].excess,
	}
	r.States[level] = v.nodes[level][via].state
	node := via
	for n := level; n > 0; n-- {
		r.Choices[n-1] = int(v.nodes[n][node].choice)
		node = int(v.nodes[n][node].parent)
		r.States[n-1] = v.nodes[n-1][node].state
	}
	node = via
	for n := level; n < steps; n++ {
		r.Choices[n], node = v.successor(n, node)
		r.States[n+1] = v.nodes[n+1][node].state
	}
	return r
}

// separateFrom lowers each path's separation to that from the route.
func (v *viaPaths) separateFrom(r Route) {
	unknowns := v.tree.dimension - v.tree.memory
	squared := func(n int, node *viaNode) float64 {
		distance := floats.Distance(node.state[:unknowns], r.States[n][:unknowns], 2)
		return distance * distance
	}
	for n := 1; n < len(v.nodes); n++ {
		for i := range v.nodes[n] {
			node := &v.nodes[n][i]
			node.behind = v.nodes[n-1][node.parent].behind + squared(n, node)
		}
	}
	for n, nodes := range slices.Backward(v.nodes) {
		for i := range nodes {
			node := &nodes[i]
			if isDropped(node.excess) {
				continue
			}
			if n+1 < len(v.nodes) {
				_, link := v.successor(n, i)
				child := &v.nodes[n+1][link]
				node.ahead = child.ahead + squared(n+1, child)
			}
			node.separation = min(node.separation, node.behind+node.ahead)
		}
	}
}

// next returns the node whose path is to be taken next, if any path is left.
func (v *viaPaths) next(margin float64) (level, via int, found bool) {
	least := math.Inf(1)
	for n, nodes := range v.nodes {
		for i, node := range nodes {
			score := (max(node.excess, 0) + margin) / node.separation
			if score < least {
				least = score
				level = n
				via = i
			}
		}
	}
	return level, via, least < math.Inf(1)
}
