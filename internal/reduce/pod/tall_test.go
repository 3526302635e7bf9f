package pod_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/hjbdb/hjbdb/internal/reduce/pod"
)

// Sines are orthonormal, so these snapshots have known modes, and singular values that fall tenfold each.
func TestTallSnapshotsKeepTheirWeakModes(t *testing.T) {
	const count, dimension, rank = 20, 1001, 7
	sine := func(k, n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = math.Sqrt(2/float64(n+1)) * math.Sin(math.Pi*float64((k+1)*(i+1))/float64(n+1))
		}
		return v
	}
	for _, size := range []float64{1e-200, 1, 1e200} {
		snapshots := make([][]float64, count)
		for i := range snapshots {
			snapshots[i] = make([]float64, dimension)
			for k := range rank {
				floats.AddScaled(snapshots[i], size*math.Pow10(-k)*sine(k, count)[i], sine(k, dimension))
			}
		}
		spectrum, err := pod.POD(t.Context(), snapshots, 0)
		if err != nil {
			t.Fatal(err)
		}
		if len(spectrum.Values) != rank {
			t.Fatalf("the singular values are %v", spectrum.Values)
		}
		modes := spectrum.Modes(rank)
		for k, value := range spectrum.Values {
			overlap := floats.Dot(mat.Col(nil, k, modes), sine(k, dimension))
			if math.Abs(value/size*math.Pow10(k)-1) > 1e-8 || math.Abs(math.Abs(overlap)-1) > 1e-12 {
				t.Errorf("at size %g, mode %d has the value %g and the overlap %v", size, k, value, overlap)
			}
		}
	}
}
