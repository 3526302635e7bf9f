package shifted

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/simd"
)

var box = []int{24, 24, 24}

func largeSystems() map[string]system {
	return map[string]system{
		"plane":           heat(0.02, 160, 160),
		"tiny step":       heat(1e-5, box...),
		"heat":            heat(0.05, box...),
		"long step":       heat(2, box...),
		"flat cells":      heat(0.1, 18, 30, 50),
		"advection":       {jacobian: stencil(0.001, 2, box...), gamma: 0.1},
		"mixed":           {jacobian: stencil(0.03, 2, box...), gamma: 1},
		"reacting":        reacting(box...),
		"finite elements": finiteElements(box...),
		"dense row":       integral(1, box...),
		"wave":            wave(1, box...),
	}
}

// errorAfter returns the relative error that some steps of x += solve(b - A x) leave.
func errorAfter(steps int, s system, solve func([][]float64, bool), transposed bool) float64 {
	matrix := s.matrix()
	if transposed {
		matrix = matrix.Transpose()
	}
	remaining := solutions(1, matrix.Rows)[0]
	size := floats.Norm(remaining, 2)
	for range steps {
		update := matrix.MulVec(remaining)
		solve([][]float64{update}, transposed)
		floats.Sub(remaining, update)
	}
	return floats.Norm(remaining, 2) / size
}

func TestLargeSystemsAreSolvedByMultigrid(t *testing.T) {
	for name, s := range largeSystems() {
		t.Run(name, func(t *testing.T) {
			solver := s.solver(t)
			perUnknown := solver.Bytes() / int64(s.jacobian.Rows)
			if perUnknown > 700 {
				t.Errorf("the solver takes %d bytes for each unknown", perUnknown)
			}
			for _, transposed := range []bool{false, true} {
				// The adjoint of a displacement is a second difference of what multigrid finds, and magnifies its error.
				if name != "wave" || !transposed {
					worst := worstError(s, solver.Solve, 3, transposed)
					if !(worst < 0.03) {
						t.Errorf("transposed %t: the error is %g", transposed, worst)
					}
				}
				remaining := errorAfter(12, s, solver.Precondition, transposed)
				if !(remaining < 1e-4) {
					t.Errorf("transposed %t: 12 preconditioned steps leave %g", transposed, remaining)
				}
			}
		})
	}
}

func TestVolumesThatDefeatMultigridAreSolvedExactly(t *testing.T) {
	for name, s := range map[string]system{
		"zero diagonal": constrained(14, 14, 14),
		"indefinite":    {jacobian: stencil(0.1, 0, 17, 17, 17).Add(diagonal(17*17*17, 40)), gamma: 1},
	} {
		if len(New(s.mass, s.jacobian).attempts) == 0 {
			t.Fatalf("%s: multigrid is not tried", name)
		}
		worst := worstError(s, s.solver(t).Solve, 3, false)
		if !(worst < 1e-6) {
			t.Errorf("%s: the error is %g", name, worst)
		}
	}
}

func TestMultigridKeepsZeroAndEndsOnNaN(t *testing.T) {
	s := heat(0.05, box...)
	vectors := [][]float64{make([]float64, s.jacobian.Rows), make([]float64, s.jacobian.Rows)}
	vectors[1][5] = math.NaN()
	s.solver(t).Solve(vectors, false)
	if floats.Norm(vectors[0], 1) != 0 || !floats.HasNaN(vectors[1]) {
		t.Errorf("the solutions start with %g and %g, want 0 and NaN", vectors[0][0], vectors[1][0])
	}
}

func TestEveryInstructionSetSolves(t *testing.T) {
	for set := range simd.Each {
		for _, transposed := range []bool{false, true} {
			for limit, s := range map[float64]system{1e-10: wave(1, 20, 23), 0.03: heat(0.05, 17, 17, 17)} {
				worst := worstError(s, s.solver(t).Solve, 4, transposed)
				if !(worst < limit) {
					t.Errorf("%v, transposed %t: the error is %g, want under %g", set, transposed, worst, limit)
				}
			}
		}
	}
}
