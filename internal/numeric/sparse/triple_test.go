package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// Small integers make every sum exact, and many of them zero.
func TestTripleProductIsTwoProducts(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	matrix := func(rows, cols int32) *Matrix {
		var entries []Entry
		for range 2 * rows {
			entries = append(entries, Entry{random.Int32N(rows), random.Int32N(cols), float64(random.IntN(5) - 2)})
		}
		return New(int(rows), int(cols), entries)
	}
	for range 50 {
		left, middle, right := matrix(9, 14), matrix(14, 11), matrix(11, 7)
		got := TripleProduct(left, middle, right).Entries()
		want := left.Mul(middle).Mul(right).Entries()
		if !slices.Equal(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
}
