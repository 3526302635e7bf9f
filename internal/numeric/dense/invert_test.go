package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas"
)

func TestInvert(t *testing.T) {
	onEachSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(6, 6))
		for n := 1; n <= MaxInvert; n++ {
			a := randomMatrix(random, n, n)
			inverse := a.Clone()
			if !Invert(inverse) {
				t.Fatalf("a random matrix of %d rows is called singular", n)
			}
			identity := New(n, n)
			for i := range n {
				identity.Set(i, i, 1)
			}
			expectSolution(t, "Invert", blas.NoTrans, a, inverse, identity)

			for _, bad := range []float64{math.NaN(), math.Inf(1)} {
				spoiled := a.Clone()
				spoiled.Set(random.IntN(n), random.IntN(n), bad)
				if Invert(spoiled) {
					t.Errorf("%d rows with %g were inverted", n, bad)
				}
			}
			clear(a.Row(random.IntN(n)))
			if Invert(a.Clone()) {
				t.Errorf("%d rows, one of them zero, were inverted", n)
			}
		}
	})
}
