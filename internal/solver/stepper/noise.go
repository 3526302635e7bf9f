package stepper

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/graph"
	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// Quadrature returns 2 noises + 1 points and their probabilities, which have the moments of so many independent
// standard normal numbers up to the third, and for one or two noises the pure fourth too. Point 0 is the origin, and
// points 2k+1 and 2k+2 lie on the two sides of axis k. It is the unscented rule of Julier and Uhlmann.
func Quadrature(noises int) (points [][]float64, probabilities []float64) {
	square := float64(max(3, noises+1))
	points = [][]float64{make([]float64, noises)}
	probabilities = []float64{1 - float64(noises)/square}
	for k := range noises {
		for _, sign := range []float64{1, -1} {
			point := make([]float64, noises)
			point[k] = sign * math.Sqrt(square)
			points = append(points, point)
			probabilities = append(probabilities, 1/(2*square))
		}
	}
	return points, probabilities
}

// OutcomeName describes a point of the Quadrature, as "noise 2 down".
func OutcomeName(point int) string {
	if point == 0 {
		return "no noise"
	}
	return fmt.Sprintf("noise %d %s", (point+1)/2, [2]string{"down", "up"}[point%2])
}

// compileNoise compiles the sum of Noise[k] times increment k. The increments follow the controls as its inputs.
func (s *Stepper) compileNoise() {
	if len(s.system.Noise) == 0 {
		return
	}
	s.shocks, s.chances = Quadrature(len(s.system.Noise))
	sum := graph.Scalar(0)
	for k, coefficient := range s.system.Noise {
		sum = graph.Binary(graph.Add, sum, graph.Binary(graph.Mul, graph.Control(len(s.controls[0])+k), coefficient))
	}
	s.noise = graph.Compile(graph.Spread(sum, s.unknowns))
}

// Chances returns the probabilities of each choice's outcomes, or nil without noise.
func (s *Stepper) Chances() []float64 { return s.chances }

// Branches returns the number of a node's children: the outcomes of choice 0, then those of choice 1, and so on.
func (s *Stepper) Branches() int { return len(s.controls) * max(1, len(s.chances)) }

// shaken returns the step with the Wiener increments sqrt(dt) shock. The coefficients are taken at its start, as
// Itô's integral asks. A nil shock is 0.
func (s *Stepper) shaken(at choice, shock []float64) choice {
	if s.noise == nil || shock == nil {
		return at
	}
	inputs := slices.Concat(at.control, shock)
	floats.Scale(math.Sqrt(s.dt), inputs[len(at.control):])
	at.noise = s.noise.Bind(s.time(at.level), inputs)
	return at
}

// outcomes returns each of the choices under each point of the quadrature.
func (s *Stepper) outcomes(choices []choice) (branches []choice) {
	for _, at := range choices {
		at.extrapolation = 0
		branches = append(branches, at)
		for _, shock := range s.shocks[1:] {
			branches = append(branches, s.shaken(at, shock))
		}
	}
	return branches
}

// addNoise adds a step's noise to what is known of the stages, each in proportion to its time.
func (w *worker) addNoise(at *choice) {
	if at.noise == nil {
		return
	}
	kick := w.noise.Run(at.noise, w.x)
	for i := 1; i < len(w.stages); i++ {
		sum := w.stages[i].known
		if w.matrix == nil {
			sum = w.stages[i].value
		}
		lanes.Axpby(sum, 1, sum, w.s.scheme.C[i], kick)
	}
}

// Shocks returns the standard normal numbers of a level's step, one for each noise.
type Shocks func(level int) []float64

// Rollout takes so many steps from a node at level start, without noise. At level 0, the state alone will do.
// A step that fails is an error, but a violated constraint is only reported.
func (s *Stepper) Rollout(ctx context.Context, start int, from []float64, steps int, policy Policy) (*Rollout, error) {
	return s.RolloutUnder(ctx, start, from, steps, policy, func(int) []float64 { return nil })
}
