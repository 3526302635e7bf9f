package stepper

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
)

func (s *Stepper) checkNode(node []float64) error {
	if len(node) != s.Dimension() {
		return fmt.Errorf("the state has %d elements, but the system has %d", len(node), s.Dimension())
	}
	return nil
}

// borrow lends a worker to f, which steps the node.
func (s *Stepper) borrow(node []float64, f func(*worker) error) error {
	if err := s.checkNode(node); err != nil {
		return err
	}
	w := s.spare.Get().(*worker)
	defer s.spare.Put(w)
	return f(w)
}

// Children writes the node one step after that at level n, and the step's undiscounted cost, for each
// of its Branches in turn. A choice that a tree would drop costs +Inf. If all do, that is an error.
func (s *Stepper) Children(ctx context.Context, n int, node, children, costs []float64) error {
	return s.children(ctx, n, stepKind{}, node, children, costs)
}

// LastChildren is Children for the step that ends at the final time.
func (s *Stepper) LastChildren(ctx context.Context, n int, node, children, costs []float64) error {
	return s.children(ctx, n, stepKind{last: true}, node, children, costs)
}

func (s *Stepper) children(ctx context.Context, n int, kind stepKind, node, children, costs []float64) error {
	choices := s.cachedLevel(n).choices
	return s.borrow(node, func(w *worker) error {
		if err := w.expand(ctx, choices, kind, node, children, costs); err != nil {
			return err
		}
		if slices.ContainsFunc(costs[:len(choices)], dense.Finite) {
			return nil
		}
		return s.explain(w.drops)
	})
}

// Step is Apply for one of the control choices.
func (s *Stepper) Step(ctx context.Context, n int, node []float64, choice int) (next []float64, cost float64, err error) {
	if choice < 0 || choice >= len(s.controls) {
		return nil, 0, fmt.Errorf("there is no control %d among %d", choice, len(s.controls))
	}
	return s.Apply(ctx, n, node, s.controls[choice])
}

// Apply returns the node one step after that at level n under the control u, and the step's undiscounted cost.
// It ignores the constraints and the noise.
func (s *Stepper) Apply(ctx context.Context, n int, node, u []float64) (next []float64, cost float64, err error) {
	next, cost, _, err = s.apply(ctx, n, false, node, u, nil)
	return next, cost, err
}

// apply is Apply, and also returns the step's worst violation.
func (s *Stepper) apply(ctx context.Context, n int, last bool, node, u, shock []float64) (next []float64, cost float64, worst violation, err error) {
	next = make([]float64, len(node))
	costs := []float64{0}
	err = s.borrow(node, func(w *worker) error {
		kind := stepKind{last: last, tolerant: true}
		if err := w.expand(ctx, []choice{s.shaken(s.bindChoice(n, u), shock)}, kind, node, next, costs); err != nil {
			return err
		}
		worst = w.drops.mildest // of the one branch
		w.drops.mildest = violation{}
		return s.explain(w.drops)
	})
	return next, costs[0], worst, err
}

var errFinalNeedsControl = errors.New("the final cost depends on the last control, so a state alone has none")

// Final returns the undiscounted final cost of a node at level n.
func (s *Stepper) Final(n int, node []float64) (float64, error) {
	if s.finalControlCost != nil {
		return 0, errFinalNeedsControl
	}
	return s.LastValue(n, node)
}

// LastValue returns the value that a tree gives a node of its last level n: the final cost, but for any
// part that depends on the control, which is charged to the last step.
func (s *Stepper) LastValue(n int, node []float64) (float64, error) {
	cost := []float64{0}
	err := s.borrow(node, func(w *worker) error {
		if err := w.finalCosts(s.bindFinal(n), node, cost); err != nil {
			return err
		}
		return s.explain(w.drops)
	})
	return cost[0], err
}
