package problem

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/model"
	"github.com/hjbdb/hjbdb/internal/numeric/graph"
)

// shortestHorizon, times the longest, stands for 0 as the low end of a free final time.
const shortestHorizon = 1e-6

func (b *builder) readHorizon() (err error) {
	m := &b.model
	if m.Horizon, err = b.bound("horizon", b.Horizon); err != nil {
		return err
	}
	if m.Horizon <= 0 {
		return b.mistake("horizon", errors.New("give a positive final time at the top of the file, as horizon = 1"))
	}
	if b.MinHorizon == nil {
		return nil
	}
	if m.Endless() {
		return b.mistake("horizon", errors.New("a free final time needs a finite upper end, as [0.1, 10]; for no end at all, write horizon = inf"))
	}
	low, err := b.nonNegative("horizon.0", *b.MinHorizon)
	switch {
	case err != nil:
		return err
	case low > m.Horizon:
		return b.mistake("horizon", reversed(Range{low, m.Horizon}))
	case low < m.Horizon:
		m.MinHorizon = cmp.Or(low, shortestHorizon*m.Horizon)
		b.objective = append(b.objective, digest("free horizon", digestNumbers(low)))
	}
	return nil
}

// checkStationary refuses, under an infinite horizon, whatever refers to the time or to its end.
func (b *builder) checkStationary() error {
	m := &b.model
	if !m.Endless() {
		return nil
	}
	final, fixed := m.Final.Constant()
	if !fixed || final[0] != 0 {
		return b.mistake("cost.final", errors.New("an infinite horizon has no final time; remove the final cost, or give a finite horizon"))
	}
	if len(b.FinalConstraints) > 0 {
		return b.mistake("constraints.final", errors.New("an infinite horizon has no final time; penalise the distance in the running cost, or give a finite horizon"))
	}
	errTime := errors.New("it depends on t, but the law of an infinite horizon is the same at all times; remove t, or give a finite horizon")
	for _, state := range b.states {
		movesInTime := func(s *slope) bool { return s.node.Uses(graph.UsesTime) }
		if state.moving != nil && state.moving.Uses(graph.UsesTime) || slices.ContainsFunc(state.slopes, movesInTime) {
			return b.mistake(state.key("boundary"), errTime)
		}
	}
	for _, eq := range b.equations {
		if eq.node.Uses(graph.UsesTime) {
			return b.mistake(eq.key, errTime)
		}
	}
	return nil
}

// findBreaks finds the times at which an expression switches, and warns if it had to leave some out.
func (b *builder) findBreaks() error {
	m := &b.model
	if m.Endless() {
		return nil
	}
	var complete bool
	m.Breaks, complete = graph.Breaks(m.Expressions(), m.Horizon, model.BreakMargin*m.Horizon)
	if !complete {
		b.warnings[fmt.Sprintf("not all the times at which an expression switches were found: there are over %d, or the switch is of a long vector, "+
			"or the search is too long. A solve to an accuracy can step over a short pulse there; write the switch as a factor in t alone, or smooth it", graph.MaxBreaks)] = true
	}
	return nil
}
