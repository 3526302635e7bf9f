package tree

import (
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

// Outcomes returns the number of links that each choice has.
func (o *Options) Outcomes() int { return max(1, len(o.Chances)) }

// A width thins out the unlikely candidates first. The likeliest merge within finestShare of the level's
// threshold, and that distance grows with the power rarityPower of the odds against a candidate.
const (
	finestShare = 0.25
	rarityPower = 1.0 / 6
)

// hasRadii reports whether each candidate merges within a distance of its own.
func (e *expansion) hasRadii() bool { return e.Chances != nil && e.Cheapest }

// radius returns the distance within which a candidate merges. The candidates are sorted by their rarity.
func (e *expansion) radius(c candidate, threshold float64) float64 {
	share := finestShare * math.Exp(rarityPower*(c.spent-e.order[0].spent))
	return max(e.Prune, threshold*min(share, 1))
}

// rarity returns -log of the probability of the path that ends with a link.
func (e *expansion) rarity(link int) float64 {
	return e.parents.Spent[link/e.Choices] - math.Log(e.Chances[link%len(e.Chances)])
}

// rarities returns -log of each new node's probability, relative to the likeliest. The controls are not
// known yet, so a node counts with the choice that brings most to it.
func (e *expansion) rarities() []float64 {
	outcomes := len(e.Chances)
	likeliest := make([]float64, len(e.origins))
	brought := make([]float64, len(e.origins))
	for first := 0; first < e.Choices; first += outcomes {
		clear(brought)
		for parent := range e.parents.Size {
			from := parent*e.Choices + first
			for link := from; link < from+outcomes; link++ {
				if node := e.parents.Links[link]; node != Dropped {
					brought[node] += math.Exp(-e.rarity(link))
				}
			}
		}
		for node, p := range brought {
			likeliest[node] = max(likeliest[node], p, math.SmallestNonzeroFloat64)
		}
	}
	most := floats.Max(likeliest)
	for node, p := range likeliest {
		likeliest[node] = math.Log(most) - math.Log(p)
	}
	return likeliest
}

// weigh gives the parents' links their probabilities, once the children are merged.
func (e *expansion) weigh(ctx context.Context) error {
	outcomes := len(e.Chances)
	bytes := 8 * int64(len(e.parents.Links))
	if err := e.reserve(bytes); err != nil {
		return err
	}
	e.levelBytes += bytes
	e.parents.Probabilities = slices.Repeat(e.Chances, len(e.parents.Links)/outcomes)
	return e.scheduler.run(ctx, len(e.batches), func(_, _, task int) error {
		m := newMatcher(outcomes, e.dimension)
		from, to := e.branches(e.batches[task])
		for first := from; first < to; first += outcomes {
			links := e.parents.Links[first:][:outcomes]
			if slices.Contains(links, Dropped) {
				continue
			}
			for q, link := range links {
				m.children[q] = e.child(candidate{link: uint32(first + q)})
				m.nodes[q] = e.kept.at(link)
			}
			m.match(e.parents.Probabilities[first:][:outcomes])
		}
		return nil
	}, nil)
}

// matcher changes the probabilities of one choice's outcomes, so that the nodes that they were merged into have the
// mean and the variance that the children had, along the direction of each noise. That is the local consistency of
// Kushner and Dupuis, Numerical Methods for Stochastic Control Problems in Continuous Time, chapter 4.
//
// With s[k] a state's offset from child 0 along noise k, the moments are f = (1, s[k], s[k]^2). Of all changes that
// restore their expectation, it takes the least in the norm sum of change^2 / probability:
//
//	change[q] = p[q] f(node q) . y,   where   (sum of p f(node) f(node)') y = sum of p (f(child) - f(node)).
type matcher struct {
	children, nodes [][]float64
	// moments has a row for each moment and a column for each node.
	moments, gram, lack dense.Matrix
	direction, change   []float64
}

func newMatcher(outcomes, dimension int) *matcher {
	return &matcher{
		children:  make([][]float64, outcomes),
		nodes:     make([][]float64, outcomes),
		moments:   dense.New(outcomes, outcomes),
		gram:      dense.New(outcomes, outcomes),
		lack:      dense.New(outcomes, 1),
		direction: make([]float64, dimension),
		change:    make([]float64, outcomes),
	}
}

// match changes p in place. Where the nodes are too far apart for that, it goes as far as keeps each at least 0.
func (m *matcher) match(p []float64) {
	// ridge serves where two nodes are one, or two noises act alike.
	const ridge = 1e-9
	if slices.EqualFunc(m.children, m.nodes, slices.Equal) {
		return
	}
	m.measure(p)
	for i := range p {
		floats.MulTo(m.change, m.moments.Row(i), p)
		for j := range i + 1 {
			m.gram.Set(i, j, dense.Dot(m.change, m.moments.Row(j)))
		}
		m.gram.Add(i, i, ridge)
	}
	if !dense.Cholesky(m.gram) {
		return
	}
	dense.CholeskySolve(m.gram, m.lack)
	clear(m.change)
	for i := range p {
		dense.Axpy(m.change, m.lack.At(i, 0), m.moments.Row(i))
	}
	floats.AddConst(-floats.Dot(m.change, p), m.change)
	lowest := floats.Min(m.change)
	if math.IsNaN(floats.Sum(m.change)) {
		return
	}
	for q := range p {
		p[q] *= 1 + m.change[q]/max(1, -lowest)
	}
	floats.Scale(1/floats.Sum(p), p)
}

// measure sets the nodes' moments, and what their expectation lacks.
func (m *matcher) measure(p []float64) {
	m.moments.Zero()
	m.lack.Zero()
	floats.AddConst(1, m.moments.Row(0))
	for row := 1; row < len(p); row += 2 {
		floats.SubTo(m.direction, m.children[row], m.children[row+1])
		square := dense.Dot(m.direction, m.direction)
		if square == 0 {
			continue
		}
		floats.Scale(2/square, m.direction)
		origin := dense.Dot(m.direction, m.children[0])
		for q := range p {
			child := dense.Dot(m.direction, m.children[q]) - origin
			node := dense.Dot(m.direction, m.nodes[q]) - origin
			m.moments.Set(row, q, node)
			m.moments.Set(row+1, q, node*node)
			m.lack.Add(row, 0, p[q]*(child-node))
			m.lack.Add(row+1, 0, p[q]*(child*child-node*node))
		}
	}
}

// Expectation returns the expected total of one choice, from the links, costs and probabilities of its outcomes
// and the next level's values. It is +Inf if any outcome leads nowhere.
func Expectation(links []uint32, costs, probabilities, next []float64, discount float64) float64 {
	sum := 0.0
	for q, child := range links {
		if int(child) >= len(next) || isDropped(next[child]) {
			return math.Inf(1)
		}
		sum += probabilities[q] * (costs[q] + discount*next[child])
	}
	return sum
}

// expect is bellman for the nodes of a span whose choices have several outcomes.
func (g *grower) expect(s span, next []float64) (dropped int) {
	level := s.home
	outcomes := len(g.Chances)
	for node := s.from; node < s.to; node++ {
		level.Values[node] = math.Inf(1)
		level.Policy[node] = 0
		for choice := range g.Choices / outcomes {
			from := node*g.Choices + choice*outcomes
			total := Expectation(level.Links[from:][:outcomes], level.Costs[from:], level.Probabilities[from:], next, g.Discount)
			if total < level.Values[node] {
				level.Values[node] = total
				level.Policy[node] = uint16(choice)
			}
		}
	}
	for _, link := range level.Links[s.from*g.Choices : s.to*g.Choices] {
		if link == Dropped {
			dropped++
		}
	}
	return dropped
}

// Draw returns the node that the policy leads to from a node of level n, under an outcome that is drawn by its probability.
func (t *Tree) Draw(random *rand.Rand, n, node int) int {
	level := &t.Levels[n]
	first := node*t.choices + int(level.Policy[node])*t.outcomes
	return int(level.Links[first+Pick(random, level.Probabilities[first:][:t.outcomes])])
}

// Pick returns an index with the given probabilities.
func Pick(random *rand.Rand, probabilities []float64) int {
	left := random.Float64()
	for i, p := range probabilities {
		left -= p
		if left < 0 {
			return i
		}
	}
	return len(probabilities) - 1
}

// State returns a node of level n, which aliases the tree. The states must have been kept, and the levels not shared.
func (t *Tree) State(n, node int) []float64 {
	at := node * t.dimension
	for _, run := range t.Levels[n].States {
		if at < len(run) {
			return run[at:][:t.dimension]
		}
		at -= len(run)
	}
	return nil
}
