package refine

import (
	"context"
	"math"
	"slices"

	"github.com/hjbdb/hjbdb/internal/solver/radau"
)

// Comparison sets the plant beside a surrogate, on the same steps and under the same control.
type Comparison struct {
	// Replayed is the plant's trajectory, and Costates are multiples of some of its costates, if the surrogate is reduced.
	Replayed *Trajectory
	Costates [][]float64
	// Error is what the surrogate's optimum may lose on the plant: the differences in the constraints at their
	// multipliers' prices, the difference in cost, and twice the change of the Hamiltonian gap under the plant's
	// adjoint. The gap bounds the loss of a convex problem by itself, so beside it the cost counts only for a tenth.
	Error float64
	// Singular is the change of the gap's singular part, which Error leaves out.
	Singular float64
	// Gaps, unless nil, are those under the plant's adjoint. They are far below the surrogate's own, which are
	// then noise of the reduction, and their change is no part of Error.
	Gaps []Gap
	// duality is nil unless the comparison has found the lower bound on its way.
	duality *duality
}

// maxCostates is about the most that a comparison keeps.
const maxCostates = 100

// Compare replays an optimised trajectory on the plant.
func (s *Surrogate) Compare(ctx context.Context, p *Plant, t *Trajectory, e *Estimate, closed bool) (*Comparison, error) {
	replayed, err := p.Replay(ctx, t, closed)
	if err != nil {
		return nil, err
	}
	return s.CompareReplayed(ctx, p, t, replayed, e, closed)
}

// CompareReplayed is Compare after the replay, which it only reads.
func (s *Surrogate) CompareReplayed(ctx context.Context, p *Plant, t, replayed *Trajectory, e *Estimate, closed bool) (*Comparison, error) {
	c := &Comparison{Replayed: replayed, Error: math.Abs(replayed.Cost - t.Cost)}
	for i, multiplier := range t.Multipliers {
		c.Error += math.Abs(multiplier * (replayed.Ending[1+i] - t.Ending[1+i]))
	}
	if len(replayed.Steps) != len(t.Steps) {
		return c, nil
	}
	rows := p.equations.Watched()
	priced := 0.0
	for k, step := range t.Steps {
		for place, seed := range seedsOf(step.Multipliers) {
			priced += seed * (replayed.Steps[k].Watched[s.plantPlace(place, rows)] - step.Watched[place])
		}
	}
	c.Error += math.Abs(priced)
	if p.Basis.Cols == 0 {
		return c, nil
	}
	seeds := func(k int) []float64 {
		all := make([]float64, radau.Stages*rows)
		for place, seed := range e.adjoints[k].Seeds {
			all[s.plantPlace(place, rows)] = seed
		}
		return all
	}
	n, stride := p.equations.Unknowns, 1+len(t.Steps)/maxCostates
	adjoints := make([]radau.Adjoint, len(t.Steps))
	var bound *duality
	if p.Convex && !closed && len(s.rows) == 0 { // this is the adjoint that the bound needs
		bound = s.newDuality(p, replayed)
	}
	err := p.adjoin(ctx, replayed, seeds, closed, e.adjoints, func(k int, a *radau.Adjoint) {
		adjoints[k].Controls = slices.Clone(a.Controls)
		if k%stride == 0 || k == len(t.Steps)-1 {
			c.Costates = append(c.Costates, slices.Clone(a.Multipliers[n:2*n]))
		}
		if bound != nil {
			bound.subtractGap(k, a)
		}
	})
	if err != nil {
		return nil, err
	}
	c.duality = bound
	gaps := s.gaps(t, e.adjoints, adjoints)
	if len(s.rows) > 0 && !s.Rounded && total(gaps).whole() < total(e.Gaps).whole()/2 {
		c.Gaps = gaps
		return c, nil
	}
	var regular, singular float64
	for i, gap := range gaps {
		own := e.Gaps[i]
		change := gap.whole() - own.whole()
		if gap.Singular+own.Singular > 0 {
			singular += math.Abs(change)
		} else {
			regular += change
		}
	}
	c.Error += 2 * math.Abs(regular)
	if !s.Rounded {
		c.Error -= 0.9 * math.Abs(replayed.Cost-t.Cost)
	}
	c.Singular = singular
	return c, nil
}

// plantPlace returns where the plant, which watches so many rows, has one of the surrogate's watched values.
func (s *Surrogate) plantPlace(place, rows int) int {
	return place/len(s.rows)*rows + int(s.rows[place%len(s.rows)])
}
