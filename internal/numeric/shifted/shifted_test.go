package shifted

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

func (s system) matrix() *sparse.Matrix {
	mass := s.mass
	if mass == nil {
		mass = sparse.Identity(s.jacobian.Rows)
	}
	return mass.Add(s.jacobian.ScaleRows([]float64{-s.gamma}))
}

func (s system) solver(t testing.TB) *Solver {
	t.Helper()
	solver, err := New(s.mass, s.jacobian).Factor(s.jacobian.Value, s.gamma)
	if err != nil {
		t.Fatal(err)
	}
	return solver
}

// solutions returns vectors that are, in turn, rough, smooth and constant.
func solutions(count, n int) [][]float64 {
	random := rand.New(rand.NewPCG(1, 1))
	vectors := make([][]float64, count)
	for k := range vectors {
		vectors[k] = make([]float64, n)
		for i := range n {
			vectors[k][i] = []float64{random.NormFloat64(), math.Cos(float64(3*k*i) / float64(n)), float64(k)}[k%3]
		}
	}
	return vectors
}

// worstError solves for right-hand sides that are made from known solutions, and returns the largest relative error.
func worstError(s system, solve func([][]float64, bool), count int, transposed bool) float64 {
	matrix := s.matrix()
	if transposed {
		matrix = matrix.Transpose()
	}
	want := solutions(count, matrix.Rows)
	got := make([][]float64, count)
	for k := range want {
		got[k] = matrix.MulVec(want[k])
	}
	solve(got, transposed)
	worst := 0.0
	for k := range want {
		worst = max(worst, floats.Distance(got[k], want[k], 2)/floats.Norm(want[k], 2))
	}
	return worst
}

func TestSmallSystemsAreSolvedExactly(t *testing.T) {
	systems := map[string]system{
		"one unknown":     {jacobian: diagonal(1, -2), gamma: 0.5},
		"uncoupled":       {jacobian: diagonal(100, -2), gamma: 0.5},
		"heat 1D":         heat(0.1, 1001),
		"heat 2D":         heat(0.1, 41, 41),
		"advection 3D":    {jacobian: stencil(0.001, 2, 21, 11, 11), gamma: 0.1},
		"wave 1D":         wave(1, 101),
		"wave 2D":         wave(1, 20, 23),
		"reacting":        reacting(17, 19),
		"finite elements": finiteElements(20, 20),
		"constrained 1D":  constrained(200),
		"constrained 2D":  constrained(25, 25),
		"dense row":       integral(1, 30, 30),
		"dense block":     integral(150, 150),
	}
	for seed := range uint64(20) {
		systems[fmt.Sprint("scrambled ", seed)] = scrambled(2+20*int(seed), seed)
	}
	for name, s := range systems {
		t.Run(name, func(t *testing.T) {
			solver := s.solver(t)
			for _, count := range []int{1, 3, 4, 7} {
				for _, transposed := range []bool{false, true} {
					worst := worstError(s, solver.Solve, count, transposed)
					if !(worst < 1e-8) {
						t.Errorf("%d vectors, transposed %t: the error is %g", count, transposed, worst)
					}
				}
			}
		})
	}
}

func TestHardPatternsKeepTheFactorsSparse(t *testing.T) {
	for name, c := range map[string]struct{ hard, plain system }{
		"dense row":     {integral(1, 40, 40), heat(0.1, 40, 40)},
		"zero diagonal": {constrained(2000), wave(1, 2000)},
		"large unit":    {wave(1e6, 30, 30), wave(1, 30, 30)},
		"small unit":    {wave(1e-6, 30, 30), wave(1, 30, 30)},
	} {
		hard := c.hard.solver(t).Bytes()
		plain := c.plain.solver(t).Bytes()
		if hard > 2*plain {
			t.Errorf("%s: the factors take %d bytes, and %d without it", name, hard, plain)
		}
	}
}

func TestFactorNamesWhatIsWrong(t *testing.T) {
	twins := sparse.New(2, 2, []sparse.Entry{entry(0, 0, 1), entry(0, 1, 2), entry(1, 0, 1), entry(1, 1, 2)})
	for name, c := range map[string]struct {
		system
		want error
	}{
		"zero row":   {system{jacobian: diagonal(3, 2), gamma: 0.5}, sparse.ErrSingular},
		"equal rows": {system{mass: sparse.New(2, 2, nil), jacobian: twins, gamma: 1}, sparse.ErrSingular},
		"NaN":        {system{jacobian: diagonal(3, math.NaN()), gamma: 1}, ErrNotFinite},
		"infinity":   {system{jacobian: diagonal(3, math.Inf(1)), gamma: 1}, ErrNotFinite},
	} {
		_, err := New(c.mass, c.jacobian).Factor(c.jacobian.Value, c.gamma)
		if !errors.Is(err, c.want) {
			t.Errorf("%s: the error is %v, want %v", name, err, c.want)
		}
	}
}

func TestGoroutinesShareAFamilyAndGetTheSameBits(t *testing.T) {
	s := constrained(15, 15)
	want := solutions(3, s.jacobian.Rows)
	s.solver(t).Solve(want, false)
	family := New(s.mass, s.jacobian)
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() {
			solver, err := family.Factor(s.jacobian.Value, s.gamma)
			if err != nil {
				t.Error(err)
				return
			}
			got := solutions(3, s.jacobian.Rows)
			solver.Solve(got, false)
			if !slices.EqualFunc(got, want, slices.Equal) {
				t.Error("the solutions differ")
			}
		})
	}
	group.Wait()
}

func BenchmarkHeat(b *testing.B) {
	for _, points := range [][]int{{101}, {31, 31}, {41, 41}, {21, 11, 11}, {200, 200}, {602, 602}, {27, 27, 27}, {65, 65, 65}} {
		b.Run(fmt.Sprint(points), func(b *testing.B) {
			s := heat(0.01, points...)
			b.Run("first", func(b *testing.B) {
				for b.Loop() {
					s.solver(b)
				}
			})
			family := New(s.mass, s.jacobian)
			solver, _ := family.Factor(s.jacobian.Value, s.gamma)
			b.Run("factor", func(b *testing.B) {
				for b.Loop() {
					solver, _ = family.Factor(s.jacobian.Value, s.gamma)
				}
				b.ReportMetric(float64(solver.Bytes())/1e6, "MB")
				b.ReportMetric(solver.Cost(), "cost")
			})
			for _, transposed := range []bool{false, true} {
				b.Run(fmt.Sprint("solve transposed=", transposed), func(b *testing.B) {
					rhs := solutions(3, s.jacobian.Rows)
					vectors := solutions(3, s.jacobian.Rows)
					for b.Loop() {
						for k := range vectors {
							copy(vectors[k], rhs[k])
						}
						solver.Precondition(vectors, transposed)
					}
				})
			}
		})
	}
}
