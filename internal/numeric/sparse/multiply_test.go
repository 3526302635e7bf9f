package sparse

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// times multiplies by the definition.
func times(a, b *Matrix) *Matrix {
	var terms []Entry
	for _, p := range a.Entries() {
		for _, q := range b.Entries() {
			if p.Col == q.Row {
				terms = append(terms, Entry{p.Row, q.Col, p.Value * q.Value})
			}
		}
	}
	return New(a.Rows, b.Cols, terms)
}

// Small integers make every sum exact, and many of them zero.
func TestProductsOfMatricesFollowTheDefinition(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	matrix := func(rows, cols int32) *Matrix {
		var entries []Entry
		for range random.Int32N(5 * rows) {
			entries = append(entries, Entry{random.Int32N(rows), random.Int32N(cols), float64(random.IntN(5) - 2)})
		}
		return New(int(rows), int(cols), entries)
	}
	expect := func(name string, got, want *Matrix) {
		if !slices.Equal(got.Entries(), want.Entries()) {
			t.Fatalf("%s gives %v, want %v", name, got.Entries(), want.Entries())
		}
	}
	for range 100 {
		left := matrix(9, 14)
		middle := matrix(14, 11)
		right := matrix(11, 7)
		expect("Mul", left.Mul(middle), times(left, middle))
		expect("TripleProduct", TripleProduct(left, middle, right), times(times(left, middle), right))
	}
}
