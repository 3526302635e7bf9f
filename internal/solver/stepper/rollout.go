package stepper

import (
	"context"
	"slices"
)

// Policy returns the value of each control at a level and state. A rollout hands it each state in turn, and
// keeps none itself. The policy may keep the state, or change it to disturb the system.
type Policy func(level int, state []float64) ([]float64, error)

// Rollout is the outcome of N steps that end at the final time.
type Rollout struct {
	// End is the last state.
	End []float64
	// Costs holds the undiscounted cost of each step, with its switches, and then the LastValue.
	Costs []float64
	// Total is the sum of Discount(n) Costs[n].
	Total float64
	// Violation is the largest of any inequality, holding time or limit on a rate, or nil if there is none.
	Violation *ConstraintError
}

// RolloutUnder is Rollout under noise.
func (s *Stepper) RolloutUnder(ctx context.Context, start int, from []float64, steps int, policy Policy, shocks Shocks) (*Rollout, error) {
	node := slices.Clone(from)
	if start == 0 && len(from) == s.unknowns {
		node = s.Node(from, nil)
	}
	if err := s.checkNode(node); err != nil {
		return nil, err
	}
	r := &Rollout{Costs: make([]float64, steps+1)}
	for n := range steps {
		state, _ := s.Split(node)
		u, err := policy(start+n, state)
		if err != nil {
			return nil, err
		}
		var worst violation
		node, r.Costs[n], worst, err = s.apply(ctx, start+n, n == steps-1, node, u, shocks(start+n))
		if err != nil {
			return nil, err
		}
		if worst.exists() && (r.Violation == nil || worst.excess > r.Violation.Violation) {
			r.Violation = worst.asError(start + n)
		}
	}
	final, err := s.LastValue(start+steps, node)
	if err != nil {
		return nil, err
	}
	r.Costs[steps] = final
	r.End, _ = s.Split(node)
	for n, cost := range r.Costs {
		r.Total += s.Discount(n) * cost
	}
	return r, nil
}

// ControlsOf returns the controls of some choices. They alias those given to New.
func (s *Stepper) ControlsOf(choices []int) [][]float64 {
	controls := make([][]float64, len(choices))
	for n, c := range choices {
		controls[n] = s.controls[c]
	}
	return controls
}

// Replay applies a choice of control in each step, from the root. It returns all the states, the initial one first, and the Total.
func (s *Stepper) Replay(ctx context.Context, choices []int) (states [][]float64, cost float64, err error) {
	r, err := s.Rollout(ctx, 0, s.Root(), len(choices), func(level int, state []float64) ([]float64, error) {
		states = append(states, state)
		return s.controls[choices[level]], nil
	})
	if err != nil {
		return nil, 0, err
	}
	return append(states, r.End), r.Total, nil
}

// Price returns the Total of a control in each step, from a node at the given level. It keeps no state.
func (s *Stepper) Price(ctx context.Context, start int, node []float64, controls [][]float64) (float64, error) {
	r, err := s.Rollout(ctx, start, node, len(controls), func(level int, _ []float64) ([]float64, error) { return controls[level-start], nil })
	if err != nil {
		return 0, err
	}
	return r.Total, nil
}
