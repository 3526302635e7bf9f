package tree

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/pbnjay/memory"
)

// Tree is a solved tree.
type Tree struct{ Levels []Level }

// Level holds the nodes of one time.
type Level struct {
	Size      int
	Threshold float64
	// States are pages of whole nodes, if they are kept.
	States [][]float64
	// Links[p*choices+c] is the child of node p under choice c.
	Links []uint32
	// Origins holds the link that made each node, if the states are not kept.
	Origins []uint32
	Values  []float64
	Policy  []uint16
}

// sweep applies Bellman's equation from the last level to the root. The first choice wins a tie.
func (t *Tree) sweep(costs [][]float64, choices int, discount float64) {
	for n := len(costs) - 1; n >= 0; n-- {
		level, next := &t.Levels[n], t.Levels[n+1].Values
		level.Values, level.Policy = make([]float64, level.Size), make([]uint16, level.Size)
		for p := range level.Size {
			best := math.Inf(1)
			for c := range choices {
				if v := costs[n][p*choices+c] + discount*next[level.Links[p*choices+c]]; v < best {
					best, level.Policy[p] = v, uint16(c)
				}
			}
			level.Values[p] = best
		}
	}
}

// Path follows the policy from the root.
func (t *Tree) Path() (nodes, choices []int) {
	nodes = []int{0}
	for n, level := range t.Levels[:len(t.Levels)-1] {
		c := int(level.Policy[nodes[n]])
		nodes, choices = append(nodes, int(level.Links[nodes[n]*(len(level.Links)/level.Size)+c])), append(choices, c)
	}
	return nodes, choices
}

// Sizes counts the nodes of each level.
func (t *Tree) Sizes() []int {
	sizes := make([]int, len(t.Levels))
	for n, level := range t.Levels {
		sizes[n] = level.Size
	}
	return sizes
}

// DefaultMemory returns 80% of the bytes that the machine or its cgroup allows.
func DefaultMemory() int64 {
	total := memory.TotalMemory()
	if limit, err := memlimit.FromCgroup(); err == nil && limit > 0 {
		total = min(total, limit)
	}
	return int64(total / 5 * 4)
}
