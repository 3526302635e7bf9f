package tree

import (
	"math"
	"slices"
	"testing"
)

func TestSweepMatchesExhaustiveSearch(t *testing.T) {
	const steps, discount = 9, 0.9
	w := walk{{-0.7}, {0.1}, {0.9}}
	var cheapest func(x float64, left int) (float64, []int)
	cheapest = func(x float64, left int) (best float64, path []int) {
		if left == 0 {
			return x * x, nil
		}
		best = math.Inf(1)
		for c, shift := range w {
			rest, tail := cheapest(0.8*x+shift[0], left-1)
			if v := math.Sin(3*x+shift[0]) + discount*rest; v < best {
				best, path = v, append([]int{c}, tail...)
			}
		}
		return best, path
	}
	want, path := cheapest(0.3, steps)
	for _, threads := range []int{1, 2, 7} {
		grown, err := Grow(t.Context(), w, []float64{0.3}, Options{Steps: steps, Choices: len(w), Discount: discount, Threads: threads, Shared: threads == 2})
		if err != nil {
			t.Fatal(err)
		}
		_, choices := grown.Path()
		if got := grown.Levels[0].Values[0]; math.Abs(got-want) > 1e-12 || !slices.Equal(choices, path) {
			t.Errorf("%d threads: %v by %v, want %v by %v", threads, got, choices, want, path)
		}
	}
}
