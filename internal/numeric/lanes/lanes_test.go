package lanes

import (
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

func TestEveryInstructionSetMatchesTheFormulas(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(n int) []float64 {
		v := Make(n)
		for i := range v {
			v[i] = rng.Float64() - 0.5
		}
		return v
	}
	for set := range eachSet {
		for _, size := range [][2]int{{1, 8}, {5, 8}, {1, 32}, {2, 32}, {6, 32}, {7, 32}, {8, 32}, {9, 32}} {
			n, w := size[0], size[1]
			a, b, v, coef, matrix, dst := random(n*w), random(n*w), random(n), random(w), random(n*n*w), random(n*w)
			check := func(name string, got []float64, want func(i, l int) float64) {
				for k := range got {
					if !floats.EqualApprox(got[k:k+1], []float64{want(k/w, k%w)}, 1e-12) {
						t.Fatalf("set %v, %s, %d x %d: element %d is %v, want %v", set, name, n, w, k, got[k], want(k/w, k%w))
					}
				}
			}
			sum := func(f func(j int) float64) (total float64) {
				for j := range n {
					total += f(j)
				}
				return total
			}
			Mul(dst, a, b)
			check("Mul", dst, func(i, l int) float64 { return a[i*w+l] * b[i*w+l] })
			Axpby(dst, 2, a, -3, b)
			check("Axpby", dst, func(i, l int) float64 { return 2*a[i*w+l] - 3*b[i*w+l] })
			RowAffine(dst, a, v, coef[:1], w)
			check("RowAffine", dst, func(i, l int) float64 { return v[i]*a[i*w+l] + coef[0] })
			var perLane PerLane
			copy(perLane[:], coef)
			LaneAxpy(dst, &perLane, a, b, w)
			check("LaneAxpy", dst, func(i, l int) float64 { return coef[l]*a[i*w+l] + b[i*w+l] })
			Dot(&perLane, a, b, w)
			check("Dot", perLane[:w], func(_, l int) float64 { return sum(func(j int) float64 { return a[j*w+l] * b[j*w+l] }) })
			check("SquaredDistance", []float64{SquaredDistance(a[1:], b[1:], &perLane)}, func(_, _ int) float64 { return math.Pow(floats.Distance(a[1:], b[1:], 2), 2) })
			Div(dst, a, b)
			check("Div", dst, func(i, l int) float64 { return a[i*w+l] / b[i*w+l] })
			products := Make(n * (n + 1) / 2 * w)
			Pairs(products, a, n, w)
			check("Pairs", products[n*(n-1)/2*w:], func(j, l int) float64 { return a[(n-1)*w+l] * a[j*w+l] })
			Broadcast(dst, v, w)
			Dense(dst, matrix, n, n, a, w, true)
			check("Dense", dst, func(i, l int) float64 { return v[i] + sum(func(j int) float64 { return matrix[i*n+j] * a[j*w+l] }) })
			if w == Narrow {
				continue
			}
			for i := range n {
				floats.AddConst(float64(n), matrix[(i*n+i)*w:][:w])
			}
			factors, x := slices.Clone(matrix), slices.Clone(b)
			Factor(factors, n)
			Solve(factors, x, n)
			check("Solve", b, func(i, l int) float64 { return sum(func(j int) float64 { return matrix[(i*n+j)*w+l] * x[j*w+l] }) })
		}
	}
}

// Small integers make every result exact, or rounded once.
func TestElementwiseKernelsTakeAnyLength(t *testing.T) {
	for set := range eachSet {
		for n := range 40 {
			weights := make([]float64, n)
			values := make([]float64, n)
			for i := range n {
				weights[i] = math.Copysign(float64(i%5), float64(i%2)-0.5)
				values[i] = float64(i + 1)
			}
			check := func(name string, kernel func(dst, a, b []float64), want func(a, b float64) float64) {
				dst := slices.Repeat([]float64{7}, n+1)
				kernel(dst[:n], weights, values)
				for i := range n {
					if dst[i] != want(weights[i], values[i]) || dst[n] != 7 {
						t.Fatalf("%v: %s of %v and %v, and then 7, is %v", set, name, weights, values, dst)
					}
				}
			}
			check("Mul", Mul, func(a, b float64) float64 { return a * b })
			check("Div", Div, func(a, b float64) float64 { return a / b })
			check("Sub", Sub, func(a, b float64) float64 { return a - b })
			check("Affine", func(dst, a, _ []float64) { Affine(dst, 3, a, -2) }, func(a, _ float64) float64 { return 3*a - 2 })
			for i := 0; i < n; i += 5 {
				values[i] = math.NaN()
			}
			check("AddWeighted", AddWeighted, func(a, b float64) float64 {
				if a == 0 {
					return 7
				}
				return 7 + a*b
			})
		}
	}
}

func TestMakeIsAligned(t *testing.T) {
	for n := 1; n < 300; n++ {
		if v := Make(n); len(v) != n || reflect.ValueOf(v).Pointer()%64 != 0 {
			t.Fatalf("Make(%d) has length %d and starts at %p", n, len(v), v)
		}
	}
}

// Small integers make every sum exact, whatever its order.
func TestRectangularProductsMatchNaiveLoops(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	random := func(n int) []float64 {
		v := Make(n)
		for i := range v {
			v[i] = float64(rng.IntN(7) - 3)
		}
		return v
	}
	for set := range eachSet {
		for _, size := range [][2]int{{1, 1}, {1, 36}, {3, 2}, {6, 21}, {7, 28}, {8, 36}, {63, 7}, {64, 6}, {65, 37}} {
			rows, cols := size[0], size[1]
			a := random(rows * cols)
			m := &sparse.Matrix{Rows: rows, Cols: cols, Start: make([]int32, rows+1)}
			for k, e := range a {
				if e != 0 {
					m.Column, m.Value = append(m.Column, int32(k%cols)), append(m.Value, e)
				}
				m.Start[k/cols+1] = int32(len(m.Value))
			}
			for _, w := range []int{8, 32} {
				for _, add := range []bool{false, true} {
					x, want := random(cols*w), random((rows+1)*w) // The extra row must stay as it is.
					full, compressed := slices.Clone(want), slices.Clone(want)
					if !add {
						clear(want[:rows*w])
					}
					for k := range rows * w {
						for j := range cols {
							want[k] += a[k/w*cols+j] * x[j*w+k%w]
						}
					}
					Dense(full, a, rows, cols, x, w, add)
					Sparse(compressed, m, x, w, add)
					if d, s := slices.Equal(full, want), slices.Equal(compressed, want); !d || !s {
						t.Fatalf("set %v, %v, w %d, add %t: Dense right %t, Sparse right %t", set, size, w, add, d, s)
					}
				}
			}
		}
	}
}

// The shape is that of a quadratic term's Jacobian at rank 8.
func BenchmarkDense(b *testing.B) {
	const rows, cols = 64, 8
	dst, a, x := Make(rows*Wide), Make(rows*cols), Make(cols*Wide)
	for b.Loop() {
		Dense(dst, a, rows, cols, x, Wide, true)
	}
	b.ReportMetric(2*rows*cols*Wide*float64(b.N)/float64(b.Elapsed().Nanoseconds()), "GFLOP/s")
}

func TestFusedKernelsRoundAsTheirParts(t *testing.T) {
	for set := range eachSet {
		rng := rand.New(rand.NewPCG(10, 10))
		random := func(n int) []float64 {
			v := make([]float64, n)
			for i := range v {
				v[i] = rng.NormFloat64()
			}
			return v
		}
		for _, n := range []int{Narrow, 45, 3 * Wide} {
			a, b, c := random(n), random(n), random(n)
			got, want := make([]float64, n), make([]float64, n)
			Residual(got, a, b, 0.3, c)
			Sub(want, a, b)
			Axpby(want, 1, want, 0.3, c)
			if active != nil && !slices.Equal(got, want) || !floats.EqualApprox(got, want, 1e-15) {
				t.Errorf("%v: the residual of %d numbers differs", set, n)
			}
		}
		z, step := random(5*Wide), random(5*Wide)
		want := floats.AddTo(make([]float64, len(z)), z, step)
		var stepSquares, squares, wantStepSquares, wantSquares PerLane
		Dot(&wantStepSquares, step, step, Wide)
		Dot(&wantSquares, want, want, Wide)
		Advance(z, step, &stepSquares, &squares, Wide)
		if !slices.Equal(z, want) || stepSquares != wantStepSquares || squares != wantSquares {
			t.Errorf("%v: Advance differs", set)
		}
	}
}
