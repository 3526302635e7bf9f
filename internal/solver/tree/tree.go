package tree

import "context"

// Stepper advances states by one time step.
type Stepper interface {
	Dimension() int
	// Batch is the number of parents that a worker should be given at once.
	Batch() int
	// Prepare is called, alone, before a level is expanded.
	Prepare(level int)
	Worker() Worker
}

// Worker is one goroutine's share of a Stepper. States lie one after another.
type Worker interface {
	// Expand writes the child and the cost of parent p under choice c at position p*choices+c.
	// A cost of +Inf drops the branch, whose child is then not read.
	Expand(ctx context.Context, parents, children, costs []float64) error
	// Final writes the final costs of states that lie one step after the prepared level.
	// No path ends in a state that costs +Inf.
	Final(states, costs []float64) error
}

// ConstrainedStepper is a Stepper whose nodes may remember earlier controls, and whose last step may differ
// from the others. Its workers are ConstrainedWorkers.
type ConstrainedStepper interface {
	// MemorySize is the number of a node's last elements that are discrete. Nodes merge only if these are equal.
	MemorySize() int
	LastStepDiffers() bool
}

// ConstrainedWorker is a Worker that can take the last step, and tell why it drops branches.
type ConstrainedWorker interface {
	ExpandLast(ctx context.Context, parents, children, costs []float64) error
	// ExplainSteps tells why no step leads on from the nodes of the prepared level, which are given in runs.
	ExplainSteps(ctx context.Context, nodes [][]float64, last bool) error
	// ExplainFinal tells why no path may end in a node.
	ExplainFinal(node []float64) error
}

// SizedStepper is a Stepper whose memory counts towards Options.MaxMemory.
type SizedStepper interface {
	Bytes() (shared, eachWorker int64)
}

// SizedWorker is a Worker that may come to need more memory than its SizedStepper has told of.
type SizedWorker interface {
	// Claim is given the function that the worker asks for it. That reports whether the bytes are granted.
	Claim(ask func(bytes int64) bool)
}

// Options describe a tree.
type Options struct {
	// Choices is the number of a node's children.
	Steps, Choices int
	// Chances, unless nil, are the probabilities of the outcomes of a control under noise: the one without noise, and
	// then a pair on opposite sides of it for each noise. A node's children are then the outcomes of its first
	// control, those of the next, and so on. The policy numbers the controls, and Cheapest takes the likeliest
	// candidates first. Chances go with neither Shared nor DistinctPaths.
	Chances []float64
	// Discount is the factor on the next level's value.
	Discount float64
	// Prune is the distance within which nodes merge; 0 is off.
	Prune float64
	// MaxWidth, if positive, raises a level's threshold by quarters until so many new nodes suffice.
	// A level with more different memories than that keeps one node for each.
	MaxWidth int
	// Cheapest takes a level's candidates by least discounted cost so far, not by parent and choice.
	Cheapest bool
	// Shared lets candidates merge into the nodes of earlier levels. Steps must not depend on the time.
	Shared bool
	// Threads is the number of workers; 0 takes every core. Fewer are taken if they would fill half of MaxMemory.
	Threads int
	// MaxMemory bounds the bytes of the tree and its working memory; 0 is all that the process has left.
	MaxMemory int64
	// KeepStates keeps the states of all levels. Otherwise levels keep their Origins.
	KeepStates bool
	// KeepPaths keeps the states and the costs, which DistinctPaths needs.
	KeepPaths bool
	Progress  func(level, nodes int, bytes int64)
	// Grown is called after each level but the last with the levels so far, which it must not keep.
	// Growth from the same levels, given as Resume, ends in the same tree.
	Grown  func(levels []Level) error
	Resume []Level
}

// Tree is a solved tree. Nodes are numbered from 0 in each level or, if Shared, through the whole tree.
type Tree struct {
	Levels []Level
	// Dropped counts the links that are Dropped, and the last nodes whose final cost is +Inf.
	Dropped int

	choices, dimension, memory int
	outcomes                   int
	discount                   float64
	shared                     bool
}

// Level holds the nodes that first appear at one time.
type Level struct {
	Size      int
	Threshold float64
	// States are runs of whole nodes.
	States [][]float64
	// Links[p*choices+c] is the child of the level's node p under choice c, or Dropped. Costs is that step's.
	Links []uint32
	Costs []float64
	// Probabilities are those of the links, if there are Chances. Merging changes them a little.
	Probabilities []float64
	// Origins holds the link of the level before that made each node, if the states are not kept.
	Origins []uint32
	// Spent is the discounted cost of reaching each node, while a level is the newest and Cheapest.
	// With Chances, it is -log of the node's probability.
	Spent []float64
	// Values and Policy have an element for each node of the level and, if Shared, of those before it.
	// A node from which no path leads to the end has the value +Inf, and its policy means nothing.
	Values []float64
	Policy []uint16
}

// Links returns the child under each choice of a node of level n.
func (t *Tree) Links(n, node int) []uint32 {
	home, i := t.home(n, node)
	return home.Links[i*t.choices:][:t.choices]
}

// home returns the level in which a node of level n first appeared, and its position there.
func (t *Tree) home(n, node int) (*Level, int) {
	if t.shared {
		for n = 0; node >= t.Levels[n].Size; n++ {
			node -= t.Levels[n].Size
		}
	}
	return &t.Levels[n], node
}

// Path follows the policy from the root, through the outcomes without noise.
func (t *Tree) Path() (nodes, choices []int) {
	nodes = []int{0}
	for n, level := range t.Levels[:len(t.Levels)-1] {
		c := int(level.Policy[nodes[n]])
		nodes = append(nodes, int(t.Links(n, nodes[n])[c*t.outcomes]))
		choices = append(choices, c)
	}
	return nodes, choices
}
