package kdtree

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

// Small whole coordinates give exact distances, with many ties and repeated points.
func TestNearestMatchesAScan(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	random := func(n, span int) (v []float64) {
		for range n {
			v = append(v, float64(rng.IntN(span)-span/2))
		}
		return v
	}
	for _, count := range []int{0, 1, 16, 17, 33, 500, 1025} {
		for _, d := range []int{1, 2, 6} {
			points := random(count*d, 9)
			tree := New(slices.Clone(points), d)
			for range 50 {
				target, want, least := random(d, 30), -1, math.Inf(1)
				for i := range count {
					squared := 0.0
					for k, v := range target {
						squared += (v - points[i*d+k]) * (v - points[i*d+k])
					}
					if squared < least {
						want, least = i, squared
					}
				}
				if got, squared := tree.Nearest(target, math.Inf(1)); got != want || squared != least {
					t.Fatalf("%d points in %d dimensions: point %d at %g, want %d at %g", count, d, got, squared, want, least)
				}
			}
		}
	}
}
