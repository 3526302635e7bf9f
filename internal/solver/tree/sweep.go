package tree

import (
	"context"
	"math"
)

// sweepBatch is the number of nodes in one task of the backward sweep.
const sweepBatch = 1 << 13

// present returns the levels whose nodes exist at level n, and how many nodes that is.
func (g *grower) present(n int) (levels []Level, width int) {
	levels = g.levels[n : n+1]
	if g.Shared {
		levels = g.levels[:n+1]
	}
	for _, level := range levels {
		width += level.Size
	}
	return levels, width
}

// finalCosts gives the last level its values.
func (g *grower) finalCosts(ctx context.Context) error {
	levels, width := g.present(g.Steps)
	var states [][]float64
	for _, level := range levels {
		states = append(states, level.States...)
	}
	values := allocate[float64](width, &g.fresh)
	g.fresh.touch(g.scheduler)
	batches := g.split(states)
	g.levels[g.Steps].Values = values
	g.stepper.Prepare(g.Steps - 1)
	return g.scheduler.run(ctx, len(batches), func(thread, _, task int) error {
		b := batches[task]
		costs := values[b.first : b.first+b.count]
		if err := g.workers[thread].Final(b.states, costs); err != nil {
			return err
		}
		for _, cost := range costs {
			if isDropped(cost) {
				g.dropped.Add(1)
			}
		}
		return nil
	}, nil)
}

// span is one task of the sweep: the nodes from, ..., to-1 of their home level, the first of which has the given number.
type span struct {
	home            *Level
	from, to, first int
}

func spansOf(levels []Level) (spans []span) {
	first := 0
	for i := range levels {
		size := levels[i].Size
		for from := 0; from < size; from += sweepBatch {
			spans = append(spans, span{home: &levels[i], from: from, to: min(from+sweepBatch, size), first: first + from})
		}
		first += size
	}
	return spans
}

// sweep applies Bellman's equation from the last level to the root.
func (g *grower) sweep(ctx context.Context) error {
	m := g.Choices
	for n := g.Steps - 1; n >= 0; n-- {
		level := &g.levels[n]
		next := g.levels[n+1].Values
		homes, width := g.present(n)
		spans := spansOf(homes)
		level.Values = allocate[float64](width, &g.fresh)
		level.Policy = allocate[uint16](width, &g.fresh)
		g.fresh.touch(g.scheduler)
		work := func(_, _, task int) error {
			s := spans[task]
			if g.Chances != nil {
				g.dropped.Add(int64(g.expect(s, next)))
				return nil
			}
			links := s.home.Links[s.from*m : s.to*m]
			dropped := bellman(level.Values[s.first:], level.Policy[s.first:], links, s.home.Costs[s.from*m:], next, m, g.Discount)
			if s.home == level {
				g.dropped.Add(int64(dropped))
			}
			return nil
		}
		if err := g.scheduler.run(ctx, len(spans), work, nil); err != nil {
			return err
		}
		if !g.KeepPaths {
			level.Costs = nil
		}
	}
	return nil
}

// bellman finds the best choice of each node that the links belong to, and counts the dropped links. The first choice wins a tie.
func bellman(values []float64, policy []uint16, links []uint32, costs, next []float64, choices int, discount float64) (dropped int) {
	for p := range len(links) / choices {
		best := math.Inf(1)
		choice := 0
		for c, child := range links[p*choices:][:choices] {
			if int(child) >= len(next) {
				dropped++
				continue
			}
			v := costs[p*choices+c] + discount*next[child]
			if v < best {
				best = v
				choice = c
			}
		}
		values[p] = best
		policy[p] = uint16(choice)
	}
	return dropped
}
