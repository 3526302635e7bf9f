package graph

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

const size = 5

// sample is an expression beside a plain closure for the same function.
type sample struct {
	node  *Node
	truth func(x []float64, t, u float64, i int) float64
}

func randomSample(rng *rand.Rand, depth int) sample {
	type args = []float64
	if depth == 0 {
		v := args{rng.Float64(), -1, rng.Float64(), 0, 2}
		switch rng.IntN(7) {
		case 0:
			return sample{Time(), func(_ args, t, _ float64, _ int) float64 { return t }}
		case 1:
			return sample{Control(0), func(_ args, _, u float64, _ int) float64 { return u }}
		case 2:
			return sample{Vector(v), func(_ args, _, _ float64, i int) float64 { return v[i] }}
		case 3:
			return sample{Scalar(v[0]), func(args, float64, float64, int) float64 { return v[0] }}
		}
		return sample{Unknowns(size), func(x args, _, _ float64, i int) float64 { return x[i] }}
	}
	a, b := randomSample(rng, depth-1), randomSample(rng, rng.IntN(depth))
	both := func(n *Node, f func(a, b float64) float64) sample {
		return sample{n, func(x args, t, u float64, i int) float64 { return f(a.truth(x, t, u, i), b.truth(x, t, u, i)) }}
	}
	positive := Binary(Add, Binary(Pow, b.node, Scalar(2)), Scalar(1))
	switch rng.IntN(17) {
	case 0, 1:
		return both(Binary(Add, a.node, b.node), func(a, b float64) float64 { return a + b })
	case 2:
		return both(Binary(Sub, a.node, b.node), func(a, b float64) float64 { return a - b })
	case 3, 4:
		return both(Binary(Mul, a.node, b.node), func(a, b float64) float64 { return a * b })
	case 5:
		return both(Binary(Div, a.node, positive), func(a, b float64) float64 { return a / (b*b + 1) })
	case 6:
		return both(Binary(Pow, positive, Unary(Sin, a.node)), func(a, b float64) float64 { return math.Pow(b*b+1, math.Sin(a)) })
	case 7:
		return both(Binary(Mul, Unary(Exp, Unary(Cos, a.node)), Unary(Log, Unary(Sqrt, positive))),
			func(a, b float64) float64 { return math.Exp(math.Cos(a)) * math.Log(b*b+1) / 2 })
	case 8:
		return both(Binary(Max, Unary(Tan, Unary(Tanh, a.node)), Binary(Min, Unary(Abs, positive), Scalar(1.0/3))),
			func(a, _ float64) float64 { return max(math.Tan(math.Tanh(a)), 1.0/3) })
	case 10:
		half := Binary(Mul, Scalar(0.5), Unary(Sin, b.node))
		return both(Binary(Add, Binary(Atan2, a.node, positive), Binary(Mul, Unary(Asin, half), Unary(Acos, half))),
			func(a, b float64) float64 {
				return math.Atan(a/(b*b+1)) + math.Asin(math.Sin(b)/2)*math.Acos(math.Sin(b)/2)
			})
	case 11:
		return both(Binary(Mul, Unary(Erf, a.node), Unary(Atan, b.node)), func(a, b float64) float64 { return math.Erf(a) * math.Atan(b) })
	case 12:
		steps := Hold([]float64{-5, 0.123}, []float64{2, 3}, b.node)
		return both(Binary(Mul, Interpolate([]float64{-0.31, 0.69}, []float64{1, 3}, a.node), steps),
			func(a, b float64) float64 { return min(max(2*a+1.62, 1), 3) * (2 + indicator(b >= 0.123)) })
	case 13:
		shifted := Binary(Sub, a.node, Scalar(0.0123))
		masked := Binary(Mask, Binary(Less, Scalar(0.1), shifted), Binary(Mul, Unary(Sqrt, shifted), b.node))
		return both(masked, func(a, b float64) float64 {
			if a > 0.1123 {
				return math.Sqrt(a-0.0123) * b
			}
			return 0
		})
	case 9:
		joined := Concat(Rows(Spread(a.node, size), []int32{4, 3}), Rows(Spread(b.node, size), []int32{2, 1, 0}))
		return sample{joined, func(x args, t, u float64, i int) float64 { return [2]sample{a, b}[min(i/2, 1)].truth(x, t, u, 4-i) }}
	}
	var entries []sparse.Entry
	for i := range int32(size) {
		entries = append(entries, sparse.Entry{Row: i, Col: i, Value: -1}, sparse.Entry{Row: i, Col: (i + 1) % size, Value: 0.5})
	}
	return sample{Linear(sparse.New(size, size, entries), a.node), func(x args, t, u float64, i int) float64 {
		return 0.5*a.truth(x, t, u, (i+1)%size) - a.truth(x, t, u, i)
	}}
}

const at, input = 0.3, -0.7

// forSamples checks seeded random expressions; want(x, i) is element i at the state x.
func forSamples(t *testing.T, check func(n *Node, x []float64, want func(x []float64, i int) float64, near func(got, want, tolerance float64))) {
	t.Helper()
	for seed := range uint64(600) {
		rng := rand.New(rand.NewPCG(seed, 1))
		s, x := randomSample(rng, 1+rng.IntN(4)), make([]float64, size)
		for i := range x {
			x[i] = 2*rng.Float64() - 1
		}
		check(Spread(s.node, size), x, func(x []float64, i int) float64 { return s.truth(x, at, input, i) }, func(got, want, tolerance float64) {
			t.Helper()
			if !(math.Abs(got-want) <= tolerance*(1+math.Abs(want))) {
				t.Fatalf("seed %d: got %v, want %v", seed, got, want)
			}
		})
	}
}

func TestEvaluationMatchesClosures(t *testing.T) {
	forSamples(t, func(n *Node, x []float64, want func([]float64, int) float64, near func(_, _, _ float64)) {
		const width, lane = 8, 3
		batch := make([]float64, size*width)
		for i, v := range x {
			batch[i*width+lane] = v
		}
		program, rows := Compile(n), []int32{3, 0}
		machine, binding := program.Machine(width), program.Bind(at, []float64{input})
		machine.Run(binding, batch)
		compiled, picked := machine.Run(binding, batch), Eval(Rows(n, rows), x, at, []float64{input})
		for i, v := range Eval(n, x, at, []float64{input}) {
			near(v, want(x, i), 1e-12)
			near(compiled[i*width+lane], want(x, i), 1e-12)
		}
		for k, i := range rows {
			near(picked[k], want(x, int(i)), 1e-12)
		}
	})
}

func TestJacobianMatchesDifferences(t *testing.T) {
	forSamples(t, func(n *Node, x []float64, want func([]float64, int) float64, near func(_, _, _ float64)) {
		const h = 1e-6
		pattern, values := Jacobian(n, size)
		var jacobian [size][size]float64
		entries := pattern.Entries()
		for k, v := range Eval(values, x, at, []float64{input}) {
			jacobian[entries[k].Row][entries[k].Col] = v
		}
		for i := range size {
			for j := range size {
				above, below := [size]float64(x), [size]float64(x)
				above[j] += h
				below[j] -= h
				near(jacobian[i][j], (want(above[:], i)-want(below[:], i))/(2*h), 1e-6)
			}
		}
	})
}

func TestPullbackMatchesDifferences(t *testing.T) {
	forSamples(t, func(n *Node, x []float64, want func([]float64, int) float64, near func(_, _, _ float64)) {
		const h, row = 1e-6, 2
		var seed, gradient [size]float64
		seed[row] = 1
		Pullback(n, x, at, []float64{input}, seed[:], gradient[:], nil)
		for j := range size {
			above := [size]float64(x)
			above[j] += h
			below := [size]float64(x)
			below[j] -= h
			near(gradient[j], (want(above[:], row)-want(below[:], row))/(2*h), 1e-6)
		}
	})
}

func TestSplitKeepsTheOrderOfManyParts(t *testing.T) {
	const count = 50
	x := make([]float64, count)
	parts := make([]*Node, count)
	for i := range parts {
		x[i] = float64(i)
		own := Rows(Unknowns(count), []int32{int32(i)})
		parts[i] = Binary(Add, own, Binary(Mul, own, own))
	}
	terms := Split(Concat(parts...))
	if len(terms) != 2 {
		t.Fatalf("there are %d terms", len(terms))
	}
	for _, term := range terms {
		for i, v := range Eval(term.Node(), x, 0, nil) {
			if v != math.Pow(x[i], float64(term.Degree)) {
				t.Errorf("element %d of degree %d is %v", i, term.Degree, v)
			}
		}
	}
}

func TestSplitSumsToTheWholeInHomogeneousTerms(t *testing.T) {
	forSamples(t, func(n *Node, x []float64, want func([]float64, int) float64, near func(_, _, _ float64)) {
		var sum, doubled [size]float64
		for i, v := range x {
			doubled[i] = 2 * v
		}
		for _, term := range Split(n) {
			scaled := Eval(term.Node(), doubled[:], at, []float64{input})
			for i, v := range Eval(term.Node(), x, at, []float64{input}) {
				sum[i] += v
				if term.Degree != Nonlinear {
					near(scaled[i], math.Ldexp(v, term.Degree), 1e-11)
				}
			}
		}
		for i, v := range sum {
			near(v, want(x, i), 1e-11)
		}
	})
}
