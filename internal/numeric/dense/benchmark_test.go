package dense

import (
	"fmt"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas"
)

type operation struct {
	name string
	run  func()
}

// operations returns the calls of an inner loop, on matrices of n rows.
func operations(n int) []operation {
	random := rand.New(rand.NewPCG(7, 7))
	a := randomMatrix(random, n, n).Clone()
	c := New(n, n)
	x := randomVector(random, n)
	y := make([]float64, n)
	lu := NewLU(n)
	return []operation{
		{"MulAdd", func() { MulAdd(c, 1, a, a) }},
		{"TransMulAdd", func() { TransMulAdd(c, 1, a, a) }},
		{"MulVecAdd", func() { MulVecAdd(y, 1, a, x) }},
		{"TransMulVecAdd", func() { TransMulVecAdd(y, 1, a, x) }},
		{"Dot", func() { y[0] = Dot(x, x) }},
		{"Factor", func() {
			lu.Matrix().CopyFrom(a)
			lu.Factor()
		}},
		{"Solve", func() {
			c.CopyFrom(a)
			lu.Solve(c)
		}},
		{"SolveVec", func() {
			copy(y, x)
			lu.SolveVec(y)
		}},
		{"SolveTransVec", func() {
			copy(y, x)
			lu.SolveTransVec(y)
		}},
	}
}

func TestOperationsDoNotAllocate(t *testing.T) {
	for _, op := range operations(20) {
		allocations := testing.AllocsPerRun(10, op.run)
		if allocations > 0 {
			t.Errorf("%s allocates %g times", op.name, allocations)
		}
	}
}

func BenchmarkSquare(b *testing.B) {
	for _, n := range []int{3, 6, 20, 60, 300} {
		a := randomMatrix(rand.New(rand.NewPCG(8, 8)), n, n)
		c := New(n, n)
		for _, op := range append(operations(n), operation{"gonum Dgemm", func() { gemm(c, 1, blas.NoTrans, a, a) }}) {
			b.Run(fmt.Sprint(n, "/", op.name), func(b *testing.B) {
				for b.Loop() {
					op.run()
				}
			})
		}
	}
}
