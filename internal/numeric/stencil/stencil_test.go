package stencil

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/sparse"
)

// laplace is the five-point stencil on a grid, without the neighbours beyond its edges.
func laplace(width, height int32) []sparse.Entry {
	var entries []sparse.Entry
	for i := range width * height {
		entries = append(entries, sparse.Entry{Row: i, Col: i, Value: -4})
		for _, j := range []int32{i - width, i - 1, i + 1, i + width} {
			if j >= 0 && j < width*height && (j/width == i/width || j%width == i%width) {
				entries = append(entries, sparse.Entry{Row: i, Col: j, Value: 1})
			}
		}
	}
	return entries
}

// Small integers make every sum exact, whatever its order.
func TestProductsAreThoseOfTheMatrix(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	vector := func(n int32) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = float64(random.IntN(19) - 9)
		}
		return v
	}
	for _, width := range []int32{1, 3, 22, 41, 2500} {
		// Below the grid's rows come a full one and some empty ones, and a few entries are changed.
		n := 4 * width
		rows := n + 20
		entries := laplace(width, 4)
		for j := int32(1); j < n; j++ {
			entries = append(entries, sparse.Entry{Row: n, Col: j, Value: float64(j)})
		}
		for range 3 {
			entries = append(entries, sparse.Entry{Row: random.Int32N(n), Col: random.Int32N(n), Value: 7})
			entries[random.Int32N(n)].Value *= 2
		}
		matrix := sparse.New(int(rows), int(n), entries)
		operator := New(matrix)

		x := vector(n)
		y := vector(rows)
		wantX := slices.Clone(x)
		wantY := slices.Clone(y)
		for _, e := range entries {
			wantY[e.Row] += e.Value * x[e.Col]
		}
		operator.MulVecAdd(y, x)
		for _, e := range entries {
			wantX[e.Col] += e.Value * y[e.Row]
		}
		operator.TransMulVecAdd(x, y)
		if !slices.Equal(y, wantY) || !slices.Equal(x, wantX) {
			t.Errorf("width %d: MulVecAdd is right: %t, TransMulVecAdd: %t", width, slices.Equal(y, wantY), slices.Equal(x, wantX))
		}
	}
}

func BenchmarkLaplace(b *testing.B) {
	for _, side := range []int{12, 41, 602} {
		matrix := sparse.New(side*side, side*side, laplace(int32(side), int32(side)))
		operator := New(matrix)
		x := make([]float64, matrix.Rows)
		y := make([]float64, matrix.Rows)
		for name, product := range map[string]func(y, x []float64){
			"rows": matrix.MulVecAdd, "runs": operator.MulVecAdd,
			"transposed rows": matrix.TransMulVecAdd, "transposed runs": operator.TransMulVecAdd,
		} {
			b.Run(fmt.Sprint(side, "/", name), func(b *testing.B) {
				for b.Loop() {
					product(y, x)
				}
			})
		}
	}
}
