package tree

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/hjbdb/hjbdb/internal/numeric/lanes"
)

// Zeros after the coordinates change no distance, but leave the pruning to the index. Whole shifts and
// thresholds make many distances equal to each other or to the threshold.
func TestTheCoverAndTheIndexAgree(t *testing.T) {
	const choices = 9
	for seed := range uint64(24) {
		rng := rand.New(rand.NewPCG(seed, 1))
		var short, padded walk
		for range choices {
			shift := []float64{float64(rng.IntN(9) - 4), float64(rng.IntN(5) - 2)}
			short = append(short, shift)
			padded = append(padded, slices.Concat(shift, make([]float64, lanes.MaxCrowdDimension)))
		}
		o := Options{Steps: 5, Choices: choices, Discount: 1, Prune: []float64{1, 0.01, 0}[seed%3], MaxWidth: 3 + rng.IntN(200), Cheapest: seed%4 > 0}
		if seed%2 == 1 {
			o.Chances = []float64{0.8, 0.1, 0.1}
		}
		covered, err := Grow(t.Context(), short, make([]float64, short.Dimension()), o)
		if err != nil {
			t.Fatal(err)
		}
		indexed, err := Grow(t.Context(), padded, make([]float64, padded.Dimension()), o)
		if err != nil {
			t.Fatal(err)
		}
		for n, level := range covered.Levels {
			if !slices.Equal(level.Links, indexed.Levels[n].Links) || level.Threshold != indexed.Levels[n].Threshold {
				t.Fatalf("seed %d: level %d differs", seed, n)
			}
		}
	}
}
