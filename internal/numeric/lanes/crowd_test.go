package lanes

import (
	"math/rand/v2"
	"testing"
)

// Tenths make many distances nearly equal, so that a sum in another order would choose other nodes.
func TestAPointGoesToTheNearestNodeWithinItsRadius(t *testing.T) {
	const count, nodes = 203, 30
	for set := range eachSet {
		rng := rand.New(rand.NewPCG(8, 8))
		var crowd Crowd
		for _, dimension := range []int{1, 2, 7, MaxCrowdDimension} {
			points := make([][]float64, count)
			radii := make([]float64, count)
			crowd.Resize(count, dimension)
			crowd.Reset(5)
			for i := range points {
				for range dimension {
					points[i] = append(points[i], float64(rng.IntN(4))/10)
				}
				radii[i] = []float64{5, 0, 0.1, 0.3}[i%4]
				crowd.Set(uint32(i), points[i])
				if i%4 > 0 {
					crowd.SetRadius(uint32(i), radii[i])
				}
			}
			// The points from 80 up to 96 are left out.
			for node := range uint32(nodes) {
				crowd.Include(0, 80)
				crowd.Include(85, 85)
				crowd.Include(96, count)
				crowd.Claim(node, 3*node)
			}
			for i, point := range points {
				want := uint32(Unclaimed)
				least := radii[i] * radii[i]
				for node := nodes - 1; node >= 0 && (i < 80 || i >= 96); node-- {
					squared := SquaredDistance(point, points[3*node], new(PerLane))
					if squared <= least {
						want = uint32(node)
						least = squared
					}
				}
				if crowd.Node(uint32(i)) != want {
					t.Fatalf("%v, dimension %d: point %d has node %d, want %d", set, dimension, i, crowd.Node(uint32(i)), want)
				}
			}
		}
	}
}
