package dense

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/blas/blas64"
)

// gemm adds alpha op(a) b to c by gonum.
func gemm(c Matrix, alpha float64, op blas.Transpose, a, b Matrix) {
	if c.Rows*c.Cols*b.Rows > 0 {
		blas64.Gemm(op, blas.NoTrans, alpha, general(a), general(b), 1, general(c))
	}
}

func checkProducts(t *testing.T, random *rand.Rand, rows, inner, cols int) {
	t.Helper()
	tolerance := 1e-14 * float64(inner+1)
	c, whole := framed(random, rows, cols)
	want := whole.Clone()
	a := randomMatrix(random, rows, inner)
	transposed := randomMatrix(random, inner, rows)
	b := randomMatrix(random, inner, cols)

	MulAdd(c, -0.7, a, b)
	gemm(want.Slice(1, rows+1, 1, cols+1), -0.7, blas.NoTrans, a, b)
	expectClose(t, "MulAdd", whole, want, tolerance)

	TransMulAdd(c, 1.3, transposed, b)
	gemm(want.Slice(1, rows+1, 1, cols+1), 1.3, blas.Trans, transposed, b)
	expectClose(t, "TransMulAdd", whole, want, tolerance)

	x := randomVector(random, inner)
	y := randomVector(random, rows+1)
	wantY := slices.Clone(y)
	MulVecAdd(y[:rows], 0.3, a, x)
	gemm(column(wantY[:rows]), 0.3, blas.NoTrans, a, column(x))
	expectClose(t, "MulVecAdd", column(y), column(wantY), tolerance)

	TransMulVecAdd(y[:rows], -2, transposed, x)
	gemm(column(wantY[:rows]), -2, blas.Trans, transposed, column(x))
	expectClose(t, "TransMulVecAdd", column(y), column(wantY), tolerance)
}

func TestProductsAgreeWithGonum(t *testing.T) {
	onEachSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(1, 1))
		for _, rows := range sizes {
			for _, cols := range sizes {
				checkProducts(t, random, rows, sizes[random.IntN(len(sizes))], cols)
			}
		}
		checkProducts(t, random, 2000, 20, 21)
		checkProducts(t, random, 20, 2000, 21)
		checkProducts(t, random, 150, 300, 290)
	})
}

func TestVectorOperationsAgreeWithGonum(t *testing.T) {
	onEachSet(t, func(t *testing.T) {
		random := rand.New(rand.NewPCG(2, 2))
		for n := range 100 {
			x := randomVector(random, n)
			y := randomVector(random, n+1)
			want := slices.Clone(y)
			Axpy(y[:n], 0.4, x)
			blas64.Implementation().Daxpy(n, 0.4, x, 1, want, 1)
			expectClose(t, "Axpy", column(y), column(want), 1e-15)

			dot := blas64.Implementation().Ddot(n, x, 1, y, 1)
			expectClose(t, "Dot", column([]float64{Dot(x, y[:n])}), column([]float64{dot}), 1e-13)
		}
	})
}
