package stepper

import (
	"context"
	"fmt"
)

// failure is why the first dropped branch of a call was dropped. Its message is only made on demand.
type failure struct {
	happened bool
	// at is nil for a final cost.
	at *stage
	// cause is why the step has no result. If it is nil, the cost is not finite.
	cause error
	cost  float64
}

// note keeps a failure, if it is the first.
func (f *failure) note(at *stage, cause error, cost float64) {
	if !f.happened {
		*f = failure{happened: true, at: at, cause: cause, cost: cost}
	}
}

// drop gives up the step of a lane. The parent takes the child's place, since the next guess starts from there.
func (w *worker) drop(at *stage, lane int, cause error) {
	w.failed |= 1 << lane
	w.failure.note(at, cause, 0)
	for i := lane; i < len(w.z); i += w.s.width {
		w.z[i] = w.x[i]
	}
}

// explain returns the first failure of the last call, or nil if there was none.
func (w *worker) explain() error {
	f := w.failure
	switch {
	case !f.happened:
		return nil
	case f.cause == nil:
		return costError(f.at, f.cost)
	}
	return w.s.stepError(f.at, f.cause)
}

func (s *Stepper) stepError(at *stage, cause error) error {
	advice := "try a smaller time step, and check that the equation is defined at every state"
	if s.theta == 0 {
		advice = "try implicit-euler or a smaller time step"
	}
	return fmt.Errorf("%w at level %d, control %v: %w; %s", ErrStep, at.level, at.control, cause, advice)
}

// costError tells of a running cost or, without a stage, a final cost that is not finite.
func costError(at *stage, cost float64) error {
	const advice = "check that it is defined at every state, and that the time step is small enough to be stable"
	if at == nil {
		return fmt.Errorf("the final cost is %g; %s", cost, advice)
	}
	return fmt.Errorf("level %d, control %v: the running cost is %g; %s", at.level, at.control, cost, advice)
}

// ExplainSteps tells why no step leads on from the states of a level.
func (s *Stepper) ExplainSteps(ctx context.Context, level int, states [][]float64) error {
	n := s.Dimension()
	return s.Children(ctx, level, states[0][:n], make([]float64, n*len(s.controls)), make([]float64, len(s.controls)))
}

// ExplainFinal tells why no path may end in the states of the last level.
func (s *Stepper) ExplainFinal(_ context.Context, level int, states [][]float64) error {
	_, err := s.Final(level, states[0][:s.Dimension()])
	return err
}
