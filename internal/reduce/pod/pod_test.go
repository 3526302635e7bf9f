package pod

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

// decaying returns random snapshots whose singular values fall by about ratio, to the given rank.
func decaying(count, dimension, rank int, ratio float64) [][]float64 {
	random := rand.New(rand.NewPCG(uint64(count), uint64(dimension)))
	snapshots := make([][]float64, count)
	for i := range snapshots {
		snapshots[i] = make([]float64, dimension)
	}
	direction := make([]float64, dimension)
	for k := range rank {
		for j := range direction {
			direction[j] = random.NormFloat64()
		}
		for _, state := range snapshots {
			floats.AddScaled(state, math.Pow(ratio, float64(k))*random.NormFloat64(), direction)
		}
	}
	return snapshots
}

func columns(snapshots [][]float64) mat.Matrix {
	return mat.NewDense(len(snapshots), len(snapshots[0]), slices.Concat(snapshots...)).T()
}

func decompose(tb testing.TB, snapshots [][]float64, threads int) *Spectrum {
	tb.Helper()
	s, err := POD(tb.Context(), snapshots, threads)
	if err != nil {
		tb.Fatal(err)
	}
	return s
}

func TestPODAgreesWithTheFullSVD(t *testing.T) {
	for name, snapshots := range map[string][][]float64{
		"one number":   {{-3}},
		"one snapshot": decaying(1, 9, 1, 1),
		"scalar":       decaying(9, 1, 1, 1),
		"repeated":     {{1, 2}, {-1, -2}, {0, 0}, {1, 2}},
		"low rank":     decaying(150, 90, 13, 1),
		"fast decay":   decaying(150, 90, 90, 0.1),
		"slow decay":   decaying(150, 120, 120, 0.7),
		"full, tall":   decaying(70, 40, 40, 1),
		"full, wide":   decaying(25, 70, 25, 1),
		"huge":         {{1e200, 2e200}, {3e200, -1e200}},
		"tiny":         {{1e-200, 2e-200}, {3e-200, -1e-200}},
	} {
		t.Run(name, func(t *testing.T) {
			a := columns(snapshots)
			s := decompose(t, snapshots, 2)
			if !mat.Equal(a, columns(snapshots)) {
				t.Error("the snapshots changed")
			}
			var svd mat.SVD
			svd.Factorize(a, mat.SVDNone)
			want := svd.Values(nil)
			bound := 2e-8 * floats.Norm(want, 2)
			got := append(slices.Clone(s.Values), make([]float64, len(want)-len(s.Values))...)
			if floats.Distance(got, want, math.Inf(1)) > bound || want[len(s.Values)-1] < bound/4 {
				t.Fatalf("singular values %v, want %v", s.Values, want)
			}
			for _, rank := range []int{1, (len(s.Values) + 1) / 2, len(s.Values)} {
				modes := s.Modes(rank)
				var gram, coordinates, rest mat.Dense
				gram.Mul(modes.T(), modes)
				if !mat.EqualApprox(&gram, mat.NewDiagDense(rank, slices.Repeat([]float64{1}, rank)), 1e-13) {
					t.Errorf("rank %d: the modes are not orthonormal", rank)
				}
				coordinates.Mul(modes.T(), a)
				rest.Mul(modes, &coordinates)
				rest.Sub(a, &rest)
				optimal, missed := floats.Norm(want[rank:], 2), mat.Norm(&rest, 2)
				if math.Abs(missed-optimal) > bound || math.Abs(s.Tail(rank)-optimal) > bound {
					t.Errorf("rank %d: error %g and tail %g, want %g", rank, missed, s.Tail(rank), optimal)
				}
			}
		})
	}
}

func TestPODIsTheSameForAnyThreadCount(t *testing.T) {
	snapshots := decaying(61, 47, 30, 0.5)
	want := decompose(t, snapshots, 1)
	for _, threads := range []int{0, 2, 7, 100} {
		if got := decompose(t, snapshots, threads); !slices.Equal(got.Values, want.Values) || !mat.Equal(got.Modes(20), want.Modes(20)) {
			t.Errorf("%d threads give another result", threads)
		}
	}
}

func TestPODOfZerosIsEmpty(t *testing.T) {
	for _, snapshots := range [][][]float64{nil, {{}}, {{0, 0}, {0, 0}}} {
		if s := decompose(t, snapshots, 1); len(s.Values) != 0 || s.Rank(0.999, false) != 0 || s.Tail(1) != 0 {
			t.Errorf("%v has the singular values %v", snapshots, s.Values)
		}
	}
}

func TestPODRefusesBadSnapshots(t *testing.T) {
	for _, snapshots := range [][][]float64{{{1, math.NaN()}}, {{1}, {math.Inf(-1)}}, {{1, 2}, {1}}} {
		if _, err := POD(t.Context(), snapshots, 1); err == nil {
			t.Errorf("%v was accepted", snapshots)
		}
	}
}

func TestPODStopsWhenCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := POD(ctx, decaying(30, 30, 30, 1), 2); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}

func TestRank(t *testing.T) {
	s := &Spectrum{Values: []float64{8, 1, 1, 1e-10}}
	for _, c := range []struct {
		energy  float64
		squares bool
		want    int
	}{{0.1, false, 1}, {0.85, false, 2}, {0.95, false, 3}, {1, false, 4}, {0.95, true, 1}, {0.98, true, 2}, {1, true, 4}} {
		if got := s.Rank(c.energy, c.squares); got != c.want {
			t.Errorf("%+v: got %d", c, got)
		}
	}
}

func BenchmarkPOD(b *testing.B) {
	snapshots := decaying(2047, 1521, 120, 0.75)
	b.Run("range finder", func(b *testing.B) {
		for b.Loop() {
			decompose(b, snapshots, 0)
		}
	})
	b.Run("full SVD", func(b *testing.B) {
		for b.Loop() {
			var svd mat.SVD
			svd.Factorize(columns(snapshots), mat.SVDThinU)
		}
	})
}
