package stepper

import (
	"context"
	"math"
)

// wholeTrailFloats is the size up to which a Trail keeps all its states.
const wholeTrailFloats = 1 << 19

// Trail is the course of a control from the root, from which its Gradient can be found. Of N large states it keeps
// every sqrt(N)-th, and takes the steps between two of those again when the adjoint gets there.
type Trail struct {
	// Total is that of the Rollout.
	Total float64

	stepper  *Stepper
	controls [][]float64
	// kept[k] is the state at level k stride.
	kept   [][]float64
	stride int
	end    []float64
}

// Trace applies a control in each step, from the root.
func (s *Stepper) Trace(ctx context.Context, controls [][]float64) (*Trail, error) {
	stride := 1
	if len(controls)*s.unknowns > wholeTrailFloats {
		stride = int(math.Ceil(math.Sqrt(float64(len(controls)))))
	}
	return s.trace(ctx, controls, stride)
}

func (s *Stepper) trace(ctx context.Context, controls [][]float64, stride int) (*Trail, error) {
	t := &Trail{stepper: s, controls: controls, stride: stride}
	r, err := s.Rollout(ctx, 0, s.Root(), len(controls), func(level int, state []float64) ([]float64, error) {
		if level%stride == 0 {
			t.kept = append(t.kept, state)
		}
		return controls[level], nil
	})
	if err != nil {
		return nil, err
	}
	t.Total = r.Total
	t.end = r.End
	return t, nil
}

// backward visits the steps from the last to the first, each with the states at its two ends.
func (t *Trail) backward(ctx context.Context, visit func(n int, from, to []float64) error) error {
	s := t.stepper
	later := t.end
	for k := len(t.kept) - 1; k >= 0; k-- {
		first := k * t.stride
		states := [][]float64{t.kept[k]}
		for n := first; n+1 < min(first+t.stride, len(t.controls)); n++ {
			next, _, _, err := s.apply(ctx, n, false, s.Node(states[n-first], nil), t.controls[n], nil)
			if err != nil {
				return err
			}
			state, _ := s.Split(next)
			states = append(states, state)
		}
		for i := len(states) - 1; i >= 0; i-- {
			if err := visit(first+i, states[i], later); err != nil {
				return err
			}
			later = states[i]
		}
	}
	return nil
}
