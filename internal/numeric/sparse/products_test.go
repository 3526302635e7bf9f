package sparse

import (
	"slices"
	"testing"
)

func TestProductsAddToTheirDestination(t *testing.T) {
	// The rows are (1 0 2), (0 0 0) and (0 3 4), (5 0 0).
	m := New(4, 3, []Entry{{0, 0, 1}, {0, 2, 2}, {2, 1, 3}, {2, 2, 4}, {3, 0, 5}})
	y := []float64{1, 2, 3, 4}
	m.MulVecAdd(y, []float64{1, 10, 100})
	if want := []float64{202, 2, 433, 9}; !slices.Equal(y, want) {
		t.Errorf("MulVecAdd gives %v, want %v", y, want)
	}
	y = []float64{1, 2, 3}
	m.TransMulVecAdd(y, []float64{1, 10, 100, 1000})
	if want := []float64{5002, 302, 405}; !slices.Equal(y, want) {
		t.Errorf("TransMulVecAdd gives %v, want %v", y, want)
	}
}
