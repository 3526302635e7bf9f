package refine

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// Growth estimates the factor by which a small disturbance of the state can grow in the open loop, along a trajectory.
// The adjoint carries one backwards by the transposed steps, which grow as the steps do. Whenever it has shrunk, a new
// one joins it.
func (s *Surrogate) Growth(t *Trajectory) float64 {
	n := len(s.Initial)
	sizes := t.sizes()
	// disturbance is in units of the sizes.
	disturbance := make([]float64, n)
	worst, growth := 1.0, 1.0
	for k := len(t.Steps) - 1; k >= 0; k-- {
		if growth <= 1 {
			growth = 1
			for i := range disturbance {
				disturbance[i] += math.Cos(float64(1+i*i)) / math.Sqrt(float64(n))
			}
		}
		floats.Scale(1/floats.Norm(disturbance, 2), disturbance)
		later := floats.DivTo(make([]float64, n), disturbance, sizes)
		if !s.fixed.Carry(&t.Steps[k].Step, later) {
			continue
		}
		floats.MulTo(disturbance, later, sizes)
		growth *= floats.Norm(disturbance, 2)
		worst = max(worst, growth)
	}
	return worst
}

// sizes returns how large each unknown gets, or 1 if that is more.
func (t *Trajectory) sizes() []float64 {
	sizes := make([]float64, len(t.Steps[0].From))
	for _, step := range t.Steps {
		for i, v := range step.To() {
			sizes[i] = max(sizes[i], math.Abs(v), 1)
		}
	}
	return sizes
}
