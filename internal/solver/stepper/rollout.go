package stepper

import (
	"context"
	"slices"
)

// Rollout is the outcome of N steps.
type Rollout struct {
	// End is the last state.
	End []float64
	// Costs holds the undiscounted cost of each step, and then the final cost.
	Costs []float64
	// Total is the sum of Discount(n) Costs[n].
	Total float64
}

// Rollout takes so many steps from the state x at level start. Before each, control is given the level and
// the state, and returns the value of each control. It may keep the state, or change it to disturb the system.
func (s *Stepper) Rollout(ctx context.Context, start int, x []float64, steps int, control func(level int, x []float64) ([]float64, error)) (*Rollout, error) {
	r := &Rollout{End: slices.Clone(x), Costs: make([]float64, steps+1)}
	for n := range steps {
		u, err := control(start+n, r.End)
		if err != nil {
			return nil, err
		}
		r.End, r.Costs[n], err = s.Apply(ctx, start+n, r.End, u)
		if err != nil {
			return nil, err
		}
	}
	final, err := s.Final(start+steps, r.End)
	if err != nil {
		return nil, err
	}
	r.Costs[steps] = final
	for n, cost := range r.Costs {
		r.Total += s.Discount(n) * cost
	}
	return r, nil
}
