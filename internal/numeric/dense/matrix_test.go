package dense

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/blas/blas64"

	"github.com/hjbdb/hjbdb/internal/numeric/simd"
)

// sizes lie on both sides of every tile's and block's edge.
var sizes = []int{0, 1, 2, 3, 4, 5, 7, 8, 9, 12, 13, 16, 17, 23, 24, 25, 31, 32, 33, 47, 60, 67}

// margin is the value around a test's matrices, which no operation may change or use.
const margin = 1e200

func onEachSet(t *testing.T, test func(*testing.T)) {
	for set := range simd.Each {
		t.Run(set.String(), test)
	}
}

// framed returns a random matrix that is the inside of a larger one, and that one.
func framed(random *rand.Rand, rows, cols int) (inside, whole Matrix) {
	whole = New(rows+2, cols+3)
	for i := range whole.Data {
		whole.Data[i] = margin
	}
	inside = whole.Slice(1, rows+1, 1, cols+1)
	for i := range rows {
		copy(inside.Row(i), randomVector(random, cols))
	}
	return inside, whole
}

func randomMatrix(random *rand.Rand, rows, cols int) Matrix {
	inside, _ := framed(random, rows, cols)
	if random.IntN(3) == 0 {
		return inside.Clone()
	}
	return inside
}

func randomVector(random *rand.Rand, n int) []float64 {
	v := make([]float64, n)
	for i := range v {
		v[i] = random.NormFloat64()
	}
	return v
}

func column(v []float64) Matrix { return Wrap(len(v), 1, v) }

func general(m Matrix) blas64.General {
	return blas64.General{Rows: m.Rows, Cols: m.Cols, Stride: max(m.Stride, m.Cols, 1), Data: m.Data}
}

func expectClose(t *testing.T, what string, got, want Matrix, tolerance float64) {
	t.Helper()
	for i := range want.Rows {
		for j := range want.Cols {
			if !(math.Abs(got.At(i, j)-want.At(i, j)) <= tolerance) {
				t.Fatalf("%s, %d x %d: element (%d, %d) is %g, want %g", what, want.Rows, want.Cols, i, j, got.At(i, j), want.At(i, j))
			}
		}
	}
}

func TestViewsChangeOnlyTheirOwnElements(t *testing.T) {
	m := Wrap(3, 3, []float64{1, 2, 3, 4, 5, 6, 7, 8, 9})
	kept := m.Clone()
	m.Slice(0, 2, 1, 3).AddScaled(2, Wrap(2, 2, []float64{1, 2, 3, 4}))
	m.Slice(1, 3, 0, 1).Zero()
	m.Slice(2, 3, 1, 3).CopyFrom(kept.Slice(0, 1, 0, 2))
	m.Slice(3, 3, 0, 3).Zero()
	m.Slice(0, 3, 3, 3).Zero()
	m.Add(0, 0, 10)
	m.Set(2, 0, -1)
	expectClose(t, "views", m, Wrap(3, 3, []float64{11, 4, 7, 0, 11, 14, -1, 1, 2}), 0)
}
