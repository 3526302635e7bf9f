package tree

import (
	"context"
	"math"
)

// sweepBatch is the number of nodes in one task of the backward sweep.
const sweepBatch = 1 << 13

// present returns the levels whose nodes exist at level n, and how many nodes that is.
func (g *grower) present(n int) (levels []Level, width int) {
	if levels = g.levels[n : n+1]; g.Shared {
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
	values, batches := allocate[float64](width), g.split(states)
	g.levels[g.Steps].Values = values
	g.stepper.Prepare(g.Steps - 1)
	return g.crew.run(ctx, len(batches), func(thread, _, task int) error {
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

// sweep applies Bellman's equation from the last level to the root.
func (g *grower) sweep(ctx context.Context) error {
	type span struct {
		home            *Level
		from, to, first int
	}
	for n := g.Steps - 1; n >= 0; n-- {
		levels, width := g.present(n)
		var spans []span
		for i, first := 0, 0; i < len(levels); i, first = i+1, first+levels[i].Size {
			for from := 0; from < levels[i].Size; from += sweepBatch {
				spans = append(spans, span{&levels[i], from, min(from+sweepBatch, levels[i].Size), first + from})
			}
		}
		values, policy, next, m := allocate[float64](width), allocate[uint16](width), g.levels[n+1].Values, g.Choices
		err := g.crew.run(ctx, len(spans), func(_, _, task int) error {
			s := spans[task]
			dropped := bellman(values[s.first:], policy[s.first:], s.home.Links[s.from*m:s.to*m], s.home.Costs[s.from*m:], next, m, g.Discount)
			if s.home == &g.levels[n] {
				g.dropped.Add(int64(dropped))
			}
			return nil
		}, nil)
		if err != nil {
			return err
		}
		g.levels[n].Values = values
		g.levels[n].Policy = policy
		if !g.KeepPaths {
			g.levels[n].Costs = nil
		}
	}
	return nil
}

// bellman finds the best choice of each node that the links belong to. The first choice wins a tie.
func bellman(values []float64, policy []uint16, links []uint32, costs, next []float64, choices int, discount float64) (dropped int) {
	for p := range len(links) / choices {
		best, choice := math.Inf(1), 0
		for c, child := range links[p*choices:][:choices] {
			if int(child) >= len(next) {
				dropped++
				continue
			}
			if v := costs[p*choices+c] + discount*next[child]; v < best {
				best, choice = v, c
			}
		}
		values[p], policy[p] = best, uint16(choice)
	}
	return dropped
}
