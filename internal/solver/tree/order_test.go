package tree

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestTheSortIsStable(t *testing.T) {
	var rng *rand.Rand
	costs := map[string]func() float64{
		"even":      func() float64 { return rng.Float64() },
		"ties":      func() float64 { return math.Copysign(float64(rng.IntN(3)), rng.NormFloat64()) },
		"clustered": func() float64 { return 1 + math.Pow(rng.NormFloat64(), 41) },
		"infinite":  func() float64 { return math.Exp(1000 * rng.NormFloat64()) },
	}
	var s sorter
	for name, cost := range costs {
		rng = rand.New(rand.NewPCG(2, 2))
		for _, count := range []int{0, 1, 2, 17, 5000} {
			list := make([]candidate, count)
			for link := range list {
				list[link] = candidate{cost(), uint32(link)}
			}
			want := slices.Clone(list)
			slices.SortStableFunc(want, func(a, b candidate) int { return cmp.Compare(a.spent, b.spent) })
			s.sort(list)
			if !slices.Equal(list, want) {
				t.Errorf("%d %s costs are out of order", count, name)
			}
		}
	}
}
