package optimum_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/examples"
	"github.com/hjbdb/hjbdb/internal/solver/optimum"
)

// In these problems the states a and b, the control u, the time and the cost are those of the original units.
var unitProblems = map[string]struct {
	horizon, low, high                          float64
	grid, initialA, initialB                    string
	rateA, rateB, running, final, path, closing string
}{
	"two minima": {
		horizon: 0.78, low: math.Inf(-1), high: math.Inf(1), initialA: "0.09", initialB: "0.09", running: "a^2 + b^2 + 0.1*u^2", final: "0",
		rateA: "-(2 + u)*(a + 0.25) + (b + 0.5)*exp(25*a/(a + 2))", rateB: "0.5 - b - (b + 0.5)*exp(25*a/(a + 2))",
	},
	"singular arc": {horizon: 1, high: 1, initialA: "1", initialB: "0", rateA: "u*(10*b - a)", rateB: "u*(a - 10*b) - (1 - u)*b", running: "0", final: "a + b - 1"},
	"constraints": {
		horizon: 1, low: math.Inf(-1), high: math.Inf(1), initialA: "0", initialB: "1", rateA: "b", rateB: "u", running: "u^2/2", final: "0",
		path: `"a <= 1/9"`, closing: `"a == 0", "b == -1"`,
	},
	"two fields": {
		horizon: 1, low: -3, grid: "[grid]\ndomain = [[0, 1]]\npoints = [31]", initialA: "exp(-20*x1^2)", initialB: "0", running: "integral(a^2) + u^2/100", final: "0",
		rateA: "0.02*laplace(a) + 8*a*(1 - a)*(a - 0.2) - b + u*exp(-10*x1^2)", rateB: "0.5*a - b",
	},
}

const trials = 4

func TestUnitsChangeNothing(t *testing.T) {
	const accuracy = 1e-4
	for name, p := range unitProblems {
		// restated has A = unit[0] (a + shift), B = unit[1] b, U = unit[2] u, and its time and cost in unit[3] and unit[4].
		restated := func(unit [5]float64, shift float64) string {
			boundary := ""
			if p.grid != "" {
				boundary = `boundary = "neumann"`
			}
			return strings.NewReplacer("+Inf", "inf", "-Inf", "-inf").Replace(fmt.Sprintf(`horizon = %v
				%s
				[define]
				a = "A/%v - %v"
				b = "B/%v"
				u = "U/%v"
				[controls]
				U = [%v, %v]
				[states]
				A = { initial = "%[3]v*(%[9]s + %[4]v)", rate = "%[3]v*(%[10]s)/%[11]v"%[12]s }
				B = { initial = "%[5]v*%[13]s", rate = "%[5]v*(%[14]s)/%[11]v" }
				[constraints]
				path = [%[15]s]
				final = [%[16]s]
				[cost]
				running = "%[17]v*(%[18]s)/%[11]v"
				final = "%[17]v*(%[19]s)"`,
				p.horizon*unit[3], p.grid, unit[0], shift, unit[1], unit[2], p.low*unit[2], p.high*unit[2],
				p.initialA, p.rateA, unit[3], strings.TrimSuffix(", "+boundary, ", "), p.initialB, p.rateB, p.path, p.closing, unit[4], p.running, p.final))
		}
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			want := solve(t, parse(t, restated([5]float64{1, 1, 1, 1, 1}, 0)), optimum.Options{Accuracy: accuracy}).Cost
			random := rand.New(rand.NewPCG(7, 7))
			for range trials {
				var unit [5]float64
				for i := range unit {
					unit[i] = math.Pow(10, 12*random.Float64()-6)
				}
				shift := math.Pow(10, 4*random.Float64())
				got := solve(t, parse(t, restated(unit, shift)), optimum.Options{Accuracy: accuracy}).Cost / unit[4]
				if math.Abs(got/want-1) > accuracy {
					t.Errorf("in the units %.1e, shifted by %.0f, the cost is %v, not %v", unit, shift, got, want)
				}
			}
		})
	}
}

// riccati returns x' P(0) x for x' = A x + B u and the cost of the integral of |x|^2 + r |u|^2 up to 1, plus |x(1)|^2.
// It integrates -P' = A'P + P A - P B B' P / r + I backwards from P(1) = I, by the classical Runge-Kutta method.
func riccati(a, b *mat.Dense, r float64, x *mat.VecDense) float64 {
	const steps = 2000
	identity := mat.NewDiagDense(x.Len(), slices.Repeat([]float64{1}, x.Len()))
	// moved returns p + h k.
	moved := func(p *mat.Dense, h float64, k mat.Matrix) *mat.Dense {
		var sum mat.Dense
		sum.Scale(h, k)
		sum.Add(&sum, p)
		return &sum
	}
	slope := func(p *mat.Dense) *mat.Dense {
		var pa, pb, square mat.Dense
		pa.Mul(p, a)
		pb.Mul(p, b)
		square.Mul(&pb, pb.T())
		return moved(moved(moved(&pa, 1, pa.T()), -1/r, &square), 1, identity)
	}
	p, h := mat.DenseCopyOf(identity), 1.0/steps
	for range steps {
		k1 := slope(p)
		k2 := slope(moved(p, h/2, k1))
		k3 := slope(moved(p, h/2, k2))
		k4 := slope(moved(p, h, k3))
		p = moved(moved(moved(moved(p, h/6, k1), h/3, k2), h/3, k3), h/6, k4)
	}
	return mat.Inner(x, p, x)
}

func TestLinearQuadraticProblemsAgreeWithRiccati(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	matrix := func(rows, cols int, size float64) (*mat.Dense, string) {
		m := mat.NewDense(rows, cols, nil)
		m.Apply(func(int, int, float64) float64 { return size * random.NormFloat64() }, m)
		return m, strings.ReplaceAll(fmt.Sprintf("%.17g", mat.Formatted(m, mat.FormatPython())), "\n", "")
	}
	for trial := range 2 * trials {
		n, m := 2+random.IntN(5), 2+random.IntN(2)
		if trial == 0 {
			n = 40 // large enough to be reduced
		}
		a, textA := matrix(n, n, 3/math.Sqrt(float64(n)))
		b, textB := matrix(n, m, 1)
		x, textX := matrix(1, n, 1)
		r, accuracy := math.Pow(10, 1-2*random.Float64()), math.Pow(10, -2-3*random.Float64())
		result := solve(t, parse(t, fmt.Sprintf(`horizon = 1
			data = { A = %s, B = %s, y0 = %s }
			controls.u = { size = %d, range = [-inf, inf] }
			states.y = { initial = "y0", rate = "A*y + B*u" }
			cost = { running = "dot(y, y) + %v*dot(u, u)", final = "dot(y, y)" }`, textA, textB, textX, m, r)), optimum.Options{Accuracy: accuracy})
		want := riccati(a, b, r, mat.NewVecDense(n, x.RawRowView(0)))
		checkOptimum(t, result, want, 1e-8, accuracy)
		if result.LowerBound == nil || *result.LowerBound < want*(1-2*accuracy) {
			t.Errorf("trial %d: the optimum is %v, and the bound %v", trial, want, result.LowerBound)
		}
	}
}

func TestThreadsChangeNothing(t *testing.T) {
	for _, name := range []string{"van-der-pol", "fitzhugh-nagumo", "metro"} {
		p, err := examples.Load(name, nil)
		if err != nil {
			t.Fatal(err)
		}
		one := solve(t, p.Model(), optimum.Options{Accuracy: 1e-3, Threads: 1})
		several := solve(t, p.Model(), optimum.Options{Accuracy: 1e-3, Threads: 5})
		if !reflect.DeepEqual(one.Answer, several.Answer) {
			t.Errorf("%s: the costs are %v and %v", name, one.Cost, several.Cost)
		}
	}
}
