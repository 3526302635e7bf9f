package stepper

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

var (
	// ErrStep is matched by the error of a time step that has no usable result.
	ErrStep      = errors.New("a time step failed")
	errNotFinite = errors.New("the next state is not finite")
	errNoRoot    = errors.New("the implicit step did not converge")
)

// drops tells why branches were dropped. Most are never asked about, so no message is made until then.
type drops struct {
	failures     int
	firstFailure failure
	// mildest is the least violation of any branch, in the step from level.
	mildest violation
	level   int
}

// failure is a step without a result or, if the cause is nil, a cost that is not finite.
type failure struct {
	// at is nil for a final cost.
	at    *choice
	cause error
	cost  float64
}

func (d *drops) noteFailure(f failure) {
	if d.failures == 0 {
		d.firstFailure = f
	}
	d.failures++
}

func (d *drops) noteViolation(at *choice, v violation) {
	if !d.mildest.exists() || v.milderThan(d.mildest) {
		d.mildest = v
		d.level = at.level
	}
}

// explain returns the least violation of a constraint, else the first failure, else the least violation
// of a control's rule. It returns nil if nothing was dropped.
func (s *Stepper) explain(d drops) error {
	f := d.firstFailure
	switch {
	case d.mildest.constraint != nil, d.mildest.exists() && d.failures == 0:
		return d.mildest.asError(d.level)
	case d.failures == 0:
		return nil
	case f.cause == nil:
		return costError(f.at, f.cost)
	default:
		return s.stepError(f.at, f.cause)
	}
}

func (s *Stepper) stepError(at *choice, cause error) error {
	advice := "try a smaller time step, and check that the equation is defined at every state"
	if s.scheme.diagonal() == 0 {
		advice = "try implicit-euler or a smaller time step"
	}
	return fmt.Errorf("%w at level %d, control %v: %w; %s", ErrStep, at.level, at.control, cause, advice)
}

// costError tells of a running cost or, if at is nil, a final cost that is not finite.
func costError(at *choice, cost float64) error {
	const advice = "check that it is defined at every state, and that the time step is small enough to be stable"
	if at == nil {
		return fmt.Errorf("the final cost is %g; %s", cost, advice)
	}
	return fmt.Errorf("level %d, control %v: the running cost is %g; %s", at.level, at.control, cost, advice)
}

// ExplainSteps tells why no step leads on from the nodes of the prepared level, which are given in runs.
func (w *worker) ExplainSteps(ctx context.Context, nodes [][]float64, last bool) error {
	choices := w.s.prepared.choices
	batch := w.width * w.s.Dimension()
	children := make([]float64, batch*len(choices))
	costs := make([]float64, w.width*len(choices))
	var all drops
	for _, run := range nodes {
		for parents := range slices.Chunk(run, batch) {
			if err := w.expand(ctx, choices, stepKind{last: last}, parents, children, costs); err != nil {
				return err
			}
			if w.drops.failures > 0 {
				all.noteFailure(w.drops.firstFailure)
			}
			if w.drops.mildest.exists() {
				all.noteViolation(&choices[0], w.drops.mildest)
			}
		}
	}
	return w.s.explain(all)
}

// ExplainFinal tells why no path may end in a node.
func (w *worker) ExplainFinal(node []float64) error {
	if err := w.Final(node, make([]float64, 1)); err != nil {
		return err
	}
	return w.s.explain(w.drops)
}
