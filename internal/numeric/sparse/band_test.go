package sparse

import (
	"errors"
	"math"
	"math/rand/v2"
	"testing"
)

func TestBandSolvesShuffledChainWithZeroDiagonal(t *testing.T) {
	const n = 60
	random := rand.New(rand.NewPCG(1, 2))
	order, want := random.Perm(n), make([]float64, n)
	var entries []Entry
	for i := range n {
		want[i] = random.NormFloat64()
		if i > 0 {
			a, b := int32(order[i-1]), int32(order[i])
			entries = append(entries, Entry{a, b, 1 + random.Float64()}, Entry{b, a, -1 - random.Float64()})
		}
	}
	m := New(n, n, entries)
	band, err := NewBand(m)
	if err != nil {
		t.Fatal(err)
	}
	if band.half != 1 {
		t.Errorf("a chain has bandwidth 1, got %d", band.half)
	}
	x := m.MulVec(want)
	if err := band.Solve(m.Value, x); err != nil {
		t.Fatal(err)
	}
	for i := range x {
		if !(math.Abs(x[i]-want[i]) < 1e-10) {
			t.Errorf("x[%d] = %g, want %g", i, x[i], want[i])
		}
	}
}

func TestBandReportsSingularMatrix(t *testing.T) {
	m := New(2, 2, []Entry{{0, 0, 1}, {0, 1, 2}, {1, 0, 2}, {1, 1, 4}})
	band, err := NewBand(m)
	if err != nil {
		t.Fatal(err)
	}
	if err := band.Solve(m.Value, []float64{1, 1}); !errors.Is(err, ErrSingular) {
		t.Errorf("got %v, want ErrSingular", err)
	}
}
