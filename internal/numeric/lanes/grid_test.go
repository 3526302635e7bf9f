package lanes

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
)

func TestAPointProbesTheOwnCellOfEveryPointWithinReach(t *testing.T) {
	const pairs = 3000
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
		signatures, starts, probes := make([]uint64, 2*pairs), make([]int32, 2*pairs+1), make([]Probe, 16*pairs)
		NewGrid([7]float64{1, 20, 300}, 1<<20+1).Locate(points, signatures, starts, probes)
		for i := range uint32(2 * pairs) {
			home := probes[starts[i^1]]
			found := slices.ContainsFunc(probes[starts[i]:starts[i+1]], func(p Probe) bool {
				return p.Bucket == home.Bucket && p.Tag() == home.Tag() && p.Owner() == i
			})
			if squared := Separation(signatures[i], signatures[i^1]); !found || squared >= (Reach+3)*(Reach+3) || squared < (Reach-3)*(Reach-3) || signatures[i]>>56 != 0 {
				t.Fatalf("point %d: found %t, at a squared distance of %d", i, found, squared)
			}
		}
	}
}
