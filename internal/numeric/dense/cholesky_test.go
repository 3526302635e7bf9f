package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas"
)

func TestCholeskySolves(t *testing.T) {
	onEachSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(5, 5))
		for _, n := range sizes {
			root := randomMatrix(random, n+3, n)
			a := New(n, n)
			gemm(a, 1, blas.Trans, root, root)
			l, _ := framed(random, n, n)
			for i := range n {
				copy(l.Row(i), a.Row(i)[:i+1])
			}
			if !Cholesky(l) {
				t.Fatalf("a Gram matrix of %d rows is refused", n)
			}
			for _, cols := range []int{0, 1, 5, 33} {
				x := randomMatrix(random, n, cols)
				b := x.Clone()
				CholeskySolve(l, x)
				expectSolution(t, "CholeskySolve", blas.NoTrans, a, x, b)
			}
		}
	})
}

func TestCholeskyRefusesWhatIsNotPositiveDefinite(t *testing.T) {
	for _, values := range [][]float64{{1, 2, 2, 1}, {1, 1, 1, 1}, {-1, 0, 0, 1}, {1, 0, math.NaN(), 1}, {math.Inf(1), 0, 0, 1}} {
		if Cholesky(Wrap(2, 2, values)) {
			t.Errorf("%v was factored", values)
		}
	}
}
