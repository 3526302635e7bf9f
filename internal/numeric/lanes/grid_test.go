package lanes

import (
	"cmp"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAPointProbesTheOwnCellOfEveryPointWithinReach(t *testing.T) {
	const pairs = 3001
	for range eachSet {
		rng, points := rand.New(rand.NewPCG(7, 7)), Make(2*pairs*Narrow)
		for pair := range slices.Chunk(points, 2*Narrow) {
			step, spread := make([]float64, 7), 1+rng.IntN(7)
			for k := range step {
				// Some lie where the units wrap around.
				if pair[k] = 300*rng.NormFloat64() + float64(rng.IntN(3)-1)*(1<<31); k < spread {
					step[k] = rng.NormFloat64()
				}
			}
			floats.AddScaledTo(pair[Narrow:][:7], pair[:7], Reach/floats.Norm(step, 2), step)
		}
		var at Locations
		NewGrid([7]float64{1, 20, 300}, 1<<20+1).Locate(points, &at)
		probed := map[Probe]bool{}
		for _, p := range at.Probes {
			if probed[p] || p.Owner() >= 2*pairs {
				t.Fatalf("the probe %v is one too many", p)
			}
			probed[p] = true
		}
		for i := range uint32(2 * pairs) {
			home := at.Homes[i^1]
			found := probed[Probe{home.Bucket, uint32(home.Tag())<<24 | i}]
			around := slices.ContainsFunc([]uint16{0, 1, 2, 3}, func(k uint16) bool { return at.Columns[i].Around(k) == at.Columns[i^1].Own })
			squared := Separation(at.Signatures[i], at.Signatures[i^1])
			if !found || !around || squared >= (Reach+3)*(Reach+3) || squared < (Reach-3)*(Reach-3) || at.Signatures[i]>>56 != 0 {
				t.Fatalf("point %d: its neighbour's cell probed %t, column around %t, at a squared distance of %d", i, found, around, squared)
			}
		}
	}
}

func TestEveryInstructionSetLocatesAlike(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 11))
	points := make([]float64, 99*Narrow)
	for i := range points {
		points[i] = 1000 * rng.NormFloat64()
	}
	var want *Locations
	for set := range eachSet {
		var at Locations
		NewGrid([7]float64{5, 6, 7}, 1000).Locate(points, &at)
		slices.SortFunc(at.Probes, func(a, b Probe) int { return cmp.Or(cmp.Compare(a.word, b.word), cmp.Compare(a.Bucket, b.Bucket)) })
		got := &Locations{Signatures: at.Signatures, Homes: at.Homes, Columns: at.Columns, Probes: at.Probes}
		want = cmp.Or(want, got)
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%v differs from the fastest set", set)
		}
	}
}
