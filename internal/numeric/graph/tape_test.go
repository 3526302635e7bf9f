package graph

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/dense"
	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// everyOperation returns an expression in three unknowns, two controls and the time.
func everyOperation(random *rand.Rand) *Node {
	numbers := func(n int) *Node {
		values := make([]float64, n)
		for i := range values {
			values[i] = random.NormFloat64()
		}
		return Vector(values)
	}
	x, u, v, t := Unknowns(3), Control(0), Control(1), Time()
	mixed := Linear(sparse.New(3, 3, []sparse.Entry{{Row: 0, Col: 1, Value: 2}, {Row: 1, Col: 1, Value: 1}, {Row: 2, Col: 0, Value: 3}}), x)
	scaled := Binary(Add, numbers(12), Binary(Mul, Binary(Mul, u, t), numbers(12)))
	varying := Unary(Sin, Binary(Mul, numbers(6), Binary(Add, v, t)))
	return Concat(
		Binary(Div, Unary(Exp, Binary(Mul, u, x)), Binary(Add, mixed, t)),
		Binary(Pow, Binary(Mul, x, x), v),
		Apply(scaled, Pairs(x)),
		Apply(varying, Unary(Sqrt, mixed)),
		Binary(Mask, Binary(Less, x, Scalar(-5)), Unary(Log, Unary(Neg, x))),
		Binary(Add, u, Unary(Tanh, x)),
		Scalar(7),
	)
}

func TestTapeAgreesWithDifferences(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	n := everyOperation(random)
	tape := NewTape(n, 3, 2, UsesState|UsesControl|UsesTime)
	seed := make([]float64, n.Len())
	for range 3 {
		at := make([]float64, 6)
		for i := range at {
			at[i] = 0.5 + random.Float64()
		}
		for i := range seed {
			seed[i] = random.NormFloat64()
		}
		// moved is the plain evaluator's value after two variables have moved.
		moved := func(i int, di float64, j int, dj float64) []float64 {
			p := slices.Clone(at)
			p[i] += di
			p[j] += dj
			return Eval(n, p[:3], p[5], p[3:5])
		}
		near := func(what string, got, want, tolerance float64) {
			if !(math.Abs(got-want) <= tolerance*(1+math.Abs(want))) {
				t.Errorf("%s: got %v, want %v", what, got, want)
			}
		}
		for k, value := range tape.Value(at[:3], at[5], at[3:5]) {
			near("value", value, moved(0, 0, 0, 0)[k], 1e-13)
		}
		jacobian, gradient, hessian := tape.Jacobian(), make([]float64, 6), dense.New(6, 6)
		tape.Pull(seed, gradient)
		tape.AddHessian(hessian)
		const h = 1e-4
		for i := range at {
			above, below := moved(i, h, 0, 0), moved(i, -h, 0, 0)
			for k := range above {
				near("Jacobian", jacobian.At(k, i), (above[k]-below[k])/(2*h), 1e-6)
			}
			near("gradient", gradient[i], (dense.Dot(seed, above)-dense.Dot(seed, below))/(2*h), 1e-6)
			for j := range at {
				f := func(a, b float64) float64 { return dense.Dot(seed, moved(i, a, j, b)) }
				near("Hessian", hessian.At(i, j), (f(h, h)-f(h, -h)-f(-h, h)+f(-h, -h))/(4*h*h), 1e-5)
			}
		}
	}
}

func TestTapeTellsOfARootOfANegativeNumber(t *testing.T) {
	tape := NewTape(Unary(Sqrt, Unknowns(1)), 1, 0, UsesState)
	tape.Value([]float64{3}, 0, nil)
	if got := tape.Value([]float64{-1}, 0, nil)[0]; got != 0 {
		t.Errorf("the root is %v", got)
	}
	if got := tape.Overshoot(); got != 0.25 {
		t.Errorf("the overshoot is %v, want 1 of 4", got)
	}
}

func TestSmoothTendsToTheExpression(t *testing.T) {
	x, zero := Unknowns(1), Scalar(0)
	positive := Binary(Less, zero, x)
	n := Concat(Unary(Abs, x), Binary(Min, x, Scalar(0.1)), Binary(Max, x, zero), positive,
		Binary(Add, Binary(Mask, positive, Unary(Log, x)), Binary(Mask, Binary(Equal, positive, zero), x)))
	list, blind := Switchings(n)
	if len(list) != 4 || blind {
		t.Fatalf("%d switchings, blind %v", len(list), blind)
	}
	smooth := Smooth(n, []float64{1e-3, 1e-3, 1e-3, 1e-3}, true)
	for _, at := range []float64{-0.5, 0.3} {
		want := Eval(n, []float64{at}, 0, nil)
		for k, got := range Eval(smooth, []float64{at}, 0, nil) {
			if !(math.Abs(got-want[k]) < 1e-5) {
				t.Errorf("element %d at %v is %v, want %v", k, at, got, want[k])
			}
		}
	}
	if got := Eval(smooth, []float64{0}, 0, nil); got[0] != 1e-3 || got[3] != 0.5 {
		t.Errorf("at the kink it is %v", got)
	}
}

func TestGuardPolesLeavesRemovableSingularities(t *testing.T) {
	s := Unknowns(1)
	n := Concat(Binary(Div, s, Binary(Add, Scalar(-3), s)), Binary(Div, Unary(Sin, s), s), Binary(Div, s, Binary(Sub, Unary(Exp, s), Scalar(1))))
	guarded := GuardPoles(n, []float64{1}, nil)
	for _, at := range []float64{2, -1} {
		want := Eval(n, []float64{at}, 0, nil)
		for k, got := range Eval(guarded, []float64{at}, 0, nil) {
			if !(math.Abs(got-want[k]) < 1e-14) {
				t.Errorf("element %d at %v is %v, want %v", k, at, got, want[k])
			}
		}
	}
	if got := Eval(guarded, []float64{4}, 0, nil)[0]; !math.IsNaN(got) {
		t.Errorf("beyond the pole it is %v", got)
	}
}
