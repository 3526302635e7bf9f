package stepper

import (
	"context"
	"fmt"
	"slices"
)

// borrow lends a worker to f.
func (s *Stepper) borrow(x []float64, f func(*worker) error) error {
	if len(x) != s.Dimension() {
		return fmt.Errorf("the state has %d elements, but the system has %d", len(x), s.Dimension())
	}
	w := s.spare.Get().(*worker)
	defer s.spare.Put(w)
	return f(w)
}

// Children writes the state one step after x at the given level, and the step's undiscounted
// cost, for each control choice in turn. A choice that is dropped costs +Inf. If all are, that is an error.
func (s *Stepper) Children(ctx context.Context, n int, x, children, costs []float64) error {
	at, known := s.levels.Load(n)
	if !known {
		at, _ = s.levels.LoadOrStore(n, s.bind(n))
	}
	return s.borrow(x, func(w *worker) error {
		if err := w.expand(ctx, at.(*level).stages, x, children, costs); err != nil {
			return err
		}
		if slices.ContainsFunc(costs[:len(s.controls)], finite) {
			return nil
		}
		return w.explain()
	})
}

// Step is Children for one choice.
func (s *Stepper) Step(ctx context.Context, n int, x []float64, choice int) (next []float64, cost float64, err error) {
	if choice < 0 || choice >= len(s.controls) {
		return nil, 0, fmt.Errorf("there is no control %d among %d", choice, len(s.controls))
	}
	return s.Apply(ctx, n, x, s.controls[choice])
}

// Apply is Step for any values of the controls.
func (s *Stepper) Apply(ctx context.Context, n int, x, u []float64) (next []float64, cost float64, err error) {
	next, costs := make([]float64, len(x)), []float64{0}
	err = s.borrow(x, func(w *worker) error {
		if err := w.expand(ctx, []stage{s.stage(n, u)}, x, next, costs); err != nil {
			return err
		}
		return w.explain()
	})
	return next, costs[0], err
}

// Final returns the undiscounted final cost of a state at the given level.
func (s *Stepper) Final(n int, x []float64) (float64, error) {
	cost := []float64{0}
	err := s.borrow(x, func(w *worker) error {
		if err := w.finalCosts(s.bindFinal(n), x, cost); err != nil {
			return err
		}
		return w.explain()
	})
	return cost[0], err
}

// Follow applies a control in each step, from the initial state. It returns all the states, the
// initial one first, and the discounted sum of the running costs and the final cost.
func (s *Stepper) Follow(ctx context.Context, controls [][]float64) (states [][]float64, discountedCost float64, err error) {
	return s.follow(ctx, 0, s.system.Initial, controls)
}

// Replay is Follow for control choices.
func (s *Stepper) Replay(ctx context.Context, choices []int) (states [][]float64, discountedCost float64, err error) {
	return s.ReplayFrom(ctx, 0, s.system.Initial, choices)
}

// ReplayFrom is Replay from a state at the given level, to whose time the cost is discounted.
func (s *Stepper) ReplayFrom(ctx context.Context, start int, x []float64, choices []int) (states [][]float64, discountedCost float64, err error) {
	controls := make([][]float64, len(choices))
	for n, c := range choices {
		controls[n] = s.controls[c]
	}
	return s.follow(ctx, start, x, controls)
}

func (s *Stepper) follow(ctx context.Context, start int, x []float64, controls [][]float64) (states [][]float64, discountedCost float64, err error) {
	states = [][]float64{slices.Clone(x)}
	for n, u := range controls {
		next, cost, err := s.Apply(ctx, start+n, states[n], u)
		if err != nil {
			return nil, 0, err
		}
		states, discountedCost = append(states, next), discountedCost+s.Discount(n)*cost
	}
	last := len(controls)
	final, err := s.Final(start+last, states[last])
	return states, discountedCost + s.Discount(last)*final, err
}
