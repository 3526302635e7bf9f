package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
)

// expectSolution checks op(a) x = b by gonum's product.
func expectSolution(t *testing.T, what string, op blas.Transpose, a, x, b Matrix) {
	t.Helper()
	largest := 1.0
	for _, v := range x.Clone().Data {
		largest = max(largest, math.Abs(v))
	}
	if !(largest < 1e8) {
		t.Fatalf("%s, %d rows: the solution holds %g", what, a.Rows, largest)
	}
	got := New(b.Rows, b.Cols)
	gemm(got, 1, op, a, x)
	expectClose(t, what, got, b, 1e-13*float64(a.Rows)*largest)
}

func TestLUSolves(t *testing.T) {
	onEachSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(3, 3))
		for _, n := range append([]int{130, 300}, sizes...) {
			a := randomMatrix(random, n, n)
			for i := 1; i < n; i++ {
				a.Set(i-1, i-1, 0)
			}
			lu := NewLU(n)
			lu.Matrix().CopyFrom(a)
			if !lu.Factor() {
				t.Fatalf("a random matrix of %d rows is called singular", n)
			}
			for _, cols := range []int{0, 1, 3, 8, 21, 45} {
				x := randomMatrix(random, n, cols)
				b := x.Clone()
				lu.Solve(x)
				expectSolution(t, "Solve", blas.NoTrans, a, x, b)
			}
			b := randomVector(random, n)
			x := slices.Clone(b)
			lu.SolveVec(x)
			expectSolution(t, "SolveVec", blas.NoTrans, a, column(x), column(b))
			copy(x, b)
			lu.SolveTransVec(x)
			expectSolution(t, "SolveTransVec", blas.Trans, a, column(x), column(b))
		}
	})
}

func TestLURefusesSingularAndNonFiniteMatrices(t *testing.T) {
	onEachSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(4, 4))
		for _, n := range sizes[1:] {
			lu := NewLU(n)
			for _, bad := range []float64{math.NaN(), math.Inf(1), math.Inf(-1)} {
				for range 10 {
					lu.Matrix().CopyFrom(randomMatrix(random, n, n))
					lu.Matrix().Set(random.IntN(n), random.IntN(n), bad)
					if lu.Factor() {
						t.Fatalf("%d rows with %g were factored", n, bad)
					}
				}
			}
			lu.Matrix().CopyFrom(randomMatrix(random, n, n))
			clear(lu.Matrix().Row(random.IntN(n)))
			if lu.Factor() {
				t.Fatalf("%d rows, one of them zero, were factored", n)
			}
		}
	})
}
